"""What the user must be told of a finished plan."""

from collections.abc import Iterable

from ...account import listing
from ..columns.kinds import SPANNING, Kinds
from . import Plan

# A cell that is lost from a column on these topics may change the schedule.
_BEARING = (
    "resource", "resources", "assignments", "load", "active", "inactive", "kind", "earliest",
    "constraint", "constraint date", "due", "from", "to",
)  # fmt: skip


def refuse_lost_cells(plan: Plan) -> None:
    grid = plan.grid
    rows = {grid.mode_rows[i][0] for i in plan.durations}
    grid.sorted.refuse_lost_cells(grid.about(*_BEARING) + grid.having("progress"), rows)
    columns = [lost.column for lost in grid.sorted.lost_cells]
    titles = dict.fromkeys(grid.header[k] for k in columns if not grid.settled[k])
    if titles:
        grid.notes.append(f"took the errors in {listing(list(titles))} for empty cells")


def account_for_rows(plan: Plan, kinds: Kinds, busy: set[int]) -> None:
    grid = plan.grid
    account = grid.account
    account.notes += plan.notes
    account.summaries = len(plan.summaries)
    account.rows_left_out += len(plan.left_out)

    def named(rows: Iterable[int]) -> str:
        return listing([plan.written.ids[j] for j in sorted(rows)])

    by_reason: dict[str, list[int]] = {}
    for j in sorted(plan.left_out):
        by_reason.setdefault(kinds.left_out.get(j, "part of such rows"), []).append(j)
    for reason, rows in by_reason.items():
        account.notes.append(f"left out with their links, as {reason}: {named(rows)}")
    if plan.summaries:
        account.notes.append(f"summary rows, which are no work: {named(plan.summaries)}")
    spanning = {j for j, reason in kinds.left_out.items() if reason == SPANNING}
    holding = busy & {*plan.summaries, *spanning}
    if holding:
        account.doubts.append(
            f"the resources of {named(holding)} are NOT applied, since those rows only span others"
        )


def account_for_elapsed_time(plan: Plan) -> None:
    if plan.projection:
        plan.grid.account.take_projection(plan.projection, [plan.written.ids[j] for j in plan.work])


def account_for_links(plan: Plan, busy: set[int]) -> None:
    grid = plan.grid
    if not plan.written.links and len(plan.work) > 1:
        grid.doubts.append(
            "the table has NO links, so no activity waits for another: they belong in a column "
            "'predecessors', or in one that --column 'HEADING=predecessors' names"
        )
    for message, may_cost_time in plan.expansion.choices(not busy.isdisjoint(plan.work)):
        if may_cost_time:
            grid.doubts.append(message)
        else:
            grid.notes.append(message)
