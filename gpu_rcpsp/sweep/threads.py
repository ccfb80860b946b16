"""Running tasks on the CPU, where each thread takes whole runs."""

import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import chain, islice

from ..backends import open_backend
from ..backends.cpu import CpuBackend
from ..errors import InputError
from ..search.run import Planner, Run, advance
from .engine import Engine, Finished, failure, finish
from .plan import Task


def on_threads(tasks: Iterator[Task], backend: CpuBackend) -> Engine:
    # With fewer runs than threads, each run gets several.
    first = list(islice(tasks, backend.threads))
    workers = max(len(first), 1)
    own = open_backend(backend.name, backend.threads // workers)
    planner, cancelled = Planner(own, workers), threading.Event()

    def steps(task: Task) -> Engine:
        try:
            run = Run(planner, task.instance, task.settings, task.key.seed)
            advance(own, [run])
            while not run.stop:
                yield []
                advance(own, [run])
        except (InputError, MemoryError) as cause:
            yield [failure(task, cause)]
        else:
            yield [finish(task, run)]

    def work(task: Task) -> Finished | None:
        for finished in steps(task):
            if finished or cancelled.is_set():
                return next(iter(finished), None)
        return None

    if workers == 1:  # Handing a short run to another thread would take longer than the run.
        for task in chain(first, tasks):
            yield from steps(task)
        return

    pending: set[Future[Finished | None]] = set()
    queue = chain(first, tasks)

    def collect(timeout: float) -> Engine:
        done = wait(pending, timeout, FIRST_COMPLETED).done
        yield [finished for future in done if (finished := future.result())]
        pending.difference_update(done)

    with ThreadPoolExecutor(workers) as pool:
        try:
            for task in queue:
                pending.add(pool.submit(work, task))
                yield from collect(0)
                while len(pending) >= 3 * workers:
                    yield from collect(own.slice_seconds)
            while pending:
                yield from collect(own.slice_seconds)
        except KeyboardInterrupt:
            yield from collect(0)
            raise
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)
