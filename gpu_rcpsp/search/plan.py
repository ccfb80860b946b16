"""What an algorithm hands to a backend to start a run."""

from dataclasses import dataclass
from typing import Any

from ..backends.base import Loaded
from ..layout import Decoding
from ..structs import CONSTANTS, Block
from .budget import MAX_SCHEDULES


@dataclass(frozen=True)
class Plan:
    state: Block
    children: int
    decoding: Decoding
    founding: int = 0
    paced_by_time: bool = False


def search_fields(
    loaded: Loaded, algorithm: str, children: int, schedules: int | None
) -> tuple[dict[str, Any], dict[str, int]]:
    """The values and the blank arrays of the `Search` that every state begins with."""
    values = {
        "search.progress.makespan": CONSTANTS["NO_MAKESPAN"],
        "search.tables": loaded.tables.address,
        "search.schedule_limit": schedules or MAX_SCHEDULES,
        "search.generation_limit": MAX_SCHEDULES,
        "search.algorithm": CONSTANTS[algorithm],
        "search.lower_bound": loaded.instance.lower_bound,
        "search.children": children,
    }
    blank = {
        "search.best_starts": len(loaded.instance),
        "search.history": CONSTANTS["HISTORY_SIZE"],
    }
    return values, blank
