"""Running tasks on one backend of this machine."""

from collections.abc import Callable, Iterator
from itertools import chain, groupby

from ..backends.auto import START_SECONDS, AutoBackend, Workload
from ..backends.base import Backend
from ..backends.cpu import CpuBackend
from ..errors import UnfitDevice
from ..search.control import never
from ..search.planner import Planner
from .batches import Batch
from .engine import Engine
from .plan import Task
from .threads import in_turn, on_threads

# The host's own work, which no GPU shortens: for an instance with one setting, and for each run.
_HOST_SECONDS_PER_PLAN = 1e-3
_HOST_SECONDS_PER_RUN = 5e-5


def run_here(
    tasks: Iterator[Task],
    backend: Backend,
    is_cancelled: Callable[[], bool] = never,
    is_large: bool = False,
) -> Engine:
    """Closing the engine stops it. `is_cancelled` is for a search that does not yield meanwhile.

    `is_large` tells `auto` that these tasks are part of a sweep that is worth a GPU.
    """
    if isinstance(backend, AutoBackend) and backend.may_have_gpu and not is_large:
        first, is_large = _look_ahead(tasks, backend)
        tasks = chain(first, tasks)
    for side_by_side, stretch in groupby(
        tasks, lambda task: task.settings.algorithm.runs_side_by_side
    ):
        if not side_by_side:
            yield from in_turn(stretch, Planner(backend), is_cancelled)
        elif isinstance(backend, AutoBackend) and is_large:
            yield from _on_gpu_if_fit(stretch, backend)
        else:
            yield from _on(stretch, backend)


def _on(tasks: Iterator[Task], backend: Backend) -> Engine:
    if isinstance(backend, CpuBackend):
        return on_threads(tasks, backend)
    return Batch(tasks, backend).engine()


def _on_gpu_if_fit(tasks: Iterator[Task], auto: AutoBackend) -> Engine:
    gpu = auto.gpu_or_self()
    if gpu is not auto:
        batch = Batch(tasks, gpu)
        try:
            yield from batch.engine()
        except UnfitDevice as cause:
            auto.instead_of_gpu(cause)
        tasks = batch.unfinished()
    yield from on_threads(tasks, auto)


def _look_ahead(tasks: Iterator[Task], auto: AutoBackend) -> tuple[list[Task], bool]:
    """Takes tasks until they are worth a GPU, and returns them with whether they came to be.

    It gives up once the host's own work on them equals a GPU's start. Their searches are then too
    short for a GPU to gain much, however many more there are.
    """
    taken: list[Task] = []
    work = Workload()
    host_seconds = 0.0
    for task in tasks:
        key, instance, settings = task
        if not taken or taken[-1].key[:2] != key[:2]:
            each = settings.workload(instance)
            time_limit = settings.binding_time_limit(instance)
            host_seconds += _HOST_SECONDS_PER_PLAN
        taken.append(task)
        work = work.beside(each)
        host_seconds += _HOST_SECONDS_PER_RUN
        if auto.is_worth_a_gpu(work, time_limit):
            return taken, True
        if host_seconds > START_SECONDS:
            break
    return taken, False
