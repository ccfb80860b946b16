"""Running tasks on a GPU, in a batch in which a run that ends gives its place to the next."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..backends.base import Backend
from ..errors import BackendError, InputError
from ..search.built_in.search import KernelSearch, launch
from ..search.planner import Planner
from ..search.run import Run
from .engine import Ended, Engine, Finished, failure
from .plan import Task

# A batch fills the device this many times over, so that the ragged end of a launch matters little.
_WAVES = 16
_MOST_RUNS = 4096  # The host's work on a slice grows with them, however small they are.
_MEMORY_SHARE = 0.5  # of what is free, for the runs' states: launches need the rest
_PREPARING_SECONDS = 0.05  # about what the device has been given to do


def in_batches(tasks: Iterator[Task], backend: Backend) -> Engine:
    """The host verifies and stores the last runs, and starts the next, while the device works."""
    batch = _Batch(tasks, backend)
    while True:
        if batch.is_empty:
            yield batch.ended.conclude()
            yield list(batch.prepare())
        if batch.is_empty:
            if batch.is_out_of_tasks:
                return
            continue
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

    @property
    def search(self) -> KernelSearch:
        assert isinstance(self.run.search, KernelSearch)
        return self.run.search


class _Batch:
    """A run is `waiting` in the device's memory, then `running`, then `ended` until verified."""

    def __init__(self, tasks: Iterator[Task], backend: Backend) -> None:
        self.waiting: deque[_Entry] = deque()
        self.running: list[_Entry] = []
        self.ended = Ended()
        self.is_out_of_tasks = False
        self._tasks = tasks
        self._returned: list[Task] = []  # for which there was no memory
        self._backend = backend
        self._planner = Planner(backend)
        self._most_runs = _MOST_RUNS
        self._most_bytes = int(_MEMORY_SHARE * backend.free_memory())

    @property
    def is_empty(self) -> bool:
        return not self.running and not self.waiting

    def prepare(self) -> Iterator[Finished]:
        """Starts a batch's worth of runs, but for no longer than the device has work for.

        Yields the runs that cannot start even alone. One that has no state on the device, as a
        rule's, is made here and now.
        """
        until = time.perf_counter() + _PREPARING_SECONDS
        blocks = self._blocks_to_fill(self.waiting)
        room = self._most_bytes - _bytes_of([*self.running, *self.waiting])

        def wants_more() -> bool:
            has_room = len(self.waiting) < self._most_runs and blocks > 0 and room > 0
            return has_room and time.perf_counter() < until

        while self.is_empty or wants_more():
            task = self._returned.pop() if self._returned else next(self._tasks, None)
            self.is_out_of_tasks = task is None
            if task is None:
                return
            try:
                entry = _Entry(task, task.start(self._planner))
                if not isinstance(entry.run.search, KernelSearch):
                    entry.run.complete()
                    self.ended.add(*entry)
                    if self.is_empty:
                        return
                    continue
            except (InputError, MemoryError) as cause:
                if self.is_empty or isinstance(cause, InputError):
                    yield failure(task, cause)
                    continue
                self._returned.append(task)
                self._halve()
                return
            entry.run.control.pause()
            self.waiting.append(entry)
            blocks -= entry.search.blocks
            room -= entry.search.nbytes

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """The device works on a full batch for as long as the context lasts, and a while more."""
        self._fill()
        for entry in self.running:
            entry.run.control.resume()
        try:
            collect = launch(self._backend, [entry.search for entry in self.running])
        except MemoryError as cause:
            self._shed(cause)
            yield
            return
        try:
            yield
        finally:
            collect()
            self._retire()

    def _blocks_to_fill(self, entries: Iterable[_Entry]) -> int:
        return _WAVES * self._backend.width - sum(entry.search.blocks for entry in entries)

    def _fill(self) -> None:
        blocks = self._blocks_to_fill(self.running)
        while self.waiting and blocks > 0 and len(self.running) < self._most_runs:
            entry = self.waiting.popleft()
            self.running.append(entry)
            blocks -= entry.search.blocks

    def _retire(self) -> None:
        for task, run in self.running:
            run.control.pause()
            if run.stop:
                self.ended.add(task, run)
        self.running = [entry for entry in self.running if not entry.run.stop]

    def _halve(self) -> None:
        self._most_runs = max(1, len(self.running) // 2)

    def _shed(self, cause: MemoryError) -> None:
        """Runs are repeatable, so the younger half simply starts again later."""
        if len(self.running) == 1 and not self.waiting and not self.ended:
            self.ended.add_failure(self.running.pop().task, cause)
            return
        self._halve()
        self._returned += [task for task, _ in (*self.running[self._most_runs :], *self.waiting)]
        del self.running[self._most_runs :]
        self.waiting.clear()
        self._most_bytes = _bytes_of(self.running)
        for entry in self.running:
            entry.run.control.pause()


def _bytes_of(entries: Iterable[_Entry]) -> int:
    return sum(entry.search.nbytes for entry in entries)
