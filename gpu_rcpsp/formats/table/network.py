"""A table's ids, and the links that its columns give."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ...errors import InputError, InstanceError
from ...model.limits import check_arcs
from .cells import NOTHING, number
from .grid import Grid
from .headings import LINKS, key
from .ids import Ids, plain_ids
from .links import Links, Reference, Unknown, pieces_of, read_type
from .sheet import at
from .times import Span, read_span

_TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)


class WrittenLink(NamedTuple):
    before: int
    after: int
    kind: int | None
    lag: Span
    row: int
    column: int


class Network:
    def __init__(self, grid: Grid, durations: Sequence[Span]) -> None:
        self._grid = grid
        self._durations = durations
        self._minutes = grid.options.minutes
        self._choose_link_columns()
        self._columns = grid.having(*LINKS)
        cells = [cell for k in self._columns for cell in grid.column(k)]
        check_arcs(max(sum(cell.count(mark) for cell in cells) for mark in ";,|\n"))
        self._decimal_commas = any("," in cell for cell in grid.column(grid.one("duration")))
        self.ids, self._links = self._identify()
        self._check_ids()

    def _choose_link_columns(self) -> None:
        """Microsoft Project can repeat its links by unique id and by WBS."""
        grid = self._grid
        for prefix in "uniqueid", "wbs":
            own = [
                k
                for k in grid.having(*LINKS)
                if key(grid.header[k]).startswith(prefix) and not grid.settled[k]
            ]
            if len(own) < len(grid.having(*LINKS)):
                for k in own:
                    grid.roles[k] = "ignore"
            elif own:
                keys = list(map(key, grid.header))
                if prefix not in keys:
                    raise InstanceError(
                        f"{grid.place(own[0])}: the column that {grid.header[own[0]]!r} refers "
                        f"to is missing"
                    )
                grid.roles = ["ignore" if role == "id" else role for role in grid.roles]
                grid.roles[keys.index(prefix)] = "id"

    def _identify(self) -> tuple[list[str], Links]:
        """Links name rows by id. Without ids, they may do so by WBS, by name or by row number."""
        grid = self._grid
        numbers = self._row_numbers()
        names = grid.column(grid.one("name"))
        k = grid.one("id")
        if k is None:
            ids = self._labels_without_ids(names, numbers)
            labels = ids
        else:
            ids = plain_ids(grid.column(k))
            ways = [ids, names] if any(map(str.isdigit, ids)) else [ids, names, numbers]
            labels = next((way for way in ways if self._reading(way) is not None), ids)
        if labels is numbers and any(self._cells()):
            has_gaps = any(row < grid.rows[-1][0] for row in grid.spacers)
            counted = " that count the empty rows" if has_gaps else ""
            grid.notes.append(f"took the links for row numbers{counted}, from 1 below the header")
        return ids, self._links_by(labels)

    def _row_numbers(self) -> list[str]:
        """From 1 below the header, as a spreadsheet shows them."""
        grid = self._grid
        rows = sorted([row for row, _ in grid.rows] + grid.spacers)
        position = {row: str(i) for i, row in enumerate(rows, 1)}
        return [position[row] for row, _ in grid.rows]

    def _labels_without_ids(self, names: list[str], numbers: list[str]) -> list[str]:
        """The first of the WBS, the names and the row numbers by which all links can be read."""
        grid = self._grid
        wbs = grid.having("wbs")[:1]
        ways = [*map(grid.column, wbs), plain_ids(names), numbers]
        ways = [way for way in ways if all(way) and len(set(way)) == len(way)]
        readings = [(way, self._reading(way)) for way in ways]
        readable = [(way, links) for way, links in readings if links is not None]
        if not readable:
            looks_numbered = re.match(r"\d", next(self._cells(), "")) and not wbs
            return numbers if looks_numbered else ways[0]
        labels, links = readable[0]
        if wbs and any(way is numbers and other != links for way, other in readable):
            title = grid.header[wbs[0]]
            raise InstanceError(
                f"the links could mean {title!r} or row numbers: give --column '{title}=id', or "
                f"add a column of row numbers"
            )
        return labels

    def _cells(self) -> Iterator[str]:
        return (cell for k in self._columns for cell in self._grid.filled(k))

    def _links_by(self, labels: list[str]) -> Links:
        index = Ids(labels)
        is_ambiguous = {
            label for label, j in zip(labels, range(len(labels))) if index.exact[label] != j
        }
        return Links(
            lambda label: None if label in is_ambiguous else index.find(label),
            index.exact,
            self._decimal_commas,
        )

    def _reading(self, labels: list[str]) -> list[list[Reference]] | None:
        links = self._links_by(labels)
        try:
            return [links.resolve(cell, "") for cell in self._cells()]
        except Unknown:
            return None
        except InputError:
            return []

    def _check_ids(self) -> None:
        first_row: dict[str, int] = {}
        for label, (row, _) in zip(self.ids, self._grid.rows):
            with at(row):
                if not label:
                    raise InputError("the id is empty")
                if _TOTAL.fullmatch(label):
                    raise InputError(
                        "a row of totals is not an activity: remove it, or rename its id"
                    )
                if first_row.setdefault(label, row) != row:
                    raise InputError(
                        f"the id {label!r} is repeated from row {first_row[label]}; if the "
                        "rows are its "
                        "modes, number them in a 'mode' column"
                    )

    def are_ids(self, cells: list[str]) -> bool:
        try:
            return all(self._links.resolve(cell, "") for cell in cells)
        except InputError:
            return False

    def links(self) -> list[WrittenLink]:
        """A bare id yields to a typed link between the same rows in another column."""
        grid = self._grid
        found = list[WrittenLink]()
        details: dict[tuple[int, str], int] = {}
        for k in grid.having("type", "lag"):
            owner = max(
                (own for own in self._columns if own < k), default=next(iter(self._columns), -1)
            )
            if (owner < 0 and grid.filled(k)) or details.setdefault((owner, grid.roles[k]), k) != k:
                raise InstanceError(
                    f"{grid.place(k)}: {grid.header[k]!r} belongs to no column of links"
                )
        for j, (row, cells) in enumerate(grid.rows):
            with at(row):
                for k in self._columns:
                    found += self._of_cell(
                        j, row, cells, k, details.get((k, "type")), details.get((k, "lag"))
                    )
                check_arcs(len(found))
        typed = {link[:2]: link.column for link in found if link.kind is not None}
        return [
            link
            for link in found
            if link.kind is not None or typed.get(link[:2], link.column) == link.column
        ]

    def _of_cell(
        self,
        j: int,
        row: int,
        cells: list[str],
        k: int,
        type_column: int | None,
        lag_column: int | None,
    ) -> Iterator[WrittenLink]:
        role = self._grid.roles[k]
        references = self._links.resolve(cells[k], role[:-1])

        def one_each(column: int | None) -> list[str]:
            cell = "" if column is None or cells[column].casefold() in NOTHING else cells[column]
            if not references and column == lag_column and re.search("[1-9]", cell):
                raise InputError(f"the lag {cell!r} belongs to no link")
            own = pieces_of(cell) if len(references) > 1 and cell else [cell]
            if len(own) not in (1, len(references)):
                raise InputError(f"{cell!r} has {len(own)} entries for {len(references)} links")
            return own * len(references) if len(own) == 1 else own

        usual = self._grid.unit_of(None)
        unit = self._grid.unit_of(lag_column)
        for link, named, lag in zip(references, one_each(type_column), one_each(lag_column)):
            before, after = (link.row, j) if role == "predecessors" else (j, link.row)
            kind = read_type(named) if named else link.kind
            spans = [
                self._lag(text, before, own)
                for text, own in ((link.lag, usual), (lag, unit))
                if text
            ]
            if link.kind not in (None, kind) or len({span.amount for span in spans} - {0}) > 1:
                raise InputError(f"the link {cells[k]!r} contradicts the type or lag beside it")
            span = max(spans, key=lambda span: bool(span.amount), default=Span(0))
            yield WrittenLink(before, after, kind or 0 if span.amount else kind, span, row, k)

    def _lag(self, text: str, before: int, unit: str) -> Span:
        if text.endswith("%"):
            if len(self._grid.modes[before]) > 1:
                raise InputError(
                    f"the lag {text!r} is a share of a duration that depends on the mode"
                )
            amount, unit = self._durations[self._grid.modes[before][0]]
            return Span(Fraction(amount * number(text[:-1].strip(), "the lag"), 100), unit)
        return read_span(text, "the lag", self._minutes, unit)
