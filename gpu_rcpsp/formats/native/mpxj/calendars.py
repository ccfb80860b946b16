"""MPXJ's calendars as working times."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....model.working_time import DAY, DAYS_PER_WEEK, WorkingTime, joined_shifts
from .java import SECONDS, day_of, items, java_class, java_day

if TYPE_CHECKING:
    from ....boundaries import Java
    from ....model.working_time import Shifts

# The days around a project's start whose exceptions count. Calendars that differ only before them
# are the same, and an exception may recur for thousands of years.
_DAYS_BEFORE = 31
_DAYS_AFTER = 50 * 365


class Calendars:
    """Those that say the same become one object."""

    def __init__(self, start: int) -> None:
        self._days = range(max(start // DAY - _DAYS_BEFORE, 0), start // DAY + _DAYS_AFTER)
        self._read: dict[Java, WorkingTime] = {}
        self._distinct: dict[WorkingTime, WorkingTime] = {}

    def __call__(self, calendar: Java) -> WorkingTime:
        time = self._read.get(calendar)
        if time is None:
            time = self._working_time(calendar)
            time = self._distinct.setdefault(time, time)
            self._read[calendar] = time
        return time

    def _working_time(self, calendar: Java) -> WorkingTime:
        weekdays = map(java_class("java.time.DayOfWeek").of, range(1, DAYS_PER_WEEK + 1))
        week = tuple(
            _shifts(calendar.getHours(day)) if calendar.isWorkingDay(day) else ()
            for day in weekdays
        )
        parent = calendar.getParent()
        if parent is not None and not self._special_days(calendar) and self(parent).week == week:
            return self(parent)

        days: set[int] = set()
        ancestor = calendar
        while ancestor is not None:
            days |= self._special_days(ancestor)
            ancestor = ancestor.getParent()
        return WorkingTime.of(
            week, {day: _shifts(calendar.getHours(java_day(day))) for day in days}
        )

    def _special_days(self, calendar: Java) -> set[int]:
        """Those of its own exceptions, and of its periods with another week."""
        exceptions = items(calendar.getExpandedCalendarExceptions())
        periods = [(own.getFromDate(), own.getToDate()) for own in exceptions]
        ranges = [week.getDateRange() for week in items(calendar.getWorkWeeks())]
        periods += [(own.getStart(), own.getEnd()) for own in ranges if own is not None]
        days: set[int] = set()
        for first, last in periods:
            begin = self._days.start if first is None else max(day_of(first), self._days.start)
            end = self._days.stop if last is None else min(day_of(last) + 1, self._days.stop)
            days.update(range(begin, end))
        return days


def _shifts(hours: Java) -> Shifts:
    """A shift that does not end after it begins runs through midnight."""
    spells = []
    for shift in [] if hours is None else items(hours):
        if shift.getStart() is None or shift.getEnd() is None:
            continue
        begin = round(int(shift.getStart().toSecondOfDay()) / SECONDS)
        end = round(int(shift.getEnd().toSecondOfDay()) / SECONDS)
        spells += [(begin, end)] if begin < end else [(begin, DAY), (0, end)]
    return joined_shifts(spells)
