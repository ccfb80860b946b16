"""Sorts a table's rows: activities, capacities, budgets, totals and GanttProject's people."""

import re
from collections.abc import Container
from typing import NamedTuple

from ...errors import InstanceError
from ...model.limits import MAX_ACTIVITIES, MAX_CAPACITY_CHANGES, MAX_MODE_CELLS, MAX_OTHER_ROWS
from .cells import NOTHING
from .headings import LINKS, columns_having
from .page import describe_error, is_error
from .sheet import Row, Sheet, heading

_CAPACITY = re.compile(
    r"capacit(y|ies|es?)|availab(le|ility)|kapazitat(en)?|capacidad(e|es)?|disponibili(te|dad|dade)"
)
_BUDGET = re.compile(r"budgets?|nonrenewable|presupuestos?|orcamentos?")
_TOTAL = re.compile(r"(grand|sub)?totals?")
_LAST_TOTAL = re.compile(
    r"(grand|project)?totals?(duration|days|time)?|sum|summe|gesamt|somme|s[uo]ma"
)
_LABELS = "id", "wbs", "name"  # the roles that say what a row is, with the most telling first
_NONZERO = re.compile("[1-9]")
_MOST_ROWS = MAX_ACTIVITIES + MAX_OTHER_ROWS


class LostCell(NamedTuple):
    """It held an error, and is empty now. Whether that matters shows once its use is known."""

    row: int
    column: int
    error: str


class SortedRows:
    def __init__(self, sheet: Sheet, roles: list[str]) -> None:
        self._roles = roles
        self._durations = sheet.columns["duration"]
        self._labels = [k for role in _LABELS for k in columns_having(roles, role)]
        self._links = columns_having(roles, *LINKS)
        self.activities: list[Row] = []  # or their modes, and summaries
        self.capacities: list[Row] = []
        self.budgets: list[Row] = []
        self.totals: list[Row] = []
        self.spacers: list[int] = []  # the numbers of rows that count, but hold no activity
        self.people: list[Row] = []
        self.people_header: int | None = None  # the number of the row above them
        self.lost_cells: list[LostCell] = []

        first_titles = "id", sheet.header[0].casefold()
        for number, cells in sheet.rows(self.spacers):
            if cells[0].casefold() in first_titles and "defaultrole" in map(heading, cells):
                self.people_header = number
                self.people = list(sheet.below(number))
                break
            self._empty_errors(number, cells)
            self._add(number, cells)
            self._check_counts()
        if len(self.activities) > 1 and self._ends_with_total():
            self._add_total(*self.activities.pop())

    def refuse_lost_cells(self, columns: Container[int], rows: Container[int]) -> None:
        """Raises for the first among these. `rows` are their numbers."""
        for lost in self.lost_cells:
            if lost.column in columns and lost.row in rows:
                raise InstanceError(describe_error(*lost))

    def _empty_errors(self, number: int, cells: list[str]) -> None:
        joined = "".join(cells)
        if "#" not in joined and "Err:" not in joined:
            return
        for k, cell in enumerate(cells):
            if is_error(cell):
                self.lost_cells.append(LostCell(number, k, cell))
                cells[k] = ""

    def _add(self, number: int, cells: list[str]) -> None:
        label = next((cells[k] for k in self._labels if cells[k]), "")
        first_word = label or next(filter(None, cells), "")
        if self._gives_capacities(cells):
            self.capacities.append((number, cells))
        # A summary row may be called "Budget" too, but it has an id of its own.
        elif cells[self._durations] in NOTHING and _BUDGET.fullmatch(heading(label)):
            self.budgets.append((number, cells))
        elif "tot" in first_word.casefold() and _TOTAL.fullmatch(heading(first_word)):
            self._add_total(number, cells)
        else:
            self.activities.append((number, cells))

    def _gives_capacities(self, cells: list[str]) -> bool:
        duration = cells[self._durations]
        if _NONZERO.search(duration):
            return False
        if not any(_CAPACITY.fullmatch(heading(cells[k])) for k in self._labels):
            return False
        if duration in NOTHING:
            return True
        # A milestone may well be called "Available". It has links, or else uses no resource.
        amounts = (cells[k] for k in columns_having(self._roles, "", "resource", "resources"))
        is_linked = any(cells[k].strip("-0.,") for k in self._links)
        return not is_linked and any(map(_NONZERO.search, amounts))

    def _has_links(self, cells: list[str]) -> bool:
        return any(cells[k].casefold() not in NOTHING for k in self._links)

    def _add_total(self, number: int, cells: list[str]) -> None:
        if self._has_links(cells):
            raise InstanceError(
                f"row {number}: a row of totals is not an activity: remove it, or rename its id"
            )
        self.totals.append((number, cells))
        self.spacers.append(number)

    def _ends_with_total(self) -> bool:
        """The last row may have an id beside its name, and other words. No link may touch it."""
        *others, (_, last) = self.activities
        labels = [last[k] for k in columns_having(self._roles, "id", "name") if last[k]]
        if not any(_LAST_TOTAL.fullmatch(heading(label)) for label in labels):
            return False
        any_label = "|".join(map(re.escape, labels))
        mention = re.compile(rf"(?<![\w.])({any_label})(?![\d.])", re.IGNORECASE)
        is_referred_to = any(mention.search(cells[k]) for _, cells in others for k in self._links)
        return not is_referred_to and not self._has_links(last)

    def _check_counts(self) -> None:
        """Stops early in a table that is far too long."""
        if len(self.capacities) > 1 + MAX_CAPACITY_CHANGES:  # The first is no change.
            raise InstanceError(
                f"the changes of capacity exceed the limit of {MAX_CAPACITY_CHANGES:,}"
            )
        if "mode" not in self._roles:
            check_rows(len(self.activities))
        elif len(self.activities) > MAX_MODE_CELLS + MAX_OTHER_ROWS:
            check_rows(len({cells[k] for k in self._labels[:1] for _, cells in self.activities}))
            raise InstanceError(f"the modes exceed the limit of {MAX_MODE_CELLS:,} in all")
        check_rows(len(self.budgets) + len(self.totals))


def check_rows(count: int) -> None:
    if count > _MOST_ROWS:
        raise InstanceError(
            f"the rows exceed the limit of {MAX_ACTIVITIES:,} activities, beside which a table may "
            f"have {MAX_OTHER_ROWS:,} summaries and rows that are left out"
        )
