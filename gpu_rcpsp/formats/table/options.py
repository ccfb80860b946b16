"""What a user can say about how a file is to be read.

Every read takes these, so what only a table needs is imported on use.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from ...errors import InputError
from ...model.limits import check_one_of, real_number, whole_number

if TYPE_CHECKING:
    import os
    from datetime import date
    from fractions import Fraction

    from ...model.calendar import Calendar
    from ...model.working_time import WorkingTime

    Holiday = date | str | os.PathLike[str]
    Holidays = Holiday | Iterable[Holiday]

ROLES = (
    "id", "name", "duration", "unit", "predecessors", "successors", "type", "lag", "release",
    "deadline", "resource", "resources", "summary", "level", "wbs", "mode",
    "optimistic", "pessimistic", "milestone", "active", "progress", "ignore",
)  # fmt: skip


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read`. Unless `strict`, what a file has no use for is passed over."""

    capacities: Mapping[str, int] | None = None
    encoding: str | None = None
    columns: Mapping[str, str] | None = None
    sheet: str | int | None = None
    hours_per_day: float = 8
    days_per_week: int = 5
    start_date: date | str | None = None
    holidays: Holidays = ()
    project: str | int | None = None
    ignore_resources: bool = False
    ignore_deadlines: bool = False
    strict: bool = True

    def __post_init__(self) -> None:
        real_number("hours_per_day", self.hours_per_day, 1, 24)
        whole_number("days_per_week", self.days_per_week, 1, 7)
        for title, role in (self.columns or {}).items():
            check_one_of(f"the role of {title!r}", str(role).strip().lower(), ROLES)
        self.calendar("")
        if self._holidays and self.start_date is None:
            raise InputError("holidays need a start date: give --start-date")

    @property
    def has_days_off(self) -> bool:
        """Whether there are dates, of which some are no working days."""
        if self.start_date is None:
            return False
        return bool(self._holidays) or not all(self._clock.week)

    @property
    def minutes(self) -> dict[str, Fraction]:
        from .values.spans import minutes_per_unit

        return minutes_per_unit(self.hours_per_day, self.days_per_week)

    def calendar(self, unit: str) -> Calendar | None:
        """Times without a unit are taken for days."""
        if self.start_date is None:
            return None
        from .values.dates import read_date

        start = read_date(str(self.start_date))
        if start is None:
            raise InputError(f"the start date {self.start_date!r} is no date such as 2027-01-31")
        return self.calendar_from(start, unit)

    def calendar_from(self, start: date, unit: str) -> Calendar:
        from ...model.calendar import Calendar

        minutes = self.minutes
        days_per_unit = minutes[unit or "days"] / minutes["days"]
        clock = self._clock if self._holidays else None
        return Calendar(start, self.days_per_week, days_per_unit, clock, round(minutes["days"]))

    @cached_property
    def _clock(self) -> WorkingTime:
        from ...model.working_time import WorkingTime

        return WorkingTime.regular(self.days_per_week, round(self.minutes["days"]), self._holidays)

    @cached_property
    def _holidays(self) -> set[date]:
        if isinstance(self.holidays, tuple | None) and not self.holidays:
            return set()
        from .values.holidays import read_holidays

        return read_holidays(self.holidays)
