"""How long a table says that its project takes. A longer critical path betrays a misreading."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from itertools import pairwise

from ....errors import InputError
from ..columns.axis import Axis
from ..sheet import heading
from ..values.spans import Span, read_span
from . import Plan

_TOTAL_DURATION = re.compile(r"(total|project|overall)+(duration|length)|gesamtdauer|dureetotale")
_EARLIEST_FINISH = re.compile(r"(earliest|early)(finish|end)\w*|ef")


def compare_with_stated_length(plan: Plan, axis: Axis) -> None:
    grid = plan.grid
    for source, span in [*_by_finishes(plan, axis), *_by_totals(plan)]:
        stated = plan.scale.exact(span)
        ours = plan.without_resources.critical_path
        if 0 < stated < ours:
            unit = plan.scale.unit or span.unit
            grid.doubts.append(
                f"the critical path of {f'{ours} {unit}'.strip()} is longer than the "
                f"{float(stated):g} that {source}: check that summaries, links, units and "
                "--days-per-week are read as you mean them"
            )
            return


def _by_finishes(plan: Plan, axis: Axis) -> Iterator[tuple[str, Span]]:
    grid = plan.grid
    results = [k for k in grid.about("result") if _EARLIEST_FINISH.match(heading(grid.header[k]))]
    for k in (grid.about("finish") or results)[:1]:
        source = f"the table's {grid.header[k]!r} gives"
        # Where days and months may be swapped, the longer reading counts.
        days = [_working_days(plan, axis, k, order) for order in axis.orders]
        if any(days):
            yield source, Span(max(days), "days")
            continue
        spans = [_span_in(plan, cell, k) for cell in set(grid.filled(k)) if ":" not in cell]
        if spans:
            yield source, max(spans, key=plan.scale.exact)


def _working_days(plan: Plan, axis: Axis, finishes: int, day_first: bool) -> int:
    """From the first start to the end of the last finish, or 0 if either is unknown."""
    options = plan.grid.options
    given = options.calendar("days")
    starts = axis.dates(plan.grid.about("start"), day_first) + ([given.start] if given else [])
    last = max(axis.dates([finishes], day_first), default=date.max)
    if not starts or last == date.max:
        return 0
    return options.calendar_from(min(starts), "days").days_until(last + timedelta(1))


def _by_totals(plan: Plan) -> Iterator[tuple[str, Span]]:
    """A row of totals, a summary of the whole project, or a line above the header."""
    grid = plan.grid
    k = grid.sheet.columns["duration"]
    whole = [j for j, members in plan.summaries.items() if len(members) == len(plan.work)]
    for row, cells in *grid.sorted.totals, *(grid.rows[j] for j in whole):
        yield f"row {row} gives as the total duration", _span_in(plan, cells[k], k)
    for row, cells in grid.sheet.above():
        words = [word.strip() for cell in cells for word in cell.split(":") if word.strip()]
        for label, value in pairwise(words):
            if _TOTAL_DURATION.fullmatch(heading(label)):
                yield f"row {row} gives as the total duration", _span_in(plan, value, k)


def _span_in(plan: Plan, cell: str, column: int) -> Span:
    """What is no length of working time states nothing."""
    with suppress(InputError):
        span = read_span(cell, "", plan.grid.options.minutes, plan.grid.unit_of(column))
        if not span.is_elapsed:
            return span
    return Span(0)
