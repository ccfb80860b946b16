"""One of our algorithms at work under uncertain durations."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...backends.cpu import CpuBackend
from ...backends.layout.header import NO_MAKESPAN
from ...backends.layout.search_state import Stop
from ...backends.policy import Policy
from ...model.feasibility import missed_deadlines
from ...model.uncertainty.sampling import Purpose
from ..algorithm import Best, Start
from ..budget import Budget, schedules_for
from ..built_in.search import KernelSearch
from ..result import Progress
from ..verdicts import refuse_infeasible
from . import founding
from .assessment import planned_schedule
from .evolution import Sizes, plan_evolution
from .tuning import FOUNDING, LATENESS_WEIGHT

if TYPE_CHECKING:
    from ...backends.base import Plan
    from ..built_in import BuiltIn


class PolicySearch(KernelSearch):
    """An evolution strategy on a policy's priorities, perhaps after a search on mean durations.

    That search chooses the modes, which then stay as they are, and finds a way to meet deadlines.
    """

    def __init__(self, algorithm: BuiltIn, start: Start) -> None:
        assert start.uncertainty
        self._start = start
        self._uncertainty = start.uncertainty
        width = start.planner.backend.width
        self._schedules = schedules_for(len(start.instance), start.budget, width)
        self._evolves = False
        self._modes: np.ndarray | None = None
        self._first_starts: np.ndarray | None = None  # from which the evolution set out
        self._has_deadlines = start.instance.parts.activities.has_deadlines
        self._before = Progress(0, 0, NO_MAKESPAN)  # what went before the evolution
        if start.initial:
            first = self._evolution(start.initial.starts, start.initial.modes, weight=1)
        elif algorithm.founds_policies or start.instance.has_modes or self._has_deadlines:
            first = self._first_search(algorithm)
        else:
            first = self._evolution(None, None, weight=0)
        super().__init__(first, start)

    def after_slice(self) -> None:
        if self._is_time_to_evolve():
            self._before = super()._for_users(self.job.progress)
            starts, modes, *_ = super().best()
            self.take_up(self._evolution(starts, modes, FOUNDING.first_search_weight))
        super().after_slice()

    def best(self) -> Best:
        host = CpuBackend(1)  # A pass or two are not worth a kernel on a GPU.
        if self._evolves:
            starts = self._first_starts
            modes = self._modes
            project = self.job.loaded.instance
            policy = Policy.by_priority(project, self.job.state.read("priorities"), "parallel")
        else:  # It was stopped early.
            starts, modes, *_ = super().best()
            project = self._start.instance.with_modes(modes)
            policy = Policy.by_starts(project, starts)
        best = planned_schedule(project, modes, policy, host)
        if starts is None or not missed_deadlines(project, best.starts):
            return best
        # A resource-based policy cannot keep a resource free for an activity that is due.
        in_order = Policy.by_starts(project, starts, "ordered")
        other = planned_schedule(project, modes, in_order, host)
        return best if missed_deadlines(project, other.starts) else other

    def _first_search(self, algorithm: BuiltIn) -> Plan:
        start = self._start
        distribution = self._uncertainty.distribution
        instance = founding.with_mean_durations(start.instance, distribution, start.seed)
        # That also fits its budgets.
        refuse_infeasible(instance, start.control.must_begin, heeds_deadlines=False)
        share = Budget(max(int(FOUNDING.first_search_share * self._schedules.expected), 1))
        return start.planner.plan(algorithm, instance, share, None)

    def _is_time_to_evolve(self) -> bool:
        progress = self.job.progress
        if self._evolves or super()._for_users(progress).makespan == NO_MAKESPAN:
            return False
        is_overdue = self.control.seconds() > FOUNDING.first_search_share * self.control.time_limit
        return progress.stop != Stop.RUNNING or (self._schedules.paced_by_time and is_overdue)

    def _evolution(
        self, starts: np.ndarray | None, modes: np.ndarray | None, weight: float
    ) -> Plan:
        """It sets out from a schedule that has this weight beside the tails, if there is one."""
        start = self._start
        project = start.instance.with_modes(modes)
        left = self._schedules.less(self._before.schedules)
        sizes = Sizes.of(len(project), left.expected)
        distribution = self._uncertainty.distribution
        sample = start.planner.sampler.draw(
            project, distribution, start.seed, Purpose.SEARCH, sizes.scenarios, sizes.samples
        )
        if starts is None:
            scenarios = sample.durations(slice(founding.SCENARIOS))
            founder = founding.by_turning(
                project, scenarios, left.expected // 2, start.control.must_begin
            )
        else:
            founder = founding.by_schedule(project, starts, weight)
        ticks = sample.ticks()._replace(lateness_weight=LATENESS_WEIGHT, per_row=sizes.scenarios)
        loaded = start.planner.backend.load(project, ticks)

        self._evolves = True
        self._first_starts = starts
        self._modes = None if modes is None else modes.astype(np.int32)
        self._before = self._before._replace(schedules=self._before.schedules + founder.schedules)
        left = left.less(founder.schedules)
        return plan_evolution(loaded, founder, sizes, left, self._uncertainty.quantile)

    def _for_users(self, progress: tuple[int, int, int, int]) -> Progress:
        """In the evolution, the makespan is the last generation's estimate of the objective."""
        if not self._evolves:
            return super()._for_users(progress)
        generations, schedules, estimate, _ = progress
        before = self._before
        return Progress(before.generation + generations, before.schedules + schedules, estimate)
