"""Deadlines, and planning tools' date constraints, which become release times and deadlines."""

from collections.abc import Iterator
from fractions import Fraction
from math import floor
from typing import NamedTuple

from ....errors import InputError, InstanceError
from ....model.arguments import Arguments
from ....model.parts.activities import NO_DEADLINE
from ...account import column_option
from ...planning.constraints import (
    FINISH_BY,
    FINISH_NOT_BEFORE,
    FINISH_ON,
    START_BY,
    START_NOT_BEFORE,
    START_ON,
    Kind,
)
from ..cells import NOTHING
from ..columns.axis import Axis, NoOrigin
from ..grid import Grid
from ..sheet import heading
from ..values.spans import Span
from . import Plan

# As Microsoft Project and Primavera P6 name them.
_KINDS = {
    word: kind
    for kind, words in {
        START_NOT_BEFORE: "startnoearlierthan snet startonorafter csmsoa anfangnichtfruherals "
        "debutauplustotle nocomenzarantesdel naoiniciarantesde",
        FINISH_BY: "finishnolaterthan fnlt finishonorbefore csmeob endenichtspaterals",
        FINISH_NOT_BEFORE: "finishnoearlierthan fnet finishonorafter csmeoa endenichtfruherals",
        START_BY: "startnolaterthan snlt startonorbefore csmsob anfangnichtspaterals",
        START_ON: "muststarton mso starton mandatorystart csmso csmandstart mussanfangenam",
        FINISH_ON: "mustfinishon mfo finishon mandatoryfinish csmeo csmandfin mussendenam",
    }.items()
    for word in words.split()
}
_FREE = (
    "assoonaspossible", "asap", "sofruhwiemoglich", "desquepossible", "loantesposible",
    "omaisbrevepossivel",
)  # fmt: skip


class Constraint(NamedTuple):
    row: int  # its index in `Grid.rows`
    column: int  # that gives its kind
    kind: Kind
    time: Span


def read_constraints(grid: Grid, axis: Axis, left_out: set[int]) -> list[Constraint]:
    found = []
    for k, dates, kinds in _columns(grid):
        for j, (row, cells) in enumerate(grid.rows):
            kind = kinds[j]
            if kind is None or j in left_out:
                continue
            try:
                time = axis.time(cells[dates], "the time", dates, kind.is_of_finish)
            except InputError as cause:
                if kind.is_earliest or grid.roles[k] == "deadline":
                    settle = column_option(grid.header[k], "ignore")
                    conjunction = "," if isinstance(cause, NoOrigin) else ": mend it,"
                    raise InstanceError(
                        f"row {row}: in {grid.header[dates]!r}, {cause}{conjunction} or {settle}"
                    ) from None
                grid.doubt_column(k, f"looks like a constraint, which is NOT applied where {cause}")
            else:
                found.append(Constraint(j, k, kind, time))
                if kind.is_latest and axis.is_before_start(cells[dates]):
                    grid.doubt_column(
                        k, "has a latest date before the start, which counts as time 0"
                    )
    return found


def _columns(grid: Grid) -> Iterator[tuple[int, int, list[Kind | None]]]:
    """Each column of constraints, the one with its dates, and the kind in each row."""

    def where_filled(k: int, kind: Kind) -> list[Kind | None]:
        return [None if cell.casefold() in NOTHING else kind for cell in grid.column(k)]

    for k in grid.having("deadline") + grid.about("due"):
        yield k, k, where_filled(k, FINISH_BY)
    for k in grid.about("earliest"):
        kinds = where_filled(k, START_NOT_BEFORE)
        # Beside latest starts or slack, a full column of earliest starts is a result too.
        if not (grid.about("result") and all(kinds)):
            yield k, k, kinds

    dates = grid.about("constraint date")
    has_kinds = any(topic == "constraint" for topic in grid.topics)
    for k in [] if has_kinds else dates:
        if grid.filled(k):
            grid.doubt_column(
                k, "looks like a constraint, which is NOT applied: its type is missing"
            )
    for place, k in enumerate(grid.about("constraint")):
        named = {heading(cell) for cell in grid.filled(k)}.difference(_FREE)
        has_dates = place < len(dates)
        if named - _KINDS.keys() or (named and not has_dates):
            grid.doubt_column(k, "has a constraint that is NOT applied")
        if has_dates and named:
            grid.use(dates[place])
            yield k, dates[place], [_KINDS.get(heading(cell)) for cell in grid.column(k)]


def with_earliest_times(plan: Plan, constraints: list[Constraint]) -> Plan:
    """If none of them binds, the plan stays as it is."""
    grid = plan.grid
    releases: dict[int, int | Fraction] = {}
    binding = set()
    for j, k, kind, time in constraints:
        if not kind.is_earliest:
            continue
        release = plan.scale.exact(time)
        if kind.is_of_finish:
            duration = _fixed_duration(plan, j)
            if duration is None:
                grid.doubt_column(
                    k, "holds back a finish whose duration is open, which is NOT applied"
                )
                continue
            release -= duration
        releases[j] = max(release, releases.get(j, 0))
        if release > plan.start_of(j) or not plan.has_exact_times:
            binding.add(k)
    if not binding or _are_starts_from_one(plan, releases):
        return plan
    for k in binding:
        grid.use(k)
        grid.notes.append(f"applied {grid.header[k]!r} as earliest starts")
    return plan.with_releases({j: Span(time, plan.scale.unit) for j, time in releases.items()})


def _are_starts_from_one(plan: Plan, releases: dict[int, int | Fraction]) -> bool:
    """Some textbooks' earliest starts, which are results, count from 1."""
    is_whole = len(plan.work) > 1 and releases.keys() >= set(plan.work)
    is_undated = plan.grid.options.start_date is None
    return is_whole and is_undated and all(releases[j] == plan.start_of(j) + 1 for j in plan.work)


def deadlines_of(plan: Plan, constraints: list[Constraint]) -> Arguments:
    """A summary's deadline holds for all its members."""
    grid = plan.grid
    deadlines = [NO_DEADLINE] * len(plan.work)
    applied = set()
    for j, k, kind, time in constraints:
        if not kind.is_latest or j in plan.left_out:
            continue
        deadline = floor(plan.scale.exact(time))
        if not kind.is_of_finish:
            duration = _fixed_duration(plan, j)
            if duration is None:
                grid.doubt_column(k, "hurries a start whose duration is open, which is NOT applied")
                continue
            deadline += duration
        applied.add(k)
        for i in plan.summaries.get(j, [j]):
            deadlines[plan.number[i]] = min(deadlines[plan.number[i]], deadline)
    for k in sorted(applied.difference(grid.having("deadline"))):
        grid.use(k)
        grid.notes.append(f"applied {grid.header[k]!r} as deadlines")
    return Arguments(deadlines=deadlines) if applied else Arguments()


def _fixed_duration(plan: Plan, j: int) -> int | None:
    """None for a summary, and for a row whose modes or dates change it."""
    if j in plan.summaries or plan.written.durations.spans[plan.grid.modes[j][0]].is_elapsed:
        return None
    durations = {plan.durations[i] for i in plan.grid.modes[j]}
    return durations.pop() if len(durations) == 1 else None
