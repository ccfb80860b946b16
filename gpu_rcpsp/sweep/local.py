"""Running tasks on this machine: batched on a GPU, or a whole run per thread on the CPU."""

from __future__ import annotations

import threading
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import chain, islice
from typing import NamedTuple

from ..backends import open_backend
from ..backends.base import Backend
from ..backends.cpu import CpuBackend
from ..errors import BackendError, InputError
from ..search.run import Run, advance
from .plan import Task
from .store import Outcome, RunKey

# A batch fills the device this many times over, so that the ragged end of a launch matters little.
_WAVES = 16
_MOST_RUNS = 4096


class Finished(NamedTuple):
    """A run's outcome, or the reason why it has none."""

    key: RunKey
    outcome: Outcome | str


# An engine yields the runs that ended together. On Ctrl-C it yields those in hand before it raises.
Engine = Generator[list[Finished], None, None]


def run_here(tasks: Iterator[Task], backend: Backend) -> Engine:
    return (
        on_threads(tasks, backend)
        if isinstance(backend, CpuBackend)
        else in_batches(tasks, backend)
    )


def failure(task: Task, cause: object) -> Finished:
    return Finished(
        task.key, f"{task.instance.path}, seed {task.key.seed}: {cause or 'out of memory'}"
    )


def _finish(task: Task, run: Run) -> Finished:
    try:
        return Finished(task.key, Outcome.of(run.result()))
    except BackendError as cause:
        return failure(task, cause)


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
            return failure(task, str(cause))
        return _finish(task, run) if run.stop else None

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


def _advance_on_the_clock(backend: Backend, runs: list[Run]) -> None:
    for run in runs:
        run.resume()
    advance(backend, runs)
    for run in runs:
        run.pause()


def in_batches(tasks: Iterator[Task], backend: Backend) -> Engine:
    """Keeps the device full: a run that ends gives its place to the next."""
    batch: list[tuple[Task, Run]] = []
    returned: list[Task] = []
    most_runs, most_blocks, most_bytes = (
        _MOST_RUNS,
        _WAVES * backend.width,
        backend.free_memory() // 2,
    )

    def admit() -> Iterator[Finished]:
        """Fills the batch, and yields the runs that cannot start even alone."""
        nonlocal most_runs
        blocks, size = (
            sum(run.job.children for _, run in batch),
            sum(run.nbytes for _, run in batch),
        )
        while not batch or (len(batch) < most_runs and blocks < most_blocks and size < most_bytes):
            if (task := returned.pop() if returned else next(tasks, None)) is None:
                return
            try:
                batch.append((task, Run(backend, task.instance, task.settings, task.key.seed)))
            except (InputError, MemoryError) as cause:
                if not batch:
                    yield failure(task, str(cause))
                    continue
                returned.append(task)
                if isinstance(cause, MemoryError):
                    most_runs = max(1, len(batch) // 2)
                return
            run = batch[-1][1]
            run.pause()
            blocks, size = blocks + run.job.children, size + run.nbytes

    while True:
        yield list(admit())
        if not batch:
            return
        try:
            _advance_on_the_clock(backend, [run for _, run in batch])
        except MemoryError as cause:
            if len(batch) == 1:
                yield [failure(batch.pop()[0], str(cause))]
                continue
            # Runs are repeatable, so the younger half simply starts again later.
            most_runs = len(batch) // 2
            returned += [task for task, _ in reversed(batch[most_runs:])]
            del batch[most_runs:]
        yield [_finish(task, run) for task, run in batch if run.stop]
        batch[:] = [(task, run) for task, run in batch if not run.stop]
