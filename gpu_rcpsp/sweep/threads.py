"""Running tasks on the CPU, where each thread takes whole runs."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import chain, islice

from ..backends import open_backend
from ..backends.cpu import CpuBackend
from ..search.control import never
from ..search.planner import Planner
from .engine import RUN_ERRORS, Ended, Engine, Finished, failure, finish
from .plan import Task

# Runs that end within so long of each other are verified and stored together, which is far quicker
# than one by one between searches: the code for it stays in the processor's caches.
_GATHERING_SECONDS = 0.01
# Tasks that are handed over for each thread, so that none idles while the next files are read.
_TASKS_PER_THREAD = 3


def on_threads(tasks: Iterator[Task], backend: CpuBackend) -> Engine:
    """With fewer runs than threads, each run gets several."""
    first = list(islice(tasks, backend.threads))
    at_once = max(len(first), 1)
    planner = Planner(open_backend(backend.name, backend.threads // at_once), at_once)
    if at_once == 1:  # Handing a short run to another thread would take longer than the run.
        yield from in_turn(chain(first, tasks), planner)
    else:
        yield from _in_pool(chain(first, tasks), planner, at_once)


def in_turn(
    tasks: Iterator[Task], planner: Planner, is_cancelled: Callable[[], bool] = never
) -> Engine:
    """One run after the other, on the calling thread."""
    ended = Ended()
    due = 0.0
    try:
        for task in tasks:
            yield from _take_to_its_end(task, planner, is_cancelled, ended)
            if time.perf_counter() >= due:
                yield ended.conclude()
                due = time.perf_counter() + _GATHERING_SECONDS
    except (Exception, KeyboardInterrupt):
        yield ended.conclude()
        raise
    yield ended.conclude()


def _take_to_its_end(
    task: Task, planner: Planner, is_cancelled: Callable[[], bool], ended: Ended
) -> Engine:
    """Adds the run to `ended`. If it takes several steps, the earlier runs need not wait for it."""
    try:
        run = task.start(planner, is_cancelled)
        run.search.advance()
        while not run.stop:
            yield ended.conclude()
            run.search.advance()
    except RUN_ERRORS as cause:
        ended.add_failure(task, cause)
    else:
        ended.add(task, run)


def _in_pool(tasks: Iterator[Task], planner: Planner, threads: int) -> Engine:
    cancelled = threading.Event()
    patience = planner.backend.slice_seconds
    pending: set[Future[Finished]] = set()

    def collect(timeout: float) -> Engine:
        done = wait(pending, timeout, FIRST_COMPLETED).done
        yield [future.result() for future in done]
        pending.difference_update(done)

    with ThreadPoolExecutor(threads) as pool:
        try:
            for task in tasks:
                pending.add(pool.submit(_whole_run, task, planner, cancelled.is_set))
                yield from collect(0)
                while len(pending) >= _TASKS_PER_THREAD * threads:
                    yield from collect(patience)
            while pending:
                yield from collect(patience)
        except KeyboardInterrupt:
            yield from collect(0)
            raise
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)


def _whole_run(task: Task, planner: Planner, is_cancelled: Callable[[], bool]) -> Finished:
    try:
        run = task.start(planner, is_cancelled)
        run.complete()
    except RUN_ERRORS as cause:
        return failure(task, cause)
    return finish(task, run)
