"""Running tasks on Dask workers. Instances travel with their tasks, and outcomes come back."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice

from ..backends.host import cores
from ..boundaries import Foreign
from ..errors import BackendError, InputError, missing_extra
from .engine import Engine, Finished
from .plan import Task

try:
    import distributed
except ImportError:
    raise missing_extra("Sweeping on several GPUs or machines", "cluster") from None

from . import local_gpus
from .dispatcher import Dispatcher, Unsent
from .workers import Workers

_CONNECT_SECONDS = 15
_POLL_SECONDS = 1  # between two looks at which workers there are
# Assignments start small, to spread a small sweep over all workers. On GPUs they double with each
# one that is done, since a GPU needs many runs at once to be full.
_FIRST_RUNS = 1
_MOST_RUNS = 256
# Short runs fill a GPU only by the thousand. An assignment may have more of those, until they would
# take a core so long, or a GPU about a second.
_MOST_SHORT_RUNS = 8192
_CORE_SECONDS = 80
_ASSIGNMENTS_PER_THREAD = 2  # One waits at the worker while the other runs.


def on_scheduler(tasks: Iterator[Task], address: str, backend: str, threads: int | None) -> Engine:
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {cause}") from None
    with client:
        yield from _on_client(tasks, client, backend, threads)


def on_devices(tasks: Iterator[Task], devices: Sequence[str], threads: int | None) -> Engine:
    """The workers share the threads."""
    each = max((threads or cores()) // len(devices), 1)
    with local_gpus.cluster(devices) as client:
        yield from _on_client(tasks, client, "cuda", each)


def _on_client(tasks: Iterator[Task], client: Foreign, backend: str, threads: int | None) -> Engine:
    workers = Workers(client)
    size = _FIRST_RUNS
    next_look = -math.inf
    with closing(Dispatcher(client, workers, backend, threads)) as dispatcher:
        while _has_work(dispatcher, _next_tasks(tasks, size)):
            finished: list[Finished] = []
            try:
                if time.monotonic() > next_look or not workers.fit:
                    workers.update()
                    next_look = time.monotonic() + _POLL_SECONDS
                    finished += dispatcher.recall_stranded()
                room = _ASSIGNMENTS_PER_THREAD * sum(workers.fit.values())
                if dispatcher.unsent and len(dispatcher.pending) < room:
                    dispatcher.send_next()
                else:
                    done = _receive(dispatcher, finished)
                    if any(map(_ran_on_gpu, finished)):
                        size = min(size * 2**done, _MOST_SHORT_RUNS)
            except (BackendError, KeyboardInterrupt):
                yield finished
                raise
            yield finished


def _next_tasks(tasks: Iterator[Task], size: int) -> Iterator[Task]:
    seconds = 0.0
    for count, task in enumerate(islice(tasks, size), 1):
        yield task
        seconds += task.settings.workload(task.instance).seconds or _CORE_SECONDS
        if count >= _MOST_RUNS and seconds >= _CORE_SECONDS:
            return


def _has_work(dispatcher: Dispatcher, next_tasks: Iterator[Task]) -> bool:
    """The next tasks are taken only if no others wait to be sent."""
    if not dispatcher.unsent:
        tasks = list(next_tasks)
        if tasks:
            dispatcher.unsent.append(Unsent(tasks))
    return bool(dispatcher.unsent or dispatcher.pending)


def _receive(dispatcher: Dispatcher, finished: list[Finished]) -> int:
    """Adds runs one by one, so that Ctrl-C loses none. Returns how many assignments are done."""
    before = len(dispatcher.pending)
    for run in dispatcher.receive(_POLL_SECONDS):
        finished.append(run)
    return before - len(dispatcher.pending)


def _ran_on_gpu(run: Finished) -> bool:
    return not isinstance(run.outcome, str) and run.outcome.backend == "cuda"
