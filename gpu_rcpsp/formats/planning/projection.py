"""A timeline on the one axis of working time that an `Instance` has.

How much of the axis a length on another clock takes depends on its date: two elapsed days are two
working days from a Monday, and none from a Friday evening. So a task that nothing can delay is
measured at its earliest dates. Any other gets the most that it can take at any date, and thus every
schedule of the instance can be worked.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.feasibility import violations
from ...model.parts.checks import indices
from ...model.parts.links import FROM_START, TO_FINISH
from ...model.rounding import divide_up
from ...model.working_time import DAY, HOUR, WEEK

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from numpy.typing import NDArray

    from ...model.calendar import Calendar
    from ...model.instance import Instance
    from ...model.working_time import Minutes, WorkingTime
    from .summary_links import Link
    from .timeline import Dates, Task, Timeline

_FINEST_STEP = HOUR  # between the starts that are tried; a length is padded by what is finer
_FURTHEST_LOOK = 50 * 52 * WEEK  # for exceptions, which may recur for thousands of years


class _Range(NamedTuple):
    """The units of the axis that a length takes, over all dates."""

    least: int
    most: int


class _Event(NamedTuple):
    """What tells when a start or a finish really is, given its time on the axis."""

    waits_for: WorkingTime | None = None  # a start on another clock
    ends_work: bool = False  # It comes before the night, and not after it.


def delayable(project: Instance) -> set[int]:
    """The activities that a search may start late for reasons of their own, and not of a link."""
    parts = project.parts
    modes = parts.modes
    unsettled = {*indices(modes.counts > 1), *project.max_lags[:, 0].tolist()}
    first_modes = np.ones(len(project), np.int32)
    if not unsettled and not violations(project, project.heads, first_modes):
        return set()
    is_scarce = modes.held.sum(axis=0) > parts.resources.capacities.min(axis=0)
    return unsettled.union(indices(modes.most(modes.held[:, is_scarce].sum(axis=1)) > 0))


class Projection:
    """Times are in the calendar's unit. The `inexact` tasks may get more time than they need."""

    def __init__(self, timeline: Timeline, calendar: Calendar, delayed: Iterable[int] = ()) -> None:
        self.timeline = timeline
        self.inexact: set[int] = set()
        self._axis = timeline.axis
        self._origin = calendar.origin
        self._unit = int(calendar.minutes_per_unit)
        self._movable = timeline.downstream(delayed)
        self._ranges: dict[tuple[_Event, WorkingTime, int], _Range] = {}
        self._starts = self._times_of(timeline.earliest.starts).tolist()
        self._finishes = self._times_of(timeline.earliest.finishes).tolist()

        self.durations = list(map(self._duration, range(len(timeline.tasks))))
        self.releases = self._releases()
        self.links = [link._replace(lag=self._lag(link), clock=None) for link in timeline.links]
        self._note_rounding()

    def dates(self, starts: Sequence[int]) -> Dates:
        """A schedule of the instance in real time."""
        work = self._origin + np.array(starts, np.int64) * self._unit
        is_work = [task.minutes > 0 for task in self.timeline.tasks]
        moments = np.where(is_work, self._axis.start_after(work), self._axis.end_of(work)).tolist()
        open_work = [j for j, task in enumerate(self.timeline.tasks) if task.actual_finish is None]
        delayed = [j for j in open_work if starts[j] > self._starts[j]]
        return self.timeline.dates({j: moments[j] for j in self._movable.union(delayed)})

    def too_early(self, starts: Sequence[int]) -> dict[int, int]:
        """The tasks that cannot really finish as a schedule says, with the times when they can.

        Only a schedule that delays a task without need, as a user's may, can have any.
        """
        real = self._times_of(self.dates(starts).finishes).tolist()
        return {j: time for j, time in enumerate(real) if time > starts[j] + self.durations[j]}

    def _times_of(self, moments: Sequence[int] | Minutes) -> NDArray[np.int64]:
        """Rounded up to whole units."""
        work = self._axis.work_until(np.asarray(moments, np.int64)) - self._origin
        return divide_up(work, self._unit)

    def _is_on_axis(self, task: Task) -> bool:
        return task.clock is self._axis or not task.minutes

    def _duration(self, j: int) -> int:
        task = self.timeline.tasks[j]
        if self._is_on_axis(task):
            return task.minutes // self._unit
        if j not in self._movable:
            return int(self._finishes[j] - self._starts[j])
        return self._most_for(j, self._range_of_task(task))

    def _releases(self) -> list[int]:
        """A task on another clock may have to wait for that."""
        tasks = self.timeline.tasks
        releases = self._times_of([task.release for task in tasks]).tolist()
        for j, task in enumerate(tasks):
            if not self._is_on_axis(task) and j not in self._movable:
                releases[j] = self._starts[j]
        return [max(release, 0) for release in releases]

    def _lag(self, link: Link) -> int:
        lag = self._lag_to_event(link)
        after = self.timeline.tasks[link.after]
        if not link.kind & TO_FINISH or self._is_on_axis(after):
            return lag
        if link.after in self._movable:  # Its real finish may come before that on the axis.
            least, most = self._range_of_task(after)
            return lag + most - least
        return min(lag, int(self._finishes[link.after]) - self._time_of_event(link))

    def _lag_to_event(self, link: Link) -> int:
        before = self.timeline.tasks[link.before]
        clock = link.clock or self._axis
        is_from_start = bool(link.kind & FROM_START)
        may_wait = is_from_start and not self._is_on_axis(before)
        if not may_wait and (clock is self._axis or not link.lag):
            return link.lag // self._unit
        if link.before not in self._movable:
            target = self.timeline.target_of(link, self.timeline.earliest)
            return int(self._times_of(target)) - self._time_of_event(link)
        ends_work = not is_from_start and before.minutes > 0 and self._is_on_axis(before)
        event = _Event(before.clock if may_wait else None, ends_work)
        return self._most_for(link.after, self._range(event, clock, link.lag))

    def _time_of_event(self, link: Link) -> int:
        times = self._starts if link.kind & FROM_START else self._finishes
        return int(times[link.before])

    def _most_for(self, j: int, length: _Range) -> int:
        if length.least < length.most:
            self.inexact.add(j)
        return length.most

    def _range_of_task(self, task: Task) -> _Range:
        return self._range(_Event(), task.clock, task.minutes)

    def _range(self, event: _Event, clock: WorkingTime, minutes: int) -> _Range:
        """Of so many minutes on a clock, after such an event at any time."""
        key = event, clock, minutes
        if key not in self._ranges:
            work = self._origin + self._times_to_try * self._unit
            soonest = self._axis.end_of(work)
            latest = soonest if event.ends_work else self._axis.start_after(work)
            if event.waits_for:
                latest = event.waits_for.next_start(latest)
            least = self._times_of(clock.moved(soonest, minutes)) - self._times_to_try
            most = self._times_of(clock.moved(latest, minutes)) - self._times_to_try
            untried = self._step - 1
            self._ranges[key] = _Range(int(least.min()) - untried, int(most.max()) + untried)
        return self._ranges[key]

    @property
    def _step(self) -> int:
        return max(_FINEST_STEP // self._unit, 1)

    @cached_property
    def _times_to_try(self) -> NDArray[np.int64]:
        """Until a whole week has passed after the last exception. From then on, all repeats."""
        timeline = self.timeline
        clocks = {self._axis, *(own.clock for own in timeline.tasks)}
        clocks.update(link.clock for link in timeline.links if link.clock)
        first = min(timeline.earliest.starts[j] for j in self._movable)
        exceptions = [(clock.exceptions[-1][0] + 1) * DAY for clock in clocks if clock.exceptions]
        last = min(max([first, *exceptions]), first + _FURTHEST_LOOK) + WEEK
        begin, end = self._times_of([first, last]).tolist()
        return np.arange(begin, end + self._step + 1, self._step)

    def _note_rounding(self) -> None:
        """A start between two units has been put off to the second."""
        starts = np.array(self.timeline.earliest.starts)
        is_rounded = (self._axis.work_until(starts) - self._origin) % self._unit > 0
        tasks = self.timeline.tasks
        self.inexact.update(j for j in indices(is_rounded) if tasks[j].actual_finish is None)
