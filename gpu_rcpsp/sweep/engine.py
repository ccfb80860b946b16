"""What the ways of running tasks have in common."""

from collections.abc import Generator
from typing import NamedTuple

from ..errors import Infeasible
from ..results.writing import Outcome, RunKey
from ..search.run import FaultySchedule, Run
from .plan import Task


class Finished(NamedTuple):
    """A run's outcome, or the reason why it has none."""

    key: RunKey
    outcome: Outcome | str


# An engine yields the runs that ended together. On Ctrl-C it yields those in hand before it raises.
Engine = Generator[list[Finished], None, None]


def failure(task: Task, cause: object) -> Finished:
    """A run that has no schedule for its budgets is no error, and is stored."""
    if isinstance(cause, Infeasible):
        return Finished(task.key, Outcome.without_schedule(cause.stop))
    reason = str(cause) or "out of memory"
    return Finished(task.key, f"{task.instance.path}, seed {task.key.seed}: {reason}")


def finish(task: Task, run: Run) -> Finished:
    try:
        return Finished(task.key, Outcome.of(run.result()))
    except (FaultySchedule, Infeasible) as cause:
        return failure(task, cause)
