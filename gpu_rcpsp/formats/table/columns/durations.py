"""A table's durations, with its three-point estimates and its progress."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from math import ceil
from typing import NamedTuple

from ....errors import InputError, InstanceError
from ....model.working_time import DAYS_PER_WEEK
from ..cells import NOTHING
from ..grid import Grid
from ..sheet import at
from ..values.spans import NEEDS_DATES, Span, any_unit_named, is_elapsed, read_span, unit_in

_WORDS = {"optimistic": "optimistic", "likely": "most likely", "pessimistic": "pessimistic"}


class Estimate(NamedTuple):
    optimistic: Span
    likely: Span
    pessimistic: Span


class Durations(NamedTuple):
    """By index in `Grid.mode_rows`. A row that is no work need not have a duration."""

    spans: list[Span]
    faults: dict[int, InstanceError]
    estimates: Sequence[Estimate] = ()  # for every row, or for none


def read_durations(grid: Grid, milestones: set[int], done: dict[int, Fraction]) -> Durations:
    """`milestones` and `done`, the share of a row that is finished, go by `Grid.rows`."""
    k = grid.sheet.columns["duration"]
    _check_elapsed(grid)
    spans, faults, _ = _read_column(grid, k, "the duration")
    for j in milestones:
        for i in grid.modes[j]:
            if grid.mode_rows[i][1][k].casefold() in NOTHING:
                faults.pop(i, None)
    estimates = _read_estimates(grid, spans, faults)
    for j, share in done.items():
        for i in grid.modes[j] if share else ():
            amount, unit = spans[i]
            spans[i] = Span(min(ceil(amount * (1 - share)), amount), unit)
            if estimates:
                left = (Span(own.amount * (1 - share), own.unit) for own in estimates[i])
                estimates[i] = Estimate(*left)
    return Durations(spans, faults, estimates)


def _read_column(grid: Grid, k: int, what: str) -> Durations:
    default = grid.unit_of(k)
    minutes = grid.options.minutes
    units = grid.one("unit")

    @cache
    def span_of(cell: str, word: str) -> Span:
        unit = default if word.casefold() in NOTHING else any_unit_named(word)
        if unit is None:
            raise InputError(f"the unit {word[:40]!r} is none of {', '.join(minutes)}")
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
    """Without dates, calendar days will do as long as they are not mixed with working time."""
    moments = "release", "deadline"
    columns = [k for k in grid.having("duration", "lag", *moments) if grid.filled(k)]
    elapsed = [k for k in columns if grid.roles[k] not in moments and is_elapsed(grid.header[k])]
    if not elapsed or grid.options.has_days_off or grid.options.days_per_week == DAYS_PER_WEEK:
        return
    has_other_units = any(k not in elapsed and unit_in(grid.header[k]) for k in columns)
    is_mixed = has_other_units or grid.sheet.columns["duration"] not in elapsed
    title = grid.header[elapsed[0]]
    if is_mixed:
        raise InstanceError(
            f"{grid.place(elapsed[0])}: {title!r} is in calendar time: {NEEDS_DATES}. If work "
            f"goes on every day, give --days-per-week {DAYS_PER_WEEK}"
        )
    grid.doubts.append(
        f"{title!r} is in calendar time, and is NOT converted to working time: give --start-date, "
        f"or if work goes on every day, --days-per-week {DAYS_PER_WEEK}"
    )


def _read_estimates(
    grid: Grid, planned: list[Span], faults: dict[int, InstanceError]
) -> list[Estimate]:
    """A most likely duration that is not given is the planned one, and so is a bound the most
    likely one. A row whose estimates are faulty joins `faults`."""
    columns = _columns_of_estimates(grid)
    if not columns:
        return []
    duration = grid.sheet.columns["duration"]
    grid.notes.append(f"of the estimates, planned with {grid.header[duration]!r}")

    def read(topic: str, otherwise: list[Span]) -> list[Span]:
        if topic not in columns:
            return otherwise
        k = columns[topic]
        grid.use(k)
        spans, own_faults, _ = _read_column(grid, k, f"the {_WORDS[topic]} duration")
        for i, (_, cells) in enumerate(grid.mode_rows):
            if cells[k].casefold() in NOTHING:
                spans[i] = otherwise[i]
            elif i in own_faults:
                faults.setdefault(i, own_faults[i])
        if 0 < len(grid.filled(k)) < len(grid.rows):
            grid.notes.append(f"took an empty {grid.header[k]!r} for no uncertainty there")
        return spans

    likely = read("likely", planned)
    estimates = list(map(Estimate, read("optimistic", likely), likely, read("pessimistic", likely)))
    for i, estimate in enumerate(estimates):
        _check_order(grid, i, estimate, faults)
    return estimates


def _columns_of_estimates(grid: Grid) -> dict[str, int]:
    """By topic. There are none unless they give a range."""
    columns = {topic: k for topic in _WORDS for k in grid.about(topic)[:1]}
    return columns if columns.keys() - {"likely"} else {}


def _check_order(grid: Grid, i: int, estimate: Estimate, faults: dict[int, InstanceError]) -> None:
    """A number without a unit is in that of the row's most likely duration."""
    if any(span.is_elapsed for span in estimate):
        if len(set(estimate)) > 1:
            cause = "estimates cannot be in elapsed time: give them in working time"
            faults.setdefault(i, InstanceError(f"row {grid.mode_rows[i][0]}: {cause}"))
        return
    minutes = grid.options.minutes
    usual = estimate.likely.unit or "days"
    lengths = [span.amount * minutes[span.unit or usual] for span in estimate]
    if lengths != sorted(lengths):
        low, likely, high = (f"{float(own.amount):g} {own.unit}".strip() for own in estimate)
        fault = InstanceError(
            f"row {grid.mode_rows[i][0]}: the estimates are out of order: the optimistic one is "
            f"{low}, the most likely {likely} and the pessimistic {high}"
        )
        faults.setdefault(i, fault)
