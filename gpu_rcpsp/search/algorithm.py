"""What the run loop asks of an algorithm, be it one of ours or a user's function."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

if TYPE_CHECKING:
    from collections.abc import Sequence

    import numpy as np
    from numpy.typing import NDArray

    from ..backends.base import Backend
    from ..backends.policy import Policy
    from ..boundaries import JsonObject
    from ..model.instance import Instance
    from ..model.uncertainty.setting import Uncertainty
    from .budget import Budget
    from .control import Control
    from .initial import Initial
    from .planner import Planner
    from .result import Progress


class Start(NamedTuple):
    """All that a search begins with."""

    planner: Planner
    instance: Instance
    budget: Budget
    seed: int
    initial: Initial | None
    control: Control
    uncertainty: Uncertainty | None = None
    further_seeds: Sequence[int] = ()  # only for an algorithm that `takes_many_seeds`


class Best(NamedTuple):
    """A search's best schedule, and the steps that improved the makespan on the way to it."""

    starts: NDArray[np.int32]
    modes: NDArray[np.int32] | None
    improvements: list[Progress]
    policy: Policy | None = None  # that makes this schedule on the planned durations


class Search(Protocol):
    """An algorithm at work on an instance."""

    @property
    def backend(self) -> Backend:
        """The one that does its work."""

    @property
    def progress(self) -> Progress:
        """Its makespan is NO_MAKESPAN until there is a feasible schedule."""

    def advance(self) -> None:
        """Takes one step or more. After each it calls `Control.review`, and heeds the outcome."""

    def recover(self) -> None:
        """Brings `progress` up to date after Ctrl-C."""

    def best(self) -> Best: ...

    def closest(self) -> Best | None:
        """While there is no feasible schedule: the best attempt that keeps the budgets, if any."""


class Algorithm(Protocol):
    """With its options. It is hashable, and equal to another that gives the same results."""

    # Whether it may be given a feasible schedule to start from.
    takes_initial: ClassVar[bool]
    # Whether several of its searches may be under way at once, on threads or in a GPU's batch.
    runs_side_by_side: ClassVar[bool]

    @property
    def name(self) -> str: ...

    @property
    def version(self) -> int:
        """It is raised whenever the same settings come to give other results."""

    @property
    def stated_options(self) -> JsonObject:
        """Those that are part of a run's identity."""

    def takes_many_seeds(self, instance: Instance) -> bool:
        """Whether its runs on this instance are one plan in the kernels, but for their seeds."""

    def expected_schedules(self, instance: Instance, budget: Budget) -> int:
        """About how many the kernels make for a run, unless a time limit or a bound ends it."""

    def check_takes_scenarios(self) -> None:
        """Raises if these options make no sense under uncertain durations."""

    def start(self, start: Start) -> Search: ...
