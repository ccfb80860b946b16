"""A project table's cells, with each column's role."""

import re
from itertools import accumulate

from ...errors import InstanceError
from ...model.limits import check_activities, check_modes
from ..account import Account, column_option, listing
from . import headings, modes
from .cells import NO, NOTHING, NUMBER, YES, count_filled
from .headings import LINKS
from .options import ReadOptions
from .page import Page, describe_error, is_error
from .rows import SortedRows, check_rows
from .sheet import Sheet, Source, find_sheet, heading
from .values.link_types import link_type
from .values.spans import elapsed_unit, is_elapsed, unit_in, unit_named

# The roles of columns that shape the whole table, in which no row may have an error.
_SHAPING = (
    "id", *LINKS, "type", "lag", "release", "deadline", "unit", "summary", "level", "wbs", "mode",
)  # fmt: skip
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
    """`account` collects what the user must be told."""

    def __init__(self, sheet: Sheet, page: Page, options: ReadOptions, account: Account) -> None:
        self.sheet = sheet
        self.page = page
        self.header = sheet.header
        self.options = options
        self.account = account
        self.notes = account.notes
        self.doubts = account.doubts
        settled = options.columns or {}
        for title in settled if options.strict else ():
            if not any(headings.is_settled(own, {title: ""}) for own in self.header):
                raise InstanceError(
                    f"--column names {title!r}, but the headings are {self.listed()}"
                )
        self.roles = headings.roles_of(self.header, settled)
        self.settled = [headings.is_settled(title, settled) for title in self.header]
        self.topics = headings.topics_of(self.header)
        self.accounted_for: set[int] = set()  # columns without a role that are used or warned of
        # By their names in lower case, the resources that have a capacity from elsewhere.
        self.given_capacities = {name.strip().casefold() for name in options.capacities or {}}
        self.sorted = SortedRows(sheet, self.roles)
        self.rows = self.sorted.activities
        self.capacity_rows = self.sorted.capacities
        self.budget_rows = self.sorted.budgets
        self._note_other_rows()
        self.mode_rows = self.rows
        self._check_roles()
        self._check_shaping_cells()
        # The rows of all modes in turn, and for each of `rows`, where its own are among them.
        self.modes = [range(j, j + 1) for j in range(len(self.rows))]
        if self.one("mode") is not None:
            self._fold_modes()
        check_rows(len(self.rows))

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
        # Until the summaries are known, only rows with several modes are sure to be activities.
        with_choice = [own for own in groups if len(own) > 1]
        check_activities(len(with_choice))
        check_modes(len(with_choice), max(map(len, groups)), 0)
        self.mode_rows = [row for own in groups for row in own]
        ends = list(accumulate(map(len, groups)))
        self.modes = list(map(range, [0, *ends], ends))
        if not all(cell.isdecimal() or not cell for cell in self.column(self.one("mode"))):
            self.notes.append("numbered each activity's modes from 1, in the order of their rows")

    def unit_of(self, k: int | None) -> str:
        """The unit in a column's heading, or else in that of the durations."""
        own = "" if k is None else self.unit_in(self.header[k])
        return own or self.unit_in(self.header[self.sheet.columns["duration"]])

    def unit_in(self, title: str) -> str:
        """A heading's calendar days differ from working days once there are dates and days off."""
        if self.options.has_days_off and is_elapsed(title):
            return elapsed_unit(unit_in(title))
        return unit_in(title)

    def listed(self) -> str:
        return listing(self.header)

    def place(self, k: int) -> str:
        return f"row {self.sheet.header_row}, column {k + 1}"

    def having(self, *roles: str) -> list[int]:
        return headings.columns_having(self.roles, *roles)

    def about(self, *topics: str) -> list[int]:
        """The columns on these topics, by the user's word, or by a heading that has no role."""
        return [
            k
            for k, (role, topic) in enumerate(zip(self.roles, self.topics))
            if role in topics or (not role and topic in topics and not self.has_capacity(k))
        ]

    def use(self, k: int) -> None:
        self.accounted_for.add(k)

    def doubt_column(self, k: int, cause: str) -> None:
        self.accounted_for.add(k)
        title = self.header[k]
        self.doubts.append(f"{title!r} {cause} ({column_option(title, 'ignore')} settles it)")

    def one(self, role: str) -> int | None:
        found = self.having(role)
        if len(found) > 1:
            first, second = (self.header[k] for k in found[:2])
            raise InstanceError(
                f"{self.place(found[1])}: {first!r} and {second!r} both give the {role}: "
                f"settle it with {column_option(second, 'ignore')}"
            )
        return found[0] if found else None

    def column(self, k: int | None) -> list[str]:
        return ["" if k is None else cells[k] for _, cells in self.rows]

    def filled(self, k: int) -> list[str]:
        return [cells[k] for _, cells in self.mode_rows if cells[k].casefold() not in NOTHING]

    def has_capacity(self, k: int) -> bool:
        return self.header[k].casefold() in self.given_capacities or any(
            _NUMBER.match(cells[k]) for _, cells in self.capacity_rows + self.budget_rows
        )

    def _bears_out(self, k: int, role: str) -> bool:
        """A heading such as `Units` or `Level` may also name a resource, or mean something else."""
        if role in ("", "id", "name", "duration", "release", "deadline", *LINKS):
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

    def _note_other_rows(self) -> None:
        for number, cells in self.sheet.above():
            if count_filled(cells) > 2 and any(map(_NUMBER.fullmatch, cells)):
                self.notes.append(f"ignored row {number}, which stands above the header")
        for number, _ in self.sorted.totals:
            self.notes.append(f"left out row {number}, which holds totals")
            self.account.rows_left_out += 1
        if self.sorted.people_header is not None:
            number = self.sorted.people_header
            self.notes.append(f"took the rows from {number} on for a list of people")

    def _check_shaping_cells(self) -> None:
        for k, title in enumerate(self.header):
            if is_error(title):
                raise InstanceError(describe_error(self.sheet.header_row, k, title))
        labels = [] if self.having("id") else self.having("name")
        self.sorted.refuse_lost_cells(
            self.having(*_SHAPING) + labels, {row for row, _ in self.rows}
        )
        amounts = [k for k, role in enumerate(self.roles) if role in ("", "resource", "resources")]
        amounts = [k for k in amounts if self.roles[k] or not headings.is_harmless(self.header[k])]
        limiting = {row for row, _ in self.capacity_rows + self.budget_rows}
        self.sorted.refuse_lost_cells(amounts + self.having("release"), limiting)
        if labels and not self.having("mode"):
            self._refuse_merged_activities(labels[0])

    def _refuse_merged_activities(self, names: int) -> None:
        """Without ids, the rows that share a name and a duration would pass for several."""
        shared = [
            {own.rows for own in self.page.merged if len(own.rows) > 1 and own.columns[0] == k}
            for k in (names, self.sheet.columns["duration"])
        ]
        numbers = {row for row, _ in self.rows}
        for rows in sorted(shared[0] & shared[1], key=min):
            if len(numbers.intersection(row + 1 for row in rows)) > 1:
                raise InstanceError(
                    f"row {rows[0] + 1}: merged cells spread one activity over several rows: "
                    "give it one, with lists in its cells"
                )
