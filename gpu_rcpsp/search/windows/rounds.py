"""Round after round of windows, until the run is over. Each counts as one generation."""

from __future__ import annotations

import random
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...backends.base import THREAD_WIDTH
from ...model.rounding import divide_up
from ..algorithm import Best, Start
from ..budget import Budget
from ..built_in.search import job_of
from ..result import Progress
from .ladder import Ladder
from .round import PASSES_TO_CONCLUDE, Passes, Round
from .tuning import WINDOWS
from .window import cut

if TYPE_CHECKING:
    from ...backends.base import Job
    from ..planner import Plannable
    from .window import Window

_SEEDS = 2**32  # from which each window's is drawn
_ROOM_DIVISOR = 2  # Once the windows under way have taken so much of the run's room, others wait.


class Rounds:
    """They go on from the `best` and the `progress` of a search of the whole project."""

    def __init__(
        self,
        algorithm: Plannable,
        start: Start,
        most_schedules: int | None,
        best: Best,
        progress: Progress,
    ) -> None:
        self.best = best
        self.progress = progress
        self._algorithm = algorithm
        self._start = start
        self._most_schedules = most_schedules
        self._ladder = Ladder(start.instance, progress.schedules)
        self._passes = Passes(start.instance)
        self._random = random.Random(start.seed)
        self._round: Round | None = None

    @property
    def jobs(self) -> list[Job]:
        return self._round.jobs if self._round else []

    def begin_round(self) -> None:
        """Or ends the run."""
        project, control = self._start.instance, self._start.control
        is_optimal = self.progress.makespan <= project.lower_bound
        control.review(self.progress, "bound" if is_optimal else None)
        if control.stop:
            return
        rung = self._ladder.choose()
        schedule = self._passes.schedule_of(self.best.starts)
        windows = cut(project, schedule, rung.activities, offset=self._draw(rung.activities))
        effort = self._within_budget(rung.effort, windows)
        if effort < WINDOWS.least_effort:
            control.end("schedules")
            return
        self._round = Round(self._passes, schedule, windows, partial(self._job_for, effort))

    def before_slice(self) -> None:
        assert self._round
        planner = self._start.planner
        at_once = max(planner.backend.width // THREAD_WIDTH, 1)
        self._round.start_jobs(at_once, planner.room // _ROOM_DIVISOR)
        for job in self._round.jobs:
            job.deadline = self._start.control.deadline

    def after_slice(self) -> None:
        assert self._round
        self._round.join_ended()
        self._start.control.check()
        if self._round.is_over or self._start.control.stop:
            self.conclude_round()
            self.begin_round()

    def conclude_round(self) -> None:
        """Takes what the round under way has found so far, if there is one."""
        ended = self._round
        if not ended:
            return
        self._round = None
        schedule = ended.conclude()
        before = self.progress
        schedules = before.schedules + divide_up(ended.placements, len(schedule.order))
        progress = Progress(before.generation + 1, schedules, schedule.makespan)
        gain = before.makespan - schedule.makespan
        steps = [*self.best.improvements, progress] if gain else self.best.improvements
        best = Best(schedule.starts.astype(np.int32), None, steps)
        self.best, self.progress = best, progress  # at once, so that Ctrl-C finds them matching
        self._ladder.learn(gain)

    def _within_budget(self, effort: int, windows: list[Window]) -> int:
        """A round that would leave too little for another like it takes all that is left."""
        if self._most_schedules is None:
            return effort
        whole_passes = len(windows) + PASSES_TO_CONCLUDE
        left = self._most_schedules - self.progress.schedules - whole_passes
        activities = sum(len(window.project) for window in windows)
        affordable = left * len(self._start.instance) // activities
        return effort if affordable >= 2 * effort else affordable

    def _job_for(self, effort: int, window: Window) -> Job:
        planner = self._start.planner
        plan = planner.plan(self._algorithm, window.project, Budget(effort), window.initial)
        return job_of(plan, planner, [self._draw(_SEEDS)])

    def _draw(self, count: int) -> int:
        """Of Python's draws, only this one is promised to stay the same in later versions."""
        return int(self._random.random() * count)
