"""A table's points in time, which are numbers or dates."""

from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property

from ....errors import InputError
from ....model.calendar import Calendar
from ....model.working_time import DAYS_PER_WEEK, midnight
from ..cells import NOTHING
from ..grid import Grid
from ..sheet import Row, at
from ..values.dates import possible_orders, read_date
from ..values.spans import NEEDS_DATES, Span, read_span

_DATE_SERIALS = range(36_526, 73_051)  # the years 2000 to 2099
_ANY_DAY = date(2001, 1, 1)  # to start from, where all days are alike
_DATED_TOPICS = "start", "finish", "earliest", "constraint date", "due", "result"


class NoOrigin(InputError):
    """A date in a table that does not tell when it starts."""


class Axis:
    """Time 0 is `--start-date`, or else the table's own first start."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._minutes = grid.options.minutes

    @cached_property
    def orders(self) -> list[bool]:
        """Whether days come before months: the answers that fit all of the table's dates."""
        grid = self._grid
        columns = [*grid.having("release", "deadline"), *grid.about(*_DATED_TOPICS)]
        return possible_orders(cell for k in columns for cell in grid.filled(k))

    def dates(self, columns: list[int], day_first: bool | None) -> list[date]:
        cells = {cell for k in columns for cell in self._grid.filled(k)}
        return list(filter(None, (read_date(cell, day_first) for cell in cells)))

    def time(self, cell: str, what: str, column: int, is_finish: bool = False) -> Span:
        """As a finish, a date means the end of that day."""
        day = read_date(cell, self._day_first)
        if day is not None:
            if not self._calendar:
                raise NoOrigin(f"{what} {cell!r} is a date: give --start-date")
            until = day + timedelta(1) if is_finish and day < date.max else day
            return Span(self._calendar.days_until(until), "days")
        if ":" in cell:
            raise InputError(f"{what} {cell!r} looks like a time of day: give it from the start")
        span = read_span(cell, what, self._minutes, self._grid.unit_of(column))
        if self._grid.options.start_date is not None and span.amount in _DATE_SERIALS:
            self._grid.doubts.append(
                f"took {what} that looks like a spreadsheet's date number for a time: "
                "write dates as YYYY-MM-DD"
            )
        if span.amount < 0:
            raise InputError(f"{what} {cell!r} is negative")
        if span.is_elapsed:
            calendar = self.calendar_for_elapsed_time("days")
            moment = midnight(calendar.start) + span.elapsed_minutes
            return Span(Fraction(calendar.minutes_until(moment), calendar.minutes_per_day), "days")
        return span

    def calendar_for_elapsed_time(self, unit: str) -> Calendar:
        options = self._grid.options
        if self._minutes["days"] % 1:
            raise InputError("elapsed time needs --hours-per-day to be whole minutes")
        if self._calendar:
            return options.calendar_from(self._calendar.start, unit)
        if options.days_per_week < DAYS_PER_WEEK:
            raise NoOrigin(NEEDS_DATES)
        return options.calendar_from(_ANY_DAY, unit)

    def is_before_start(self, cell: str) -> bool:
        """Whether it is a date that `time` has to move up to 0."""
        day = read_date(cell, self._day_first)
        return bool(day and self._calendar and day < self._calendar.start)

    def releases(self, rows: list[Row]) -> list[Span]:
        k = self._grid.one("release")
        spans = []
        for row, cells in rows:
            if k is None or cells[k].casefold() in NOTHING:
                spans.append(Span(0))
            else:
                with at(row):
                    spans.append(self.time(cells[k], "the release", k))
        return spans

    @property
    def _day_first(self) -> bool | None:
        return self.orders[0] if len(self.orders) == 1 else None

    @cached_property
    def _calendar(self) -> Calendar | None:
        grid = self._grid
        if grid.options.start_date is not None:
            return grid.options.calendar("days")
        try:
            first = min(self.dates(grid.about("start"), self._day_first), default=None)
        except InputError:
            return None
        if first is None:
            return None
        grid.notes.append(f"counted dates from the first start, {first} (see --start-date)")
        return grid.options.calendar_from(first, "days")
