"""Running tasks on a GPU, in a batch in which a run that ends gives its place to the next."""

from collections.abc import Iterator

from ..backends.base import Backend
from ..errors import InputError
from ..search.run import Run, advance
from .engine import Engine, Finished, failure, finish
from .plan import Task

# A batch fills the device this many times over, so that the ragged end of a launch matters little.
_WAVES = 16
_MOST_RUNS = 4096


def in_batches(tasks: Iterator[Task], backend: Backend) -> Engine:
    batch = _Batch(tasks, backend)
    while True:
        yield list(batch.fill())
        if not batch.runs:
            return
        yield batch.advance()


class _Batch:
    def __init__(self, tasks: Iterator[Task], backend: Backend) -> None:
        self.runs: list[tuple[Task, Run]] = []
        self._tasks, self._backend = tasks, backend
        self._returned: list[Task] = []
        self._most_runs, self._most_bytes = _MOST_RUNS, backend.free_memory() // 2

    def fill(self) -> Iterator[Finished]:
        """Starts runs while there is room, and yields those that cannot start even alone."""
        blocks = _WAVES * self._backend.width - sum(run.job.children for _, run in self.runs)
        room = self._most_bytes - sum(run.nbytes for _, run in self.runs)
        while not self.runs or (len(self.runs) < self._most_runs and blocks > 0 and room > 0):
            task = self._returned.pop() if self._returned else next(self._tasks, None)
            if task is None:
                return
            try:
                run = Run(self._backend, task.instance, task.settings, task.key.seed)
            except (InputError, MemoryError) as cause:
                if not self.runs:
                    yield failure(task, cause)
                    continue
                self._returned.append(task)
                if isinstance(cause, MemoryError):
                    self._most_runs = max(1, len(self.runs) // 2)
                return
            run.pause()
            self.runs.append((task, run))
            blocks, room = blocks - run.job.children, room - run.nbytes

    def advance(self) -> list[Finished]:
        """Lets the device work for a while, and returns the runs that have ended."""
        for _, run in self.runs:
            run.resume()
        try:
            advance(self._backend, [run for _, run in self.runs])
        except MemoryError as cause:
            if len(self.runs) == 1:
                return [failure(self.runs.pop()[0], cause)]
            # Runs are repeatable, so the younger half simply starts again later.
            self._most_runs = len(self.runs) // 2
            while len(self.runs) > self._most_runs:
                self._returned.append(self.runs.pop()[0])
        for _, run in self.runs:
            run.pause()
        ended = [finish(task, run) for task, run in self.runs if run.stop]
        self.runs = [(task, run) for task, run in self.runs if not run.stop]
        return ended
