"""A workbook's further sheets. Those of links, assignments or capacities are applied."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ...errors import InputError, InstanceError
from ...model.limits import check_arcs
from ..account import listing, quoted
from .cells import NOTHING
from .columns.named import Assignment
from .grid import Grid, find
from .headings import LINKS
from .network import Network, WrittenLink
from .network.references import Unknown
from .options import ReadOptions
from .page import Page, describe_error, is_error
from .sheet import Sheet, at, find_sheet, heading
from .values.amounts import Amount, read_amount, read_capacity
from .values.link_types import read_type
from .values.spans import elapsed_unit, is_elapsed, unit_in

_TASK = "activityid taskid task activity taskname activityname id"
_RESOURCE = "resourcename resourceid resource resources rsrcid"
# For each kind of sheet, its roles with their headings. It must have the first two.
_LINK_LIST = {
    "before": "predecessor predecessors predecessorid predecessoractivityid predtaskid from "
    "fromid fromtask fromactivity source before dependson",
    "after": f"successor successors successorid successoractivityid to toid totask toactivity "
    f"target after {_TASK}",
    "type": "relationshiptype linktype dependencytype type relationship relation predtype",
    "lag": "lag lagdays laghours lagtime laghrcnt",
}
_ASSIGNMENTS = {
    "resource": f"{_RESOURCE} assignedto",
    "activity": _TASK,
    "amount": "units assignmentunits amount quantity demand load allocation",
    "rate": "budgetedunitstime plannedunitstime remainingunitstime unitstime budgetedunits work",
    "type": "resourcetype",
}
_CAPACITIES = {
    "capacity": "capacity maxunits available availability limit",
    "resource": f"{_RESOURCE} name id",
}


@dataclass
class Additions:
    links: list[WrittenLink] = field(default_factory=list)
    assignments: list[tuple[int, Assignment]] = field(default_factory=list)  # by `Grid.rows`
    capacities: dict[str, Amount] = field(default_factory=dict)  # by names in lower case


def _table_in(page: Page, roles: dict[str, str]) -> Sheet | None:
    needed = set(list(roles)[:2])
    spellings = {role: words.split() for role, words in roles.items()}
    return find_sheet(page.rows, spellings, needed.issubset)


def is_project(page: Page, options: ReadOptions) -> bool:
    sheet = find(page.rows, options)
    return sheet is not None and "duration" in sheet.columns


def gives_links(page: Page, options: ReadOptions) -> bool:
    return _table_in(page, _LINK_LIST) is not None and not is_project(page, options)


def read_other_sheets(grid: Grid, network: Network, pages: Sequence[Page]) -> Additions:
    """Beside a second project it is unclear whose a sheet is, so then none is applied,
    but for links to a table that has none.
    """
    additions = Additions()
    is_alone = not any(is_project(page, grid.options) for page in pages)
    lacks_links = not any(map(grid.filled, grid.having(*LINKS)))
    unread = []
    for page in pages:
        is_ours = is_alone or (lacks_links and gives_links(page, grid.options))
        if not (is_ours and _add(additions, grid, network, page)):
            unread.append(page.name)
    if unread and grid.options.sheet is None:
        grid.doubts.append(
            f"read the sheet {grid.page.name!r}, and NOT {listing(unread)} "
            f"(--sheet {quoted(grid.page.name)} settles it)"
        )
    grid.given_capacities |= additions.capacities.keys()
    return additions


def _add(additions: Additions, grid: Grid, network: Network, page: Page) -> bool:
    """Whether the sheet is applied. One that should be, but cannot, needs `--sheet`."""
    for what, roles in (
        ("links", _LINK_LIST),
        ("capacities", _CAPACITIES),
        ("assignments", _ASSIGNMENTS),
    ):
        sheet = _table_in(page, roles)
        if sheet is None:
            continue
        reader = _Reader(grid, network, page, sheet)
        try:
            if what == "links" and reader.names_activities("before"):
                additions.links += reader.links()
            elif what == "capacities":
                additions.capacities |= reader.capacities()
            elif what == "assignments" and reader.is_only_source_of_demands():
                additions.assignments += reader.assignments()
            else:
                continue
        except InputError as cause:
            if grid.options.sheet is None:
                raise InstanceError(
                    f"sheet {page.name!r}, {cause}. To plan without its {what}, give "
                    f"--sheet {quoted(grid.page.name)}"
                ) from None
            grid.doubts.append(f"the {what} of sheet {page.name!r} are NOT applied: {cause}")
        else:
            grid.notes.append(f"took {what} from the sheet {page.name!r}")
        return True
    return False


class _Reader:
    def __init__(self, grid: Grid, network: Network, page: Page, sheet: Sheet) -> None:
        self._grid = grid
        self._network = network
        self._page = page
        self._sheet = sheet
        self._by_name = network.labels.links_by(grid.column(grid.one("name")))

    def names_activities(self, role: str) -> bool:
        """Whether any of its rows does, so that the sheet is about this project at all."""
        for _, cells in self._sheet.rows():
            try:
                if self._rows_named(cells[self._sheet.columns[role]], role):
                    return True
            except Unknown:
                continue
        return False

    def is_only_source_of_demands(self) -> bool:
        has_lists = any(map(self._grid.filled, self._grid.having("resources")))
        return not has_lists and self.names_activities("activity")

    def links(self) -> list[WrittenLink]:
        k = self._sheet.columns.get("lag")
        title = "" if k is None else self._sheet.header[k]
        unit = "hours" if heading(title) == "laghrcnt" else unit_in(title)
        if is_elapsed(title):
            unit = elapsed_unit(unit)
        links = []
        for row, cells in self._entries():
            place = f"sheet {self._page.name!r}, row {row}"
            with at(row):
                kind = read_type(cells["type"]) if cells["type"] else None
                successors = self._rows_named(cells["after"], "successor")
                for before in self._rows_named(cells["before"], "predecessor"):
                    lag = self._network.lag(
                        cells["lag"] or "0", before, unit or self._grid.unit_of(None)
                    )
                    links += [WrittenLink(before, after, kind, lag, place) for after in successors]
                check_arcs(len(links))
        return links

    def assignments(self) -> list[tuple[int, Assignment]]:
        rate = self._sheet.columns.get("rate")
        if rate is not None and "amount" not in self._sheet.columns:
            raise InputError(
                f"row {self._sheet.header_row}: {self._sheet.header[rate]!r} is not read: give "
                "each demand in a column 'units'"
            )
        found = []
        for row, cells in self._entries():
            if cells["resource"] and heading(cells["type"]) not in ("material", "cost"):
                with at(row):
                    amount = read_amount(cells["amount"] or "1", "the amount")
                    rows = self._rows_named(cells["activity"], "activity")
                found += [(j, Assignment(cells["resource"], amount)) for j in rows]
        return found

    def capacities(self) -> dict[str, Amount]:
        found = {}
        for row, cells in self._entries():
            if cells["capacity"]:
                with at(row):
                    amount = read_capacity(cells["capacity"], cells["resource"], False)
                found[cells["resource"].casefold()] = amount
        return found

    def _entries(self) -> Iterator[tuple[int, defaultdict[str, str]]]:
        """Each row's cells by their roles. One that is missing or says nothing is empty."""
        for row, cells in self._sheet.rows():
            entry = defaultdict[str, str](str)
            for role, k in self._sheet.columns.items():
                if is_error(cells[k]):
                    raise InputError(describe_error(row, k, cells[k]))
                entry[role] = "" if cells[k].casefold() in NOTHING else cells[k]
            yield row, entry

    def _rows_named(self, cell: str, what: str) -> list[int]:
        try:
            references = self._network.labels.usual.resolve(cell, what)
        except Unknown:
            references = self._by_name.resolve(cell, what)
        if any(own.kind is not None for own in references):
            raise InputError(f"the {what} {cell!r} needs its type and lag in columns of their own")
        return [own.row for own in references]
