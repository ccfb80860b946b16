"""Running tasks on a GPU, in a batch in which a run that ends gives its place to the next."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..backends.base import Backend
from ..errors import BackendError, InputError
from ..search.run import Planner, Run, launch
from .engine import Ended, Engine, Finished, failure
from .plan import Task

# A batch fills the device this many times over, so that the ragged end of a launch matters little.
_WAVES = 16
_MOST_RUNS = 4096
_PREPARING_SECONDS = 0.05  # about what the device has been given to do


def in_batches(tasks: Iterator[Task], backend: Backend) -> Engine:
    """The host verifies and stores the last runs, and starts the next, while the device works."""
    batch = _Batch(tasks, backend)
    while True:
        if not batch.running and not batch.waiting:
            yield batch.ended.conclude()
            yield list(batch.prepare())
            if not batch.waiting:
                return
        try:
            with batch.at_work():
                yield batch.ended.conclude()
                yield list(batch.prepare())
        except (BackendError, KeyboardInterrupt):
            yield batch.ended.conclude()
            raise


class _Entry(NamedTuple):
    task: Task
    run: Run


class _Batch:
    """A run is `waiting` in the device's memory, then `running`, then `ended` until verified."""

    def __init__(self, tasks: Iterator[Task], backend: Backend) -> None:
        self.waiting: deque[_Entry] = deque()
        self.running: list[_Entry] = []
        self.ended = Ended()
        self._returned: list[Task] = []
        self._tasks, self._backend, self._planner = tasks, backend, Planner(backend)
        self._most_runs, self._most_bytes = _MOST_RUNS, backend.free_memory() // 2

    def prepare(self) -> Iterator[Finished]:
        """Starts a batch's worth of runs, but for no longer than the device has work for.

        Yields the runs that cannot start even alone.
        """
        until = time.perf_counter() + _PREPARING_SECONDS
        blocks = _WAVES * self._backend.width - sum(
            run.job.stages.children for _, run in self.waiting
        )
        room = self._most_bytes - sum(run.nbytes for _, run in (*self.running, *self.waiting))
        while (is_empty := not self.running and not self.waiting) or (
            len(self.waiting) < self._most_runs
            and min(blocks, room) > 0
            and time.perf_counter() < until
        ):
            task = self._returned.pop() if self._returned else next(self._tasks, None)
            if task is None:
                return
            try:
                run = Run(self._planner, task.instance, task.settings, task.key.seed)
            except (InputError, MemoryError) as cause:
                if is_empty or isinstance(cause, InputError):
                    yield failure(task, cause)
                    continue
                self._returned.append(task)
                self._most_runs = max(1, len(self.running) // 2)
                return
            run.pause()
            self.waiting.append(_Entry(task, run))
            blocks, room = blocks - run.job.stages.children, room - run.nbytes

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """The device works on a full batch for as long as the context lasts, and a while more."""
        blocks = _WAVES * self._backend.width - sum(
            run.job.stages.children for _, run in self.running
        )
        while self.waiting and blocks > 0 and len(self.running) < self._most_runs:
            self.running.append(self.waiting.popleft())
            blocks -= self.running[-1].run.job.stages.children
        for _, run in self.running:
            run.resume()
        try:
            collect = launch(self._backend, [run for _, run in self.running])
        except MemoryError as cause:
            self._shed(cause)
            yield
            return
        try:
            yield
        finally:
            collect()
            for task, run in self.running:
                if run.stop:
                    self.ended.add(task, run)
                else:
                    run.pause()
            self.running = [entry for entry in self.running if not entry.run.stop]

    def _shed(self, cause: MemoryError) -> None:
        """Runs are repeatable, so the younger half simply starts again later."""
        if len(self.running) == 1 and not self.waiting and not self.ended:
            self.ended.add_failure(self.running.pop().task, cause)
            return
        self._most_runs = max(1, len(self.running) // 2)
        self._returned += [task for task, _ in (*self.running[self._most_runs :], *self.waiting)]
        del self.running[self._most_runs :]
        self.waiting.clear()
        self._most_bytes = sum(run.nbytes for _, run in self.running)
        for _, run in self.running:
            run.pause()
