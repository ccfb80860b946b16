"""Tests the rows that only look like summaries. A summary lasts as long as its members do."""

from ....errors import InstanceError
from ...account import column_option, listing
from ..cells import NOTHING
from ..columns.outline import Below, Outline, Sign
from . import Plan, Written


def settle_outline(written: Written, outline: Outline, busy: set[int]) -> Plan:
    """The plan with the summaries that hold. `busy` rows have demands."""
    below = dict(outline.below)
    timed = {j: sign for j, sign in outline.guesses.items() if _has_duration(written, j)}
    may_be_work = [
        j for j in outline.guesses if written.grid.modes[j][0] not in written.durations.faults
    ]
    rejected = _linked_to_members(written, {j: below[j] for j in may_be_work})
    # A numbered step with resources of its own is work, whatever is numbered below it.
    rejected |= {j for j, sign in outline.guesses.items() if sign is Sign.CODE and j in busy}
    while True:
        below = {j: rows for j, rows in below.items() if j not in rejected}
        open_guesses = {j: sign for j, sign in timed.items() if j in below}
        try:
            plan = Plan(written, below)
            failing = {j for j, sign in open_guesses.items() if not _holds(plan, j, sign)}
        except InstanceError:  # such as a cycle, which the table may not have without the guesses
            if not open_guesses:
                raise
            failing = set(open_guesses)
        if not failing:
            break
        # A summary's span may come right once a row within it counts as work.
        rejected |= {j for j in failing if failing.isdisjoint(below[j])}

    if outline.is_by_wbs:
        _doubt_long_summaries(plan)
    if rejected:
        rows = sorted(rejected)
        written.grid.doubts.append(
            f"took {listing([written.ids[j] for j in rows])} for work, though "
            f"{outline.guesses[rows[0]].value} would make a summary of such a row: its duration, "
            "links or resources are not a summary's. A column 'summary' with yes or no settles it"
        )
    return plan


def _doubt_long_summaries(plan: Plan) -> None:
    """A WBS says which rows are summaries, unless it names the folders of rows that are work."""
    written = plan.written
    timed = [j for j in plan.summaries if _has_duration(written, j)]
    odd = [written.ids[j] for j in timed if not _holds(plan, j, Sign.INDENT)]
    if odd:
        title = plan.grid.header[plan.grid.having("wbs")[0]]
        plan.grid.doubts.append(
            f"took {listing(odd)} for summaries by {title!r}, though their durations are not "
            f"their members': if they are work, give {column_option(title, 'ignore')}"
        )


def _has_duration(written: Written, j: int) -> bool:
    i = written.grid.modes[j][0]
    return bool(written.durations.spans[i].amount)


def _linked_to_members(written: Written, below: Below) -> set[int]:
    members = {j: set(rows) for j, rows in below.items()}
    plain = [link for link in written.links if not link.kind] if below else []
    pairs = [pair for link in plain for pair in (link[:2], link[1::-1])]
    return {j for j, other in pairs if other in members.get(j, ())}


def _holds(plan: Plan, j: int, sign: Sign) -> bool:
    """Its duration is its members' span, or their sum, or it has their dates or no name."""
    members = plan.summaries.get(j)
    if not members or _shares_dates(plan, j, members) or _is_band(plan, j, members):
        return True
    grid = plan.grid
    stated = plan.scale.exact(plan.written.durations.spans[grid.modes[j][0]])
    lengths = [plan.durations[grid.modes[i][0]] for i in members]
    span = plan.finish_of(j) - plan.start_of(j)
    if sign is Sign.PROJECT:
        return stated >= max(lengths)
    if sign in (Sign.INDENT, Sign.TYPE):  # These are meant as an outline, which may be levelled.
        return max(lengths) <= stated <= max(span, sum(lengths))
    return stated in (span, sum(lengths))


def _shares_dates(plan: Plan, j: int, members: list[int]) -> bool:
    grid = plan.grid
    columns = grid.about("start")[:1] + grid.about("finish")[:1]
    own = grid.rows[j][1]
    return len(columns) == 2 and all(
        own[k].casefold() not in NOTHING and any(grid.rows[i][1][k] == own[k] for i in members)
        for k in columns
    )


def _is_band(plan: Plan, j: int, members: list[int]) -> bool:
    """Primavera shows a folder with its name in place of an id."""
    k = plan.grid.one("name")
    rows = plan.grid.rows
    return k is not None and not rows[j][1][k] and all(rows[i][1][k] for i in members)
