"""Running tasks on one backend of this machine."""

from collections.abc import Iterator

from ..backends.base import Backend
from ..backends.cpu import CpuBackend
from .batches import in_batches
from .engine import Engine
from .plan import Task
from .threads import on_threads


def run_here(tasks: Iterator[Task], backend: Backend) -> Engine:
    if isinstance(backend, CpuBackend):
        return on_threads(tasks, backend)
    return in_batches(tasks, backend)
