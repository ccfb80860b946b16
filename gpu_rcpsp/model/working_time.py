"""When work goes on: the hours of a week, and the days that differ from it.

A moment is a count of minutes from the first day of the year 1, which is a Monday. Work is a count
of working minutes from then on. Both come as numbers or as arrays.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..errors import InputError
from ..pickles import public

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping, Sequence

    from numpy.typing import NDArray

HOUR = 60
DAY = 24 * HOUR
DAYS_PER_WEEK = 7
WEEK = DAYS_PER_WEEK * DAY
END_OF_DATES = date.max.toordinal() * DAY
_MORNING = 8 * HOUR  # when a day's work begins, if only its length is known
_NEVER = 2**62

# A day's spells of work, each from one of its minutes until another.
Shifts: TypeAlias = tuple[tuple[int, int], ...]
Minutes: TypeAlias = "int | NDArray[np.int64]"


def day_number(day: date) -> int:
    return day.toordinal() - 1


def midnight(day: date) -> int:
    """The moment at which the day begins."""
    return day_number(day) * DAY


def as_datetime(moment: int) -> datetime:
    if not 0 <= moment < END_OF_DATES:
        raise InputError("a date lies before the year 1, or beyond the year 9999")
    return datetime.min + timedelta(minutes=moment)


def first_and_last_day(start: int, finish: int) -> tuple[date, date]:
    """Of work between two moments. What ends at midnight ends on the day before."""
    return as_datetime(start).date(), as_datetime(max(finish - 1, start)).date()


@public
@dataclass(frozen=True)
class WorkingTime:
    """`week` begins on Monday. `exceptions` are the numbers of days with their shifts, in order."""

    week: tuple[Shifts, ...]
    exceptions: tuple[tuple[int, Shifts], ...] = ()

    @classmethod
    def of(cls, week: Sequence[Shifts], by_day: Mapping[int, Shifts]) -> WorkingTime:
        """Leaves out the exceptions that change nothing, so that equal times compare as equal."""
        changed = [(day, own) for day, own in by_day.items() if own != week[day % DAYS_PER_WEEK]]
        return cls(tuple(week), tuple(sorted(changed)))

    @classmethod
    def regular(cls, days: int, minutes: int, holidays: Iterable[date] = ()) -> WorkingTime:
        """So many days from Monday on, each with one shift of so many minutes."""
        begin = min(_MORNING, DAY - minutes)
        shifts = ((begin, begin + minutes),)
        week = [shifts if weekday < days else () for weekday in range(DAYS_PER_WEEK)]
        return cls.of(week, dict.fromkeys(map(day_number, holidays), ()))

    def __hash__(self) -> int:
        """The exceptions may be thousands, and their number tells most clocks apart."""
        return hash((self.week, len(self.exceptions)))

    def __reduce__(self) -> tuple[type[WorkingTime], tuple[object, ...]]:
        return WorkingTime, (self.week, self.exceptions)

    @property
    def minutes_per_week(self) -> int:
        return sum(end - begin for shifts in self.week for begin, end in shifts)

    def shifts_on(self, day: int) -> Shifts:
        return self._by_day.get(day, self.week[day % DAYS_PER_WEEK])

    def shared_with(self, other: WorkingTime) -> WorkingTime:
        """The time in which both work."""
        week = list(map(common_shifts, self.week, other.week))
        days = {day for day, _ in self.exceptions + other.exceptions}
        by_day = {day: common_shifts(self.shifts_on(day), other.shifts_on(day)) for day in days}
        return WorkingTime.of(week, by_day)

    def work_until(self, moment: Minutes) -> NDArray[np.int64]:
        tables = self._tables
        day, minute = divmod(moment, DAY)
        passed = tables.days.searchsorted(day)
        is_exception = tables.days[passed] == day
        kind = np.where(is_exception, tables.kinds[passed], tables.weekly[day % DAYS_PER_WEEK])
        earlier_days = tables.regular_work(day) + tables.gained[passed]
        return np.asarray(earlier_days + tables.worked[kind, minute])

    def start_after(self, work: Minutes) -> NDArray[np.int64]:
        """The moment at which more work starts, once so much is done. The week must have some."""
        tables = self._tables
        passed = tables.work_by_end.searchsorted(work, "right")
        into_exception = work - tables.work_by_begin[passed]
        weeks, into_week = divmod(work - tables.gained[passed], tables.by_weekday[-1])
        weekday = tables.by_weekday.searchsorted(into_week, "right") - 1

        is_exception = into_exception >= 0
        day = np.where(is_exception, tables.days[passed], weeks * DAYS_PER_WEEK + weekday)
        kind = np.where(is_exception, tables.kinds[passed], tables.weekly[weekday])
        into_day = np.where(is_exception, into_exception, into_week - tables.by_weekday[weekday])
        return np.asarray(day * DAY + tables.working_minutes[kind, into_day])

    def end_of(self, work: Minutes) -> NDArray[np.int64]:
        """The moment at which so much work has just been done."""
        return self.start_after(work - 1) + 1

    def moved(self, moment: Minutes, minutes: int) -> NDArray[np.int64]:
        """So many working minutes later, or earlier if they are negative."""
        if not minutes:
            return np.asarray(moment)
        work = self.work_until(moment) + minutes
        return self.end_of(work) if minutes > 0 else self.start_after(work)

    def next_start(self, moment: Minutes) -> NDArray[np.int64]:
        """The first moment from this one on at which work goes on."""
        return self.start_after(self.work_until(moment))

    def between(self, first: int, second: int) -> int:
        """The working minutes from one moment to another."""
        return 0 if first == second else int(self.work_until(second) - self.work_until(first))

    @cached_property
    def _by_day(self) -> dict[int, Shifts]:
        return dict(self.exceptions)

    @cached_property
    def _tables(self) -> _Tables:
        return _Tables(self)


ALWAYS = WorkingTime.regular(DAYS_PER_WEEK, DAY)  # in which elapsed time is counted


class _Tables:
    """Days with the same shifts are of one kind. The exceptions end with one that never comes."""

    def __init__(self, time: WorkingTime) -> None:
        days = np.array([day for day, _ in time.exceptions], np.int64)
        own_shifts = [shifts for _, shifts in time.exceptions]
        kind_of = {shifts: k for k, shifts in enumerate({*time.week, *own_shifts})}
        is_working = np.array([_as_mask(shifts) for shifts in kind_of])
        # By kind: the work before each minute of the day, and the minutes of work in their order.
        self.worked = np.pad(is_working.cumsum(axis=1), [(0, 0), (1, 0)])
        self.working_minutes = np.argsort(~is_working, axis=1, kind="stable")
        lengths = self.worked[:, DAY]

        self.weekly = np.array([kind_of[shifts] for shifts in time.week])
        self.by_weekday = np.append(0, lengths[self.weekly].cumsum())  # the work before each
        kinds = np.array([kind_of[shifts] for shifts in own_shifts], np.int64)
        gains = lengths[kinds] - lengths[self.weekly[days % DAYS_PER_WEEK]]
        self.gained = np.append(0, gains.cumsum())  # on the regular week, before each exception
        begins = self.regular_work(days) + self.gained[:-1]
        self.days = np.append(days, _NEVER)
        self.kinds = np.append(kinds, 0)
        self.work_by_begin = np.append(begins, _NEVER)
        self.work_by_end = np.append(begins + lengths[kinds], _NEVER)

    def regular_work(self, day: Minutes) -> Minutes:
        """The work before a day, if there were no exceptions."""
        weeks, weekday = divmod(day, DAYS_PER_WEEK)
        work: Minutes = weeks * self.by_weekday[-1] + self.by_weekday[weekday]
        return work


def joined_shifts(spells: Iterable[tuple[int, int]]) -> Shifts:
    """In order, and with those that touch or overlap made one."""
    shifts: list[tuple[int, int]] = []
    for begin, end in sorted(spell for spell in spells if spell[0] < spell[1]):
        if shifts and begin <= shifts[-1][1]:
            shifts[-1] = shifts[-1][0], max(shifts[-1][1], end)
        else:
            shifts.append((begin, end))
    return tuple(shifts)


def common_shifts(first: Shifts, second: Shifts) -> Shifts:
    return joined_shifts((max(a, c), min(b, d)) for a, b in first for c, d in second)


def time_off(shifts: Shifts) -> Shifts:
    """The rest of the day."""
    edges = [0, *(minute for shift in shifts for minute in shift), DAY]
    return joined_shifts(zip(edges[::2], edges[1::2]))


def _as_mask(shifts: Shifts) -> NDArray[np.bool_]:
    is_working = np.zeros(DAY, np.bool_)
    for begin, end in shifts:
        is_working[begin:end] = True
    return is_working
