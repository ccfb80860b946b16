"""Running tasks on the CPU, where each thread takes whole runs."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import chain, islice

from ..backends import open_backend
from ..backends.cpu import CpuBackend
from ..errors import InputError
from ..search.run import Planner, Run, advance
from .engine import Ended, Engine, Finished, failure, finish
from .plan import Task

# Runs that end within so long of each other are verified and stored together, which is far quicker
# than one by one between searches: the code for it stays in the processor's caches.
_GATHERING_SECONDS = 0.01


def on_threads(tasks: Iterator[Task], backend: CpuBackend) -> Engine:
    # With fewer runs than threads, each run gets several.
    first = list(islice(tasks, backend.threads))
    workers = max(len(first), 1)
    planner = Planner(open_backend(backend.name, backend.threads // workers), workers)
    if workers == 1:  # Handing a short run to another thread would take longer than the run.
        yield from _in_turn(chain(first, tasks), planner)
    else:
        yield from _in_pool(chain(first, tasks), planner, workers)


def _begun(task: Task, planner: Planner) -> Run:
    """The task's run, after its first slice of work."""
    run = Run(planner, task.instance, task.settings, task.key.seed)
    advance(planner.backend, [run])
    return run


def _in_turn(tasks: Iterator[Task], planner: Planner) -> Engine:
    ended, due = Ended(), 0.0
    try:
        for task in tasks:
            try:
                run = _begun(task, planner)
                while not run.stop:
                    yield ended.conclude()
                    advance(planner.backend, [run])
            except (InputError, MemoryError) as cause:
                ended.add_failure(task, cause)
            else:
                ended.add(task, run)
            if time.perf_counter() >= due:
                yield ended.conclude()
                due = time.perf_counter() + _GATHERING_SECONDS
    except (Exception, KeyboardInterrupt):
        yield ended.conclude()
        raise
    yield ended.conclude()


def _in_pool(tasks: Iterator[Task], planner: Planner, workers: int) -> Engine:
    cancelled, patience = threading.Event(), planner.backend.slice_seconds
    pending: set[Future[Finished | None]] = set()

    def work(task: Task) -> Finished | None:
        try:
            run = _begun(task, planner)
            while not run.stop:
                if cancelled.is_set():
                    return None
                advance(planner.backend, [run])
        except (InputError, MemoryError) as cause:
            return failure(task, cause)
        return finish(task, run)

    def collect(timeout: float) -> Engine:
        done = wait(pending, timeout, FIRST_COMPLETED).done
        yield [finished for future in done if (finished := future.result())]
        pending.difference_update(done)

    with ThreadPoolExecutor(workers) as pool:
        try:
            for task in tasks:
                pending.add(pool.submit(work, task))
                yield from collect(0)
                while len(pending) >= 3 * workers:
                    yield from collect(patience)
            while pending:
                yield from collect(patience)
        except KeyboardInterrupt:
            yield from collect(0)
            raise
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)
