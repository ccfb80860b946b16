"""Working days, by which times become dates."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from math import ceil, floor

import numpy as np

from ..errors import InputError
from ..pickles import public


@public
@dataclass(frozen=True)
class Calendar:
    """Time 0 is the first working day from `start` on. A week's working days begin on Monday."""

    start: date
    days_per_week: int = 5
    days_per_unit: Fraction = Fraction(1)

    @property
    def _week(self) -> str:
        return ("1" * self.days_per_week).ljust(7, "0")

    def day_of(self, time: int) -> date:
        """The day on which work that starts at this time begins."""
        return self._day(floor(time * self.days_per_unit))

    def dates(self, start: int, finish: int) -> tuple[date, date]:
        """An activity's first and last day. A milestone falls on the day that has just ended."""
        last = self.last_day(finish)
        return (self.day_of(start) if finish > start else last), last

    def last_day(self, finish: float) -> date:
        """The day on which work that finishes at this time ends."""
        return self._day(max(ceil(Fraction(finish) * self.days_per_unit) - 1, 0))

    def end_of(self, day: date) -> float:
        """The time at which this day's work ends, or that of the last working day before it."""
        following = date.fromordinal(min(day.toordinal() + 1, date.max.toordinal()))
        return float(self.days_until(following) / self.days_per_unit)

    def days_until(self, day: date) -> int:
        """The working days before this one, and none for a day before the start."""
        return max(int(np.busday_count(self.start, day, self._week)), 0)

    def _day(self, count: int) -> date:
        day = np.busday_offset(self.start, count, "forward", self._week).item()
        if not isinstance(day, date):
            raise InputError(f"working day {count:,} from {self.start} lies beyond the year 9999")
        return day
