"""A round searches the windows of one schedule side by side, and joins the outcomes."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...backends.layout.search_state import Stop
from ...evaluator import Evaluator
from ...model import feasibility
from ...model.instance import Instance
from ..initial import as_list
from .window import Schedule, Window

if TYPE_CHECKING:
    from collections.abc import Callable

    from ...backends.base import Job
    from .window import Numbers

PASSES_TO_CONCLUDE = 3  # the joined list's own, and a round of improvement


class Passes:
    """Those over the whole project. They are few, and so stay on the CPU whatever the backend."""

    def __init__(self, project: Instance) -> None:
        self.project = project
        self._plain = Evaluator(project, "list", backend="cpu", threads=1)
        self._improving = Evaluator(project, "list", improve=1, backend="cpu", threads=1)

    def makespan_of(self, order: Numbers) -> int:
        return int(self._plain.evaluate([order]).makespans[0])

    def improved(self, order: Numbers) -> Schedule:
        return self.schedule_of(self._improving.evaluate([order], starts=True).starts[0])

    def schedule_of(self, starts: np.ndarray) -> Schedule:
        times = starts.astype(np.int64)
        order = np.array(as_list(self.project, times))
        return Schedule(times, order, feasibility.makespan(self.project, times))


class _Searched(NamedTuple):
    window: Window
    job: Job

    @property
    def has_ended(self) -> bool:
        return self.job.progress.stop != Stop.RUNNING


class Round:
    """Windows are joined in their order, so the outcome does not depend on how many run at once."""

    def __init__(
        self,
        passes: Passes,
        schedule: Schedule,
        windows: list[Window],
        job_for: Callable[[Window], Job],
    ) -> None:
        self.placements = PASSES_TO_CONCLUDE * len(passes.project)
        self._passes = passes
        self._order = schedule.order
        self._makespan = schedule.makespan
        self._job_for = job_for
        self._waiting = deque(windows)
        self._searched: deque[_Searched] = deque()

    @property
    def jobs(self) -> list[Job]:
        """Those that are under way."""
        return [searched.job for searched in self._searched if not searched.has_ended]

    @property
    def is_over(self) -> bool:
        return not self._waiting and not self._searched

    def start_jobs(self, most: int, room: int) -> None:
        """Until so many are under way, or they have taken so many bytes."""
        while self._waiting and len(self.jobs) < most and self._bytes_taken() < room:
            window = self._waiting.popleft()
            self._searched.append(_Searched(window, self._job_for(window)))

    def join_ended(self) -> None:
        while self._searched and self._searched[0].has_ended:
            self._join(*self._searched.popleft())

    def conclude(self) -> Schedule:
        """Also takes what the searches that are still under way have found."""
        while self._searched:
            self._join(*self._searched.popleft())
        return self._passes.improved(self._order)

    def _bytes_taken(self) -> int:
        return sum(job.state.block.nbytes for _, job in self._searched)

    def _join(self, window: Window, job: Job) -> None:
        """A gain may rest on a gap in the spine, so a pass over the whole project decides."""
        self.placements += job.progress.schedules * len(window.project)
        if job.progress.makespan == window.initial.makespan:
            return
        order = self._order.copy()
        order[window.places] = window.order_by(job.state.read("search.best_starts"))
        makespan = self._passes.makespan_of(order)
        self.placements += len(order)
        if makespan <= self._makespan:
            self._order = order
            self._makespan = makespan
