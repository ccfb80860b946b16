"""What the search loop asks of an algorithm, and what an algorithm may use to answer."""

from __future__ import annotations

from dataclasses import Field, dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from ..backends.structs import CONSTANTS, Block
from .budget import MAX_SCHEDULES, Budget

if TYPE_CHECKING:
    from ..backends.base import Loaded, Stages
    from .initial import Initial


class Algorithm(Protocol):
    """A frozen dataclass, whose fields are its options, each made by `option`."""

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]
    name: ClassVar[str]
    # Raised whenever the same settings come to give other results.
    version: ClassVar[int]
    # Whether `plan` may be given a feasible schedule to start from.
    takes_initial: ClassVar[bool]
    # Other defaults for the options, by the value of the option `preset`.
    presets: ClassVar[dict[str, dict[str, Any]]]

    def plan(
        self, loaded: Loaded, budget: Budget, width: int, initial: Initial | None = None
    ) -> Plan:
        """`width` is how many individuals keep the hardware busy."""


def option(default: Any, kind: Any, text: str, always_stored: bool = False) -> Any:
    """`kind` is a type or a tuple of choices, and `text` the command line's help.

    The default must be neutral: it gives the results from before the option existed. It is then
    no part of a run's identity, so older sweeps resume. Results format 1 stored its options even
    at their defaults, and those stay `always_stored`.
    """
    return field(default=default, metadata={"kind": kind, "text": text, "always": always_stored})


@dataclass(frozen=True)
class Plan:
    """A run's first state, but for its seed."""

    state: Block
    stages: Stages
    paced_by_time: bool = False


def search_fields(
    loaded: Loaded, algorithm: str, children: int, schedules: int | None
) -> tuple[dict[str, Any], dict[str, int]]:
    """The values and the blank arrays of the `SearchState` that every state begins with."""
    values = {
        "search.progress.makespan": CONSTANTS["NO_MAKESPAN"],
        "search.tables": loaded.tables.address,
        "search.schedule_limit": schedules or MAX_SCHEDULES,
        "search.generation_limit": MAX_SCHEDULES,
        "search.algorithm": CONSTANTS[algorithm],
        "search.lower_bound": loaded.instance.lower_bound,
        "search.child_count": children,
    }
    blank = {
        "search.best_starts": len(loaded.instance),
        "search.best_modes": len(loaded.instance) * loaded.instance.has_modes,
        "search.history": CONSTANTS["HISTORY_SIZE"],
    }
    return values, blank
