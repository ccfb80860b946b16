"""The dates on which resources are away, and the tasks that are too long to wait for a gap."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ...model.working_time import (
    ALWAYS,
    DAY,
    DAYS_PER_WEEK,
    WorkingTime,
    common_shifts,
    time_off,
)
from .records import Period

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .records import Project, Task

# In weeks for which a resource is there, but never long enough. Yearly holidays would otherwise
# put a long task off for years.
_LONGEST_WAIT = 12


class DaysOff:
    def __init__(self, project: Project, axis: WorkingTime) -> None:
        self._axis = axis
        self._first = max(project.start, project.status_date or 0)
        # By resource: round the clock, but for its days off.
        self.presence = [_presence(own.calendar) for own in project.resources]
        self._gaps = cache(self._gaps_between_days_off)
        self._is_too_long = cache(self._would_wait_too_long)

    def of(self, resource: int) -> list[Period]:
        return [
            Period(day * DAY + begin, day * DAY + end)
            for day, shifts in self.presence[resource].exceptions
            for begin, end in time_off(shifts)
        ]

    def spanned_by(self, task: Task) -> list[int]:
        """Those of its resources whose days off the task does not keep clear of."""
        away = [k for k, _ in task.assignments if self.presence[k].exceptions]
        return [k for k in away if self._is_too_long(k, task.remaining)]

    def _gaps_between_days_off(self, resource: int) -> NDArray[np.int64]:
        """In working minutes, from the project's start on."""
        periods = np.array(self.of(resource), np.int64).clip(min=self._first)
        begins, ends = self._axis.work_until(periods).T
        is_felt = begins < ends
        since = np.append(self._axis.work_until(self._first), ends[is_felt])
        return np.asarray(begins[is_felt] - since[:-1])

    def _would_wait_too_long(self, resource: int, minutes: int) -> bool:
        """It passes over gaps that are too short, until it meets one that is not."""
        gaps = self._gaps(resource)
        unusable = np.where(gaps < minutes, gaps, 0).cumsum()
        at_last_usable = np.maximum.accumulate(np.where(gaps < minutes, 0, unusable))
        longest = (unusable - at_last_usable).max(initial=0)
        return bool(longest > _LONGEST_WAIT * self._axis.minutes_per_week)


def _presence(calendar: WorkingTime | None) -> WorkingTime:
    """A day off is off at all hours, also for a task that keeps other hours than the resource."""
    if calendar is None:
        return ALWAYS
    by_day = {}
    for day, shifts in calendar.exceptions:
        missed = common_shifts(calendar.week[day % DAYS_PER_WEEK], time_off(shifts))
        by_day[day] = time_off(missed) if shifts else ()
    return WorkingTime.of(ALWAYS.week, by_day)
