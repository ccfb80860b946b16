"""What the ways of running tasks have in common."""

from collections import deque
from collections.abc import Generator
from typing import NamedTuple

from ..errors import Infeasible, InputError
from ..results.writing import Outcome, RunKey
from ..search.run import FaultySchedule, Run
from ..search.user_function.failure import FunctionFailed
from .plan import Task

# These end one run. Any other error ends the sweep.
RUN_ERRORS = InputError, MemoryError, FaultySchedule


class Finished(NamedTuple):
    """A run's outcome, or the reason why it has none."""

    key: RunKey
    outcome: Outcome | str


# An engine yields the runs that ended together. On Ctrl-C it yields those in hand before it raises.
Engine = Generator[list[Finished], None, None]


def failure(task: Task, cause: object) -> Finished:
    """A run that finds no feasible schedule is no error, and is stored."""
    if isinstance(cause, Infeasible):
        return Finished(task.key, Outcome.without_schedule(cause.stop))
    if isinstance(cause, FunctionFailed) and cause.general_cause:
        return Finished(task.key, cause.general_cause)
    reason = str(cause) or "out of memory"
    return Finished(task.key, f"{task.instance.path}, seed {task.key.seed}: {reason}")


def finish(task: Task, run: Run) -> Finished:
    if run.stop == "cancelled":
        return failure(task, "it was cancelled")
    try:
        return Finished(task.key, Outcome.of(run.result()))
    except (FaultySchedule, InputError) as cause:
        return failure(task, cause)


class Ended:
    """Runs that have stopped, until they are verified."""

    def __init__(self) -> None:
        self._runs: deque[tuple[Task, Run]] = deque()
        self._finished: list[Finished] = []

    def __len__(self) -> int:
        """How many of them still hold their memory."""
        return len(self._runs)

    def add(self, task: Task, run: Run) -> None:
        run.control.pause()
        self._runs.append((task, run))

    def add_failure(self, task: Task, cause: object) -> None:
        self._finished.append(failure(task, cause))

    def conclude(self) -> list[Finished]:
        """After Ctrl-C, the next call goes on where this one was."""
        while self._runs:
            self._finished.append(finish(*self._runs.popleft()))
        finished = self._finished
        self._finished = []
        return finished
