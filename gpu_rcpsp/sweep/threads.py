"""Running tasks on the CPU, where each thread takes whole runs."""

import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import chain, islice

from ..backends import open_backend
from ..backends.cpu import CpuBackend
from ..errors import InputError
from ..search.run import Run, advance
from .engine import Engine, Finished, failure, finish
from .plan import Task


def on_threads(tasks: Iterator[Task], backend: CpuBackend) -> Engine:
    # With fewer runs than threads, each run gets several.
    first = list(islice(tasks, backend.threads))
    workers = max(len(first), 1)
    own = open_backend(backend.name, backend.threads // workers)
    cancelled = threading.Event()

    def work(task: Task) -> Finished | None:
        try:
            run = Run(own, task.instance, task.settings, task.key.seed, sharers=workers)
            while not run.stop and not cancelled.is_set():
                advance(own, [run])
        except (InputError, MemoryError) as cause:
            return failure(task, cause)
        return finish(task, run) if run.stop else None

    pending: set[Future[Finished | None]] = set()
    queue = chain(first, tasks)

    def collect(timeout: float | None) -> Engine:
        done = wait(pending, timeout, FIRST_COMPLETED).done
        yield [finished for future in done if (finished := future.result())]
        pending.difference_update(done)

    with ThreadPoolExecutor(workers) as pool:
        try:
            for task in queue:
                pending.add(pool.submit(work, task))
                yield from collect(0 if len(pending) < 3 * workers else None)
            while pending:
                yield from collect(None)
        except KeyboardInterrupt:
            yield from collect(0)
            raise
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)
