"""Running tasks on one backend of this machine."""

import traceback
from collections.abc import Callable, Iterator
from itertools import groupby

from ..backends.base import Backend
from ..backends.cpu import CpuBackend
from ..errors import BackendError, Infeasible
from ..results.writing import Outcome
from ..search.run import FaultySchedule
from .batches import in_batches
from .engine import Engine, Finished, failure
from .plan import Task
from .threads import on_threads


def run_here(
    tasks: Iterator[Task], backend: Backend, is_cancelled: Callable[[], bool] = bool
) -> Engine:
    """A user's function cannot yield while it works, so it is stopped by `is_cancelled`."""
    for is_users, stretch in groupby(tasks, lambda task: task.settings.is_users):
        if is_users:
            yield from ([_run_function(task, backend, is_cancelled)] for task in stretch)
        elif isinstance(backend, CpuBackend):
            yield from on_threads(stretch, backend)
        else:
            yield from in_batches(stretch, backend)


def _run_function(task: Task, backend: Backend, is_cancelled: Callable[[], bool]) -> Finished:
    from ..search.metered import run_optimiser

    try:
        result = run_optimiser(
            backend, task.instance, task.settings, task.key.seed, lambda _: is_cancelled()
        )
    except (FaultySchedule, Infeasible) as cause:
        return failure(task, cause)
    except BackendError:
        raise
    except (Exception, SystemExit) as cause:
        return failure(task, _described(cause, task.settings.algorithm.name))
    if result.stop == "callback":
        return failure(task, "it was cancelled")
    return Finished(task.key, Outcome.of(result))


def _described(cause: BaseException, name: str) -> str:
    """With the traceback from the user's function on, if it got that far."""
    frames = cause.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("gpu_rcpsp."):
        frames = frames.tb_next
    if frames is None:
        return f"{name}: {cause}".replace(f"{name}: {name}", name)
    lines = traceback.format_exception(type(cause), cause, frames)
    return f"{name} failed\n{''.join(lines).rstrip()}"
