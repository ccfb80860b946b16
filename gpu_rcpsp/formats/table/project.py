"""A user's own project: one row per activity. Every column is used, or named as ignored."""

from collections.abc import Sequence
from itertools import islice

from ...errors import InputError, InstanceError
from ...model.arguments import Arguments
from ...model.instance import Instance
from ..account import Account, listing
from ..planning.projection import delayable
from . import headings, other_sheets
from .cells import count_filled
from .columns import unknown
from .columns.axis import Axis
from .columns.durations import read_durations
from .columns.kinds import read_kinds
from .columns.named import assignments_by_row
from .columns.outline import find_outline
from .columns.resources import Resource, read_resources
from .grid import Grid, find
from .network import Network
from .options import ReadOptions
from .page import Page
from .plan import Written, remarks
from .plan.amounts import tabulate
from .plan.constraints import deadlines_of, read_constraints, with_earliest_times
from .plan.guesses import settle_outline
from .plan.stated import compare_with_stated_length
from .sheet import SEPARATORS, Sheet, Source, records

_NEEDED = "a table needs the columns id (or name), duration and predecessors"
_FIRST_ROWS = 9  # among which a header is looked for, to show it in an error
_SETTLE = "--column HEADING=ROLE says what a column is"


def recognises(head: Source, options: ReadOptions, others: Sequence[Page] = ()) -> bool:
    """A table of results may have names and durations too, but it has no links.

    `others` are the workbook's other sheets.
    """
    sheet = find(head, options)
    if sheet is None:
        return False
    results = [title for title in sheet.header if title.casefold() in ("start", "makespan")]
    is_settled = all(headings.is_settled(title, options.columns or {}) for title in results)
    if _has_links(sheet) or is_settled:
        return True
    return any(other_sheets.gives_links(page, options) for page in others)


def _has_links(sheet: Sheet) -> bool:
    return any(role in sheet.columns for role in headings.LINKS)


def what_is_lacking(head: Source, options: ReadOptions) -> str | None:
    """For what has columns but is not recognised: the headings found and those needed."""
    sheet = find(head, options)
    if sheet:
        header = sheet.header
        cause = "it has start times but no links, as a schedule does"
    else:
        separators = SEPARATORS if isinstance(head, str) else [""]
        header = max((_likely_header(head, separator) for separator in separators), key=len)
        cause = "no row has known headings"
    if len(header) < 2 or not "".join(header[:50]).isprintable():
        return None
    return f"{cause}: found {listing(header)}, but {_NEEDED}; {_SETTLE}"


def _likely_header(head: Source, separator: str) -> list[str]:
    """The first row if it has several headings, and else the fullest of the first few."""
    try:
        rows = [cells for _, cells in islice(records(head, separator, False), _FIRST_ROWS)]
    except InputError:
        return []
    if rows and count_filled(rows[0]) >= 2:
        return rows[0]
    return max(rows, key=count_filled, default=[])


def parse(
    source: Source,
    options: ReadOptions,
    account: Account,
    page: Page | None = None,
    others: Sequence[Page] = (),
) -> Arguments:
    """`page` is the workbook's sheet that `source` is from, and `others` its other sheets."""
    grid = _grid_of(source, page or Page(), options, account)
    kinds = read_kinds(grid)
    durations = read_durations(grid, kinds.milestones, kinds.done)
    network = Network(grid, durations.spans)
    additions = other_sheets.read_other_sheets(grid, network, others)
    links = network.links() + additions.links

    assignments = assignments_by_row(grid)
    for j, assignment in additions.assignments:
        for i in grid.modes[j]:
            assignments[i].append(assignment)
    has_links = bool(links or grid.having(*headings.LINKS))
    unknown.settle_columns(grid, network.are_ids, has_links)
    resources = read_resources(grid, assignments)
    busy = _rows_with_demands(grid, resources)

    axis = Axis(grid)
    written = Written(
        grid=grid,
        ids=network.ids,
        durations=durations,
        links=links,
        releases=list(enumerate(axis.releases(grid.rows))),
        capacity_times=axis.releases(grid.capacity_rows),
        left_out=set(kinds.left_out),
        axis=axis,
    )
    plan = settle_outline(written, find_outline(grid, network.ids, kinds), busy)
    remarks.refuse_lost_cells(plan)
    constraints = read_constraints(grid, axis, plan.left_out)
    plan = with_earliest_times(plan, constraints)
    amounts = Arguments()
    if not options.ignore_resources:
        amounts = tabulate(plan, resources, additions.capacities)
    compare_with_stated_length(plan, axis)
    if plan.projection:
        delayed = delayable(Instance(**(amounts | plan.arguments())))
        if delayed:
            plan = plan.with_delayed(delayed)

    deadlines = deadlines_of(plan, constraints)
    remarks.account_for_elapsed_time(plan)
    remarks.account_for_rows(plan, kinds, busy)
    remarks.account_for_links(plan, busy)
    unknown.name_the_ignored(grid)
    return amounts | plan.arguments() | deadlines | plan.estimates()


def _grid_of(source: Source, page: Page, options: ReadOptions, account: Account) -> Grid:
    sheet = find(source, options)
    if sheet is None or "duration" not in sheet.columns:
        found = f"found {listing(sheet.header)}, but " if sheet else ""
        raise InstanceError(f"the header has no 'duration' column: {found}{_NEEDED}; {_SETTLE}")
    grid = Grid(sheet, page, options, account)
    if not grid.rows:
        raise InstanceError("there are no activities")
    return grid


def _rows_with_demands(grid: Grid, resources: list[Resource]) -> set[int]:
    demanding = {i for resource in resources for i, amount in resource.demands.items() if amount}
    return {j for j, own in enumerate(grid.modes) if demanding.intersection(own)}
