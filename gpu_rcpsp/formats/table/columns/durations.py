"""A table's durations, with its three-point estimates and its progress."""

from fractions import Fraction
from functools import cache
from math import ceil
from typing import NamedTuple

from ....errors import InputError, InstanceError
from ..cells import NOTHING
from ..grid import Grid
from ..sheet import at
from ..values.spans import ELAPSED_CAUSE, Span, is_elapsed, read_span, unit_in, unit_named

_WHOLE_WEEK = 7


class Durations(NamedTuple):
    """By index in `Grid.mode_rows`. A row that is no work need not have a duration."""

    spans: list[Span]
    faults: dict[int, InstanceError]


def read_durations(grid: Grid, milestones: set[int], done: dict[int, Fraction]) -> Durations:
    """`milestones` and `done`, the share of a row that is finished, go by `Grid.rows`."""
    k = grid.sheet.columns["duration"]
    _check_elapsed(grid)
    spans, faults = _read_column(grid, k, "the duration")
    for j in milestones:
        for i in grid.modes[j]:
            if grid.mode_rows[i][1][k].casefold() in NOTHING:
                faults.pop(i, None)
    _check_estimates(grid, spans, faults)
    for j, share in done.items():
        for i in grid.modes[j] if share else ():
            amount, unit = spans[i]
            spans[i] = Span(min(ceil(amount * (1 - share)), amount), unit)
    return Durations(spans, faults)


def _read_column(grid: Grid, k: int, what: str) -> Durations:
    default = grid.unit_of(k)
    minutes = grid.options.minutes
    units = grid.one("unit")

    @cache
    def span_of(cell: str, word: str) -> Span:
        unit = default if word.casefold() in NOTHING else unit_named(word)
        if unit is None:
            cause = f": {ELAPSED_CAUSE}" if is_elapsed(word) else ""
            raise InputError(f"the unit {word[:40]!r} is none of {', '.join(minutes)}{cause}")
        span = read_span(cell, what, minutes, unit)
        if span.amount < 0:
            raise InputError(f"{what} {cell!r} is negative")
        return span

    column = Durations([], {})
    for i, (row, cells) in enumerate(grid.mode_rows):
        try:
            with at(row):
                column.spans.append(span_of(cells[k], "" if units is None else cells[units]))
        except InstanceError as cause:
            column.spans.append(Span(0))
            column.faults[i] = cause
    return column


def _check_elapsed(grid: Grid) -> None:
    """Calendar days will do as long as they are neither dated nor mixed with working time."""
    columns = [k for k in grid.having("duration", "lag", "release") if grid.filled(k)]
    elapsed = [k for k in columns if grid.roles[k] != "release" and is_elapsed(grid.header[k])]
    if not elapsed or grid.options.days_per_week == _WHOLE_WEEK:
        return
    has_other_units = any(k not in elapsed and unit_in(grid.header[k]) for k in columns)
    is_mixed = has_other_units or grid.sheet.columns["duration"] not in elapsed
    title = grid.header[elapsed[0]]
    if is_mixed or grid.options.start_date is not None:
        raise InstanceError(
            f"{grid.place(elapsed[0])}: {title!r} is in calendar time: {ELAPSED_CAUSE}. If work "
            f"goes on every day, give --days-per-week {_WHOLE_WEEK}"
        )
    grid.doubts.append(
        f"{title!r} is in calendar time, and is NOT converted to working time: if work goes on "
        f"every day, give --days-per-week {_WHOLE_WEEK}"
    )


def _check_estimates(grid: Grid, spans: list[Span], faults: dict[int, InstanceError]) -> None:
    """The planned duration lies between the optimistic and the pessimistic one."""
    planned = grid.sheet.columns["duration"]
    minutes = grid.options.minutes

    def length(span: Span) -> Fraction:
        return span.amount * minutes[span.unit or "days"]

    for topic, sign in ("optimistic", 1), ("pessimistic", -1):
        for k in grid.about(topic):
            if grid.topics[planned] != "likely" and not grid.settled[k]:
                continue  # The table has a planned duration of its own.
            grid.use(k)
            grid.notes.append(f"of the estimates, planned with {grid.header[planned]!r}")
            estimates = _read_column(grid, k, f"the {topic} duration")
            for i, (row, cells) in enumerate(grid.mode_rows):
                if cells[k].casefold() in NOTHING or i in faults:
                    continue
                if i in estimates.faults:
                    faults[i] = estimates.faults[i]
                elif sign * length(estimates.spans[i]) > sign * length(spans[i]):
                    faults[i] = InstanceError(
                        f"row {row}: the estimates are out of order: the {topic} one is "
                        f"{cells[k]!r}, and the most likely {cells[planned]!r}"
                    )
