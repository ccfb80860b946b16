"""What a user can say about how a file is to be read.

Every read takes these, so what only a table needs is imported on use.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...errors import InputError
from ...model.limits import check_one_of, real_number, whole_number

if TYPE_CHECKING:
    from datetime import date
    from fractions import Fraction

    from ...model.calendar import Calendar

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
    strict: bool = True

    def __post_init__(self) -> None:
        real_number("hours_per_day", self.hours_per_day, 1, 24)
        whole_number("days_per_week", self.days_per_week, 1, 7)
        for title, role in (self.columns or {}).items():
            check_one_of(f"the role of {title!r}", str(role).strip().lower(), ROLES)
        self.calendar("")

    @property
    def minutes(self) -> dict[str, Fraction]:
        from .values.spans import minutes_per_unit

        return minutes_per_unit(self.hours_per_day, self.days_per_week)

    def calendar(self, unit: str) -> Calendar | None:
        """Times without a unit are taken for days."""
        if self.start_date is None:
            return None
        from ...model.calendar import Calendar
        from .values.dates import read_date

        start = read_date(str(self.start_date))
        if start is None:
            raise InputError(f"the start date {self.start_date!r} is no date such as 2027-01-31")
        minutes = self.minutes
        return Calendar(start, self.days_per_week, minutes[unit or "days"] / minutes["days"])
