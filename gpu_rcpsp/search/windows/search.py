"""A search of the whole project, followed by rounds of windows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...backends.base import THREAD_WIDTH
from ...backends.layout.header import NO_MAKESPAN
from ...backends.layout.search_state import Stop
from ..budget import Budget, Schedules
from ..built_in.search import KernelSearch
from .ladder import rungs_for
from .rounds import Rounds
from .tuning import WINDOWS

if TYPE_CHECKING:
    from ...backends.base import Job, Plan
    from ...model.instance import Instance
    from ..algorithm import Best, Start
    from ..planner import Plannable


def suits_windows(instance: Instance, schedules: Schedules, has_scouts: bool) -> bool:
    """`has_scouts` tells whether a search of the whole project would."""
    least = WINDOWS.least_budget_with_beams if has_scouts else WINDOWS.least_budget
    return schedules.expected >= least and bool(rungs_for(instance))


class WindowSearch(KernelSearch):
    """Its own job is the first search."""

    def __init__(
        self,
        for_whole: Plannable,
        for_windows: Plannable,
        start: Start,
        schedules: Schedules,
        has_scouts: bool,
    ) -> None:
        self._for_windows = for_windows
        self._start = start
        self._schedules = schedules
        self._rounds: Rounds | None = None
        self._first_percent = (
            WINDOWS.first_percent_with_beams if has_scouts else WINDOWS.first_percent
        )
        super().__init__(self._first_plan(for_whole), start)

    @property
    def jobs(self) -> list[Job]:
        return self._rounds.jobs if self._rounds else super().jobs

    @property
    def blocks(self) -> int:
        smallest = min(rung.activities for rung in WINDOWS.rungs)
        most_windows = len(self._start.instance) // smallest
        return max(super().blocks, min(THREAD_WIDTH * most_windows, self.backend.width))

    @property
    def pacing_seconds(self) -> float:
        return super().pacing_seconds * self._first_percent / 100

    def before_slice(self) -> None:
        if self._rounds:
            self._rounds.before_slice()
        else:
            super().before_slice()

    def after_slice(self) -> None:
        if self._rounds:
            self._rounds.after_slice()
            self.progress = self._rounds.progress
        elif self._is_first_search_over():
            self.progress = self._for_users(self.job.progress)
            most = self._schedules.most
            self._rounds = Rounds(self._for_windows, self._start, most, self.best(), self.progress)
            self._rounds.begin_round()
        else:
            super().after_slice()

    def recover(self) -> None:
        if self._rounds:
            self._rounds.conclude_round()
            self.progress = self._rounds.progress
        else:
            super().recover()

    def best(self) -> Best:
        return self._rounds.best if self._rounds else super().best()

    def _first_plan(self, algorithm: Plannable) -> Plan:
        start = self._start
        schedules = None
        seconds = None
        if self._schedules.most:
            schedules = self._schedules.most * self._first_percent // 100
        if self._schedules.paced_by_time:
            seconds = start.control.time_limit * self._first_percent / 100
        budget = Budget(schedules, seconds)
        return start.planner.plan(algorithm, start.instance, budget, start.initial)

    def _is_first_search_over(self) -> bool:
        """Whether it has had its share, and leaves something to do."""
        progress = self.job.progress
        if progress.makespan == NO_MAKESPAN or progress.stop in (Stop.BOUND, Stop.TIME):
            return False
        is_overdue = self._schedules.paced_by_time and self.control.seconds() > self.pacing_seconds
        return is_overdue or progress.stop == Stop.SCHEDULES
