"""What the ways of running tasks have in common."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor
from itertools import groupby, islice, takewhile
from typing import NamedTuple

from ..errors import Infeasible, InputError
from ..results.writing import Outcome, RunKey
from ..search.control import never
from ..search.planner import Planner
from ..search.run import FaultySchedule, Run, RunGroup
from ..search.user_function.failure import FunctionFailed
from .plan import Task

# These end the runs of one group. Any other error ends the sweep.
RUN_ERRORS = InputError, MemoryError, FaultySchedule
# Of a group's runs, times their activities and resources. Verifying them takes some 50 bytes each.
_MOST_CELLS = 2**18


class Finished(NamedTuple):
    """A run's outcome, or the reason why it has none."""

    key: RunKey
    outcome: Outcome | str


# An engine yields the runs that ended together. On Ctrl-C it yields those in hand before it raises.
Engine = Generator[list[Finished], None, None]
# Tasks that differ only in their seeds.
Group = list[Task]


def groups_of(tasks: Iterator[Task], core_seconds: float, share_clocks: bool) -> Iterator[Group]:
    """Groups that would take a core about so long, or single tasks where that is all there can be.

    Runs with a time limit beside their schedule budget are grouped only if they `share_clocks`.
    """
    for _, alike in groupby(tasks, lambda task: task.key[:2]):
        for first in alike:
            size = _group_size(first, core_seconds, share_clocks)
            yield [first, *islice(alike, size - 1)]  # noqa: B031


def _group_size(task: Task, core_seconds: float, share_clocks: bool) -> int:
    _, instance, settings = task
    budget = settings.budget
    needs_own_clock = budget.time_limit and not (share_clocks and budget.schedules)
    if needs_own_clock or not settings.takes_many_seeds(instance):
        return 1
    by_time = int(core_seconds / settings.workload(instance).seconds)
    by_memory = _MOST_CELLS // (len(instance) * max(len(instance.resources), 1))
    return max(min(by_time, by_memory), 1)


def halves(group: Group) -> tuple[Group, Group]:
    return group[: len(group) // 2], group[len(group) // 2 :]


def failure(task: Task, cause: object) -> Finished:
    """A run that finds no feasible schedule is no error, and is stored."""
    if isinstance(cause, Infeasible):
        return Finished(task.key, Outcome.without_schedule(cause.stop))
    if isinstance(cause, FunctionFailed) and cause.general_cause:
        return Finished(task.key, cause.general_cause)
    reason = str(cause) or "out of memory"
    return Finished(task.key, f"{task.instance.path}, seed {task.key.seed}: {reason}")


class Started:
    """A group of tasks whose runs are under way."""

    def __init__(
        self, group: Group, planner: Planner, is_cancelled: Callable[[], bool] = never
    ) -> None:
        self.group = group
        self._concluded = 0
        key, instance, settings = group[0]
        self.is_uncertain = settings.uncertainty is not None
        self.core_seconds = settings.workload(instance).seconds  # for each run
        self.run: Run
        if settings.takes_many_seeds(instance):
            seeds = [task.key.seed for task in group]
            self.run = RunGroup(planner, instance, settings, seeds, is_cancelled)
        else:
            self.run = Run(planner, instance, settings, key.seed, is_cancelled=is_cancelled)

    @property
    def due(self) -> list[int]:
        """The runs that have ended, and are still to be concluded. A cancelled one never is."""
        return [] if self.run.stop == "cancelled" else self._ended[self._concluded :]

    @property
    def _ended(self) -> list[int]:
        if isinstance(self.run, RunGroup):
            return self.run.ended
        return [0] if self.run.stop else []

    def abandon(self) -> Group:
        """Gives up the runs that have not been concluded, and returns their tasks."""
        done = set(self._ended[: self._concluded])
        self.run.control.stop = "cancelled"
        return [task for run, task in enumerate(self.group) if run not in done]

    def conclude(self) -> list[Finished]:
        """Verifies the runs that are due."""
        runs = self.due
        finished = self._outcomes(runs) if runs else []
        self._concluded += len(runs)
        return finished

    def _outcomes(self, runs: list[int]) -> list[Finished]:
        tasks = [self.group[run] for run in runs]
        if not isinstance(self.run, RunGroup):
            try:
                return [Finished(tasks[0].key, Outcome.of(self.run.result(is_brief=True)))]
            except (FaultySchedule, InputError) as cause:
                return [failure(tasks[0], cause)]
        results = self.run.results(runs)
        finished = [Finished(task.key, own) for task, own in zip(tasks, Outcome.of_each(results))]
        for row, reason in results.failures.items():
            finished[row] = failure(tasks[row], reason)
        return finished


class Ended:
    """Runs that have ended, until they are verified."""

    def __init__(self) -> None:
        self._started: deque[Started] = deque()
        self._finished: list[Finished] = []

    def __len__(self) -> int:
        """How many groups still hold their memory."""
        return len(self._started)

    def __iter__(self) -> Iterator[Started]:
        return iter(self._started)

    def add(self, started: Started) -> None:
        """Some of its runs may still go on."""
        self._started.append(started)

    def add_failure(self, group: Group, cause: object) -> None:
        self._finished += [failure(task, cause) for task in group]

    def conclude_next(self, helpers: Executor, count: int) -> None:
        """Verifies the oldest group, or under uncertain durations so many runs side by side."""
        some = list(takewhile(lambda own: own.is_uncertain, islice(self._started, count)))
        if len(some) > 1:
            list(helpers.map(self._conclude, some))
        else:
            self._conclude(self._started[0])
        for _ in range(max(len(some), 1)):
            self._started.popleft()

    def conclude_all(self) -> None:
        """Verifies all groups. After Ctrl-C, the next call goes on where this one was."""
        while self._started:
            self._conclude(self._started[0])
            self._started.popleft()

    def conclude(self) -> list[Finished]:
        self.conclude_all()
        return self.take_finished()

    def take_finished(self) -> list[Finished]:
        finished = self._finished
        self._finished = []
        return finished

    def _conclude(self, started: Started) -> None:
        self._finished.extend(started.conclude())
