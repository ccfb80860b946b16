"""Running tasks on one backend of this machine."""

from collections.abc import Callable, Iterator
from itertools import groupby

from ..backends.base import Backend
from ..backends.cpu import CpuBackend
from ..search.control import never
from ..search.planner import Planner
from .batches import in_batches
from .engine import Engine
from .plan import Task
from .threads import in_turn, on_threads


def run_here(
    tasks: Iterator[Task], backend: Backend, is_cancelled: Callable[[], bool] = never
) -> Engine:
    """Closing the engine stops it. `is_cancelled` is for a search that does not yield meanwhile."""
    for side_by_side, stretch in groupby(
        tasks, lambda task: task.settings.algorithm.runs_side_by_side
    ):
        if not side_by_side:
            yield from in_turn(stretch, Planner(backend), is_cancelled)
        elif isinstance(backend, CpuBackend):
            yield from on_threads(stretch, backend)
        else:
            yield from in_batches(stretch, backend)
