"""A project table's cells, sorted into activities and capacities, with each column's role."""

import re
from itertools import accumulate

from ...errors import InstanceError
from ...model.limits import check_activities
from . import headings, modes
from .cells import NO, NOTHING, NUMBER, YES, count_filled
from .headings import LINKS
from .links import link_type
from .options import ReadOptions
from .sheet import Row, Sheet, Source, find_sheet, heading
from .times import unit_in, unit_named

_CAPACITY = re.compile(
    r"capacit(y|ies|es?)|availab(le|ility)|kapazitat(en)?|capacidad(e|es)?|disponibili(te|dad|dade)"
)
_BUDGET = re.compile(r"budgets?|nonrenewable|presupuestos?|orcamentos?")
_LINK_TYPE_HEADINGS = "type", "link", "relation", "typ", "tipo"
_NUMBER = re.compile(NUMBER)


def find(source: Source, options: ReadOptions) -> Sheet | None:
    def roles(header: list[str]) -> dict[str, int]:
        found = headings.roles_of(header, options.columns or {})
        return {role: found.index(role) for role in found if role}

    def enough(found: set[str]) -> bool:
        described = len(found & {"id", "name", "wbs", *LINKS})
        # Without durations it is still a project, and deserves an error that says so.
        return described > 0 if "duration" in found else described > 1 and "predecessors" in found

    return find_sheet(source, roles, enough)


class Grid:
    """`notes` collects what the user must be told, for one message."""

    def __init__(self, sheet: Sheet, options: ReadOptions, notes: list[str]) -> None:
        self.sheet = sheet
        self.header = sheet.header
        self.options = options
        self.notes = notes
        settled = options.columns or {}
        for title in settled if options.strict else ():
            if not any(headings.is_settled(own, {title: ""}) for own in self.header):
                raise InstanceError(
                    f"--column names {title!r}, but the headings are {self.listed()}"
                )
        self.roles = headings.roles_of(self.header, settled)
        self.settled = [headings.is_settled(title, settled) for title in self.header]
        self.rows: list[Row] = []
        self.capacity_rows: list[Row] = []
        self.budget_rows: list[Row] = []
        self.spacers: list[int] = []
        self._sort_rows()
        self.mode_rows = self.rows
        self._check_roles()
        # The rows of all modes in turn, and for each of `rows`, where its own are among them.
        self.modes = [range(j, j + 1) for j in range(len(self.rows))]
        if self.one("mode") is not None:
            self._fold_modes()
        check_activities(len(self.rows))

    def _check_roles(self) -> None:
        """A heading alone may mislead, so the cells below it have their say."""
        for k, role in enumerate(self.roles):
            if not self.settled[k] and not self._bears_out(k, role):
                self.roles[k] = ""
            elif not role and heading(self.header[k]) in _LINK_TYPE_HEADINGS:
                cells = self.filled(k)
                if cells and None not in map(link_type, cells):
                    self.roles[k] = "type"

    def _fold_modes(self) -> None:
        if not self.having("id", "name"):
            raise InstanceError("rows of modes need a column of ids or names")
        self.rows, groups = modes.fold(self.rows, self.roles, self.header)
        self.mode_rows = [row for own in groups for row in own]
        ends = list(accumulate(map(len, groups)))
        self.modes = list(map(range, [0, *ends], ends))
        if not all(cell.isdecimal() or not cell for cell in self.column(self.one("mode"))):
            self.notes.append("numbered each activity's modes from 1, in the order of their rows")

    def unit_of(self, k: int | None) -> str:
        """The unit in a column's heading, or else in that of the durations."""
        own = "" if k is None else unit_in(self.header[k])
        return own or unit_in(self.header[self.sheet.columns["duration"]])

    def listed(self) -> str:
        return listing(self.header)

    def place(self, k: int) -> str:
        return f"row {self.sheet.header_row}, column {k + 1}"

    def having(self, *roles: str) -> list[int]:
        return [k for k, role in enumerate(self.roles) if role in roles]

    def one(self, role: str) -> int | None:
        found = self.having(role)
        if len(found) > 1:
            first, second = (self.header[k] for k in found[:2])
            raise InstanceError(
                f"{self.place(found[1])}: {first!r} and {second!r} both give the {role}: "
                f"settle it with --column '{second}=ignore'"
            )
        return found[0] if found else None

    def column(self, k: int | None) -> list[str]:
        return ["" if k is None else cells[k] for _, cells in self.rows]

    def filled(self, k: int) -> list[str]:
        return [cells[k] for _, cells in self.mode_rows if cells[k].casefold() not in NOTHING]

    def has_capacity(self, k: int) -> bool:
        given = {name.strip().casefold() for name in self.options.capacities or {}}
        return self.header[k].casefold() in given or any(
            _NUMBER.match(cells[k]) for _, cells in self.capacity_rows + self.budget_rows
        )

    def _bears_out(self, k: int, role: str) -> bool:
        """A heading such as `Units` or `Level` may also name a resource, or mean something else."""
        if role in ("", "id", "name", "duration", "release", *LINKS):
            return True
        cells = self.filled(k)
        if role == "resources":
            return not all(map(_NUMBER.fullmatch, cells)) if cells else not self.has_capacity(k)
        if role == "mode":  # Where no activity has several rows, the heading means something else.
            labels = self.column(next(iter(self.having("id") or self.having("name")), None))
            repeats = any(labels) and (len(set(labels)) < len(labels) or not all(labels))
            return not self.has_capacity(k) and bool(cells) and (repeats or set(cells) == {"1"})
        if role == "unit" and cells and any(map(unit_named, cells)):
            return True
        if role == "summary":
            return all(
                cell.casefold() in {*YES, *NO, "0", "1"} for cell in cells
            ) and not self.has_capacity(k)
        if role == "level" and not all(map(_NUMBER.fullmatch, cells)):
            return False
        return role != "unit" and not self.has_capacity(k)

    def _sort_rows(self) -> None:
        for number, cells in self.sheet.above():
            if count_filled(cells) > 2 and any(map(_NUMBER.fullmatch, cells)):
                self.notes.append(f"ignored row {number}, which stands above the header")
        labels = self.having("id", "name", "wbs")
        links = self.having(*LINKS)
        for number, cells in self.sheet.rows(self.spacers):
            if cells[0] == self.header[0] and "defaultrole" in map(heading, cells):
                self.notes.append(f"ignored the list of people from row {number} on")
                break
            if self._gives_capacities(cells, labels, links):
                self.capacity_rows.append((number, cells))
            elif self._gives_budgets(cells, labels):
                self.budget_rows.append((number, cells))
            else:
                self.rows.append((number, cells))
            check_activities(len(self.rows) // (10 if "mode" in self.roles else 1))

    def _gives_budgets(self, cells: list[str], labels: list[int]) -> bool:
        """A summary row may be called "Budget" too, but it has an id of its own."""
        named = [heading(cells[k]) for k in labels if cells[k]]
        is_timeless = cells[self.sheet.columns["duration"]] in NOTHING
        return is_timeless and bool(named) and bool(_BUDGET.fullmatch(named[0]))

    def _gives_capacities(self, cells: list[str], labels: list[int], links: list[int]) -> bool:
        duration = cells[self.sheet.columns["duration"]]
        if re.search("[1-9]", duration) or not any(
            _CAPACITY.fullmatch(heading(cells[k])) for k in labels
        ):
            return False
        if duration in NOTHING:
            return True
        # A milestone may well be called "Available". It has links, or else uses no resource.
        amounts = (
            cell for cell, role in zip(cells, self.roles) if role in ("", "resource", "resources")
        )
        is_linked = any(cells[k].strip("-0.,") for k in links)
        return not is_linked and any(re.search("[1-9]", cell) for cell in amounts)


def listing(titles: list[str], most: int = 12) -> str:
    named = [repr(title[:30]) for title in titles if title]
    more = f" and {len(named) - most} more" if len(named) > most else ""
    return ", ".join(named[:most]) + more
