"""The time axis of a project with dates."""

from __future__ import annotations

from dataclasses import dataclass, fields
from datetime import date
from fractions import Fraction
from functools import cached_property
from math import ceil, floor

from ..boundaries import PickledState
from ..errors import InputError
from ..pickles import public
from .working_time import DAY, END_OF_DATES, HOUR, WorkingTime, as_datetime, midnight

USUAL_MINUTES_PER_DAY = 8 * HOUR


@public
@dataclass(frozen=True)
class Calendar:
    """Times count the work from the minute `start_minute` of the day `start` on.

    Without a `working_time`, a week has `days_per_week` working days from Monday on.
    """

    start: date
    days_per_week: int = 5
    days_per_unit: Fraction = Fraction(1)
    working_time: WorkingTime | None = None
    minutes_per_day: int = USUAL_MINUTES_PER_DAY  # what a day means as a length of time
    start_minute: int = 0

    def __getstate__(self) -> PickledState:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def clock(self) -> WorkingTime:
        return self.working_time or WorkingTime.regular(self.days_per_week, self.minutes_per_day)

    @cached_property
    def origin(self) -> int:
        """The work that the clock shows at time 0."""
        return int(self.clock.work_until(midnight(self.start) + self.start_minute))

    @property
    def minutes_per_unit(self) -> Fraction:
        return self.days_per_unit * self.minutes_per_day

    def day_of(self, time: int) -> date:
        """The day on which work that starts at this time begins."""
        return self._day(floor(time * self.minutes_per_unit))

    def dates(self, start: int, finish: int) -> tuple[date, date]:
        """An activity's first and last day. A milestone falls on the day that has just ended."""
        last = self.last_day(finish)
        return (self.day_of(start) if finish > start else last), last

    def last_day(self, finish: float) -> date:
        """The day on which work that finishes at this time ends."""
        return self._day(max(ceil(Fraction(finish) * self.minutes_per_unit) - 1, 0))

    def end_of(self, day: date) -> float:
        """The time at which this day's work ends, or that of the last working day before it."""
        return float(self.minutes_until(midnight(day) + DAY) / self.minutes_per_unit)

    def days_until(self, day: date) -> int:
        """The whole working days before this one."""
        return self.minutes_until(midnight(day)) // self.minutes_per_day

    def minutes_until(self, moment: int) -> int:
        """The work before this moment, and none for one before the start."""
        return max(int(self.clock.work_until(moment)) - self.origin, 0)

    def _day(self, minutes: int) -> date:
        """The day of the working minute that follows so many others."""
        moment = int(self.clock.start_after(self.origin + min(minutes, END_OF_DATES)))
        if moment >= END_OF_DATES:
            days = minutes // self.minutes_per_day
            raise InputError(f"working day {days:,} from {self.start} lies beyond the year 9999")
        return as_datetime(moment).date()
