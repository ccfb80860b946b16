"""What our own algorithms share: their options, and how they run in the kernels."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

from ...backends.layout.block import ABSENT, room
from ...backends.layout.header import HISTORY_SIZE, NO_MAKESPAN, constant
from ...backends.layout.search_state import SearchProgress, SearchState
from .. import modes
from ..budget import MAX_SCHEDULES, Budget, default_schedules
from .options import options_of
from .search import KernelSearch

if TYPE_CHECKING:
    from collections.abc import Mapping

    from ...backends.base import Loaded, Plan
    from ...boundaries import Given, JsonObject
    from ...model.instance import Instance
    from ..algorithm import Search, Start
    from ..initial import Initial


# A GPU is checked by a search with this budget. It covers every phase, scouting too.
TRIAL_BUDGET = Budget(300)
TRIAL_OUTCOME = "search.progress", "search.best_starts"


@dataclass(frozen=True)
class Configurable(ABC):
    """An `Algorithm` of ours. A subclass is a frozen dataclass with fields made by `option`."""

    name: ClassVar[str]
    version: ClassVar[int]
    takes_initial: ClassVar[bool] = False
    runs_side_by_side: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name, option in options_of(type(self)).items():
            value = getattr(self, name)
            if value is not option.default:
                object.__setattr__(self, name, option.checked(name, value))

    @classmethod
    def of(cls, options: Mapping[str, Given]) -> Configurable:
        """The options that are not given have their defaults under the preset, if there is one."""
        return cls(**vars(cls.under_preset(options.get("preset"))) | dict(options))

    @classmethod
    def under_preset(cls, preset: object) -> Configurable:
        """With the defaults that a value of the option `preset` gives the other options."""
        return cls()

    @cached_property
    def stated_options(self) -> JsonObject:
        """Those that are part of a run's identity. An option at its neutral value is not."""
        neutral = self.under_preset(getattr(self, "preset", None))
        return {
            name: getattr(self, name)
            for name, option in options_of(type(self)).items()
            if option.always_stored or getattr(self, name) != getattr(neutral, name)
        }

    def takes_many_seeds(self, instance: Instance) -> bool:
        return False

    def expected_schedules(self, instance: Instance, budget: Budget) -> int:
        return 1

    def check_takes_scenarios(self) -> None:
        return

    @abstractmethod
    def start(self, start: Start) -> Search: ...


@dataclass(frozen=True)
class BuiltIn(Configurable):
    """One that runs in the kernels, from a state that it plans."""

    # Whether a search for a policy sets out from its schedule even where no modes must be chosen.
    founds_policies: ClassVar[bool] = True

    def takes_many_seeds(self, instance: Instance) -> bool:
        return True

    def expected_schedules(self, instance: Instance, budget: Budget) -> int:
        unstated = MAX_SCHEDULES if budget.time_limit else default_schedules(len(instance))
        return budget.schedules or unstated

    def start(self, start: Start) -> KernelSearch:
        plan = start.planner.plan(self, start.instance, start.budget, start.initial)
        return KernelSearch(plan, start)

    @abstractmethod
    def plan(self, loaded: Loaded, budget: Budget, width: int, initial: Initial | None) -> Plan:
        """`width` is how many individuals keep the hardware busy."""

    def first_search_state(
        self,
        loaded: Loaded,
        child_count: int,
        schedules: int | None,
        generations: int = MAX_SCHEDULES,
        initial: Initial | None = None,
        excess_price: float = modes.TUNING.excess_price,
    ) -> SearchState:
        instance = loaded.instance
        state = SearchState(
            progress=SearchProgress(makespan=NO_MAKESPAN),
            tables=loaded.tables.address,
            best_starts=room(len(instance)),
            best_modes=room(len(instance)) if instance.has_modes else ABSENT,
            history=room(HISTORY_SIZE),
            schedule_limit=schedules or MAX_SCHEDULES,
            generation_limit=generations,
            algorithm=constant(self.name),
            lower_bound=instance.lower_bound,
            child_count=child_count,
            time_worth=modes.time_worth(instance),
        )
        if initial is not None and initial.is_feasible:
            state = state._replace(
                progress=SearchProgress(makespan=_as_ranked(initial.makespan, instance)),
                best_starts=initial.starts,
                best_modes=ABSENT if initial.modes is None else initial.modes,
            )
        if instance.has_modes:
            given = initial.modes if initial else None
            state = modes.with_guidance(state, instance, given, excess_price)
        return state


def _as_ranked(makespan: int, instance: Instance) -> int:
    """A given schedule may be longer than any that a pass makes, but still beats any attempt."""
    return min(makespan, instance.parts.longest_schedule + 1)
