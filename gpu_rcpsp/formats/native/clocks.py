"""Which working time is a project's axis, and which each task runs on.

An activity is never split, so a resource's weekly days off can be changes of capacity only if its
tasks fit between them. Otherwise those tasks run on its week, as they do in the tool.
"""

from __future__ import annotations

from collections import Counter
from functools import cache, lru_cache, reduce
from typing import TYPE_CHECKING

from ...errors import InstanceError
from ...model.working_time import (
    ALWAYS,
    DAY,
    DAYS_PER_WEEK,
    WEEK,
    WorkingTime,
    common_shifts,
    time_off,
)
from .days_off import DaysOff
from .records import Period

if TYPE_CHECKING:
    from collections.abc import Iterable

    from .records import Project, Task

_WHOLE_DAY = ((0, DAY),)
_KEPT_WEEKS = 64  # A project has few, and many tasks ask for each.


class Clocks:
    """`work` are the tasks that still take time."""

    def __init__(self, project: Project, work: list[Task]) -> None:
        self._project = project
        self._work = work
        self._distinct: dict[WorkingTime, WorkingTime] = {}
        self._weeks = self._weeks_of_resources()
        self._shared = cache(WorkingTime.shared_with)
        timed = [task for task in work if not task.duration.is_elapsed]
        of_the_tasks = self._most_common(task.calendar for task in timed)
        self.days_off = DaysOff(project, of_the_tasks)
        self._settle(of_the_tasks)
        usual = self._most_common(map(self.of, timed))
        if usual is not self.axis:
            self._settle(usual)

    def of(self, task: Task) -> WorkingTime:
        if task.duration.is_elapsed:
            return ALWAYS
        clock = self._weekly_clock(task)
        for k in self.days_off.spanned_by(task) if task.follows_resources else ():
            clock = self.same(self._shared(clock, self.days_off.presence[k]))
        return clock

    def _weekly_clock(self, task: Task) -> WorkingTime:
        own = self.same(task.calendar)
        weeks = self._weeks_for(task) if task.follows_resources else {}
        if not weeks or (own is self.axis and self._pausing.isdisjoint(weeks)):
            return own
        week = reduce(self._shared, weeks.values())
        if task.has_own_calendar:
            combined = self._shared(own, week)
        else:  # It keeps the project's holidays.
            combined = self._shared(WorkingTime(ALWAYS.week, own.exceptions), week)
        return self.same(combined) if combined.minutes_per_week else own

    def same(self, clock: WorkingTime) -> WorkingTime:
        """The one object for all that equal it."""
        return self._distinct.setdefault(clock, clock)

    def weekly_absences(self, resource: int) -> list[Period]:
        """Those that are changes of its capacity, in minutes of the week."""
        if resource not in self._weeks or resource in self._pausing:
            return []
        return _absences(self.axis, self._weeks[resource])

    def ignores_absences(self, task: Task) -> bool:
        """Whether it may be planned for a day on which one of its resources is off."""
        if self.days_off.spanned_by(task) and not task.follows_resources:
            return True
        pausing = [week for k, week in self._weeks_for(task).items() if k in self._pausing]
        return any(_absences(self.of(task), week) for week in pausing)

    def is_paused_by_resources(self, task: Task) -> bool:
        """Whether the tool would fit it around days off that are none on its clock."""
        return any(own != self.of(task) for own in self._followed_calendars(task))

    def would_put_off(self, milestone: Task, moment: int) -> bool:
        """Whether the tool would move it to a later working time, for a calendar of its own."""
        on_axis = self.axis.next_start(moment)
        calendars = [milestone.calendar, *self._followed_calendars(milestone)]
        closed = [
            own for own in calendars if own.minutes_per_week and own.next_start(moment) > on_axis
        ]
        return any(not own.between(moment - 1, moment) for own in closed)

    def _followed_calendars(self, task: Task) -> list[WorkingTime]:
        calendars = [self._project.resources[k].calendar for k, _ in task.assignments]
        return [own for own in calendars if own and task.follows_resources]

    def _most_common(self, clocks: Iterable[WorkingTime]) -> WorkingTime:
        """The project's own calendar wins a tie."""
        own = self._project.calendar
        counts = Counter({own: 0})
        counts.update(clocks)
        working = [clock for clock, _ in counts.most_common() if clock.minutes_per_week]
        if not working:
            raise InstanceError("the project's calendar has no working time in its week")
        return self.same(working[0])

    def _weeks_of_resources(self) -> dict[int, WorkingTime]:
        """Where no task follows a resource's calendar, its hours say nothing, but its days do."""
        followers = [task for task in self._work if task.follows_resources]
        followed = {own.resource for task in followers for own in task.assignments}
        weeks = {}
        for k, resource in enumerate(self._project.resources):
            if resource.calendar:
                week = resource.calendar.week
                days = tuple(_WHOLE_DAY if shifts else () for shifts in week)
                weeks[k] = self.same(WorkingTime(week if k in followed else days))
        return weeks

    def _weeks_for(self, task: Task) -> dict[int, WorkingTime]:
        return {k: self._weeks[k] for k, _ in task.assignments if k in self._weeks}

    def _settle(self, axis: WorkingTime) -> None:
        """Finds the resources that pause their tasks. One that does lengthens them for the rest."""
        self.axis = axis
        self._pausing: set[int] = set()
        uneven = {k for k, week in self._weeks.items() if week.week != axis.week}
        affected = [own for own in self._work if any(k in uneven for k, _ in own.assignments)]
        count = -1
        while count < len(self._pausing):
            count = len(self._pausing)
            for task in affected:
                own = uneven.intersection(self._weeks_for(task))
                if not self._pausing.isdisjoint(own) or not self._fits(task):
                    self._pausing |= own

    def _fits(self, task: Task) -> bool:
        """Whether changes of capacity say all that its resources' weeks do."""
        week = reduce(self._shared, self._weeks_for(task).values())
        takes_their_hours = task.follows_resources and not task.has_own_calendar
        if takes_their_hours and _absences(week, self.axis):
            return False
        absences = _absences(self.axis, week)
        if not absences:
            return True
        is_on_axis = self.same(task.calendar) is self.axis and not task.duration.is_elapsed
        is_in_one_piece = is_on_axis and not self.days_off.spanned_by(task)
        return is_in_one_piece and task.remaining <= _longest_presence(self.axis, week)


def _absences(wanted: WorkingTime, offered: WorkingTime) -> list[Period]:
    """The minutes of the week in which the first works, but not the second."""
    return [
        Period(day * DAY + begin, day * DAY + end)
        for day in range(DAYS_PER_WEEK)
        for begin, end in common_shifts(wanted.week[day], time_off(offered.week[day]))
    ]


@lru_cache(_KEPT_WEEKS)
def _longest_presence(axis: WorkingTime, offered: WorkingTime) -> int:
    """The most working minutes between two absences."""
    regular = WorkingTime(axis.week)
    absences = _absences(axis, offered)
    next_begins = [own.begin for own in absences[1:]] + [absences[0].begin + WEEK]
    return max(regular.between(own.end, begin) for own, begin in zip(absences, next_begins))
