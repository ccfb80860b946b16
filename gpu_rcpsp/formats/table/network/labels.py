"""The ids of a table's rows, and the labels by which each column of links names them."""

import re
from collections.abc import Iterator

from ....errors import InputError, InstanceError
from ...account import column_option
from .. import headings
from ..cells import NOTHING
from ..grid import Grid
from ..headings import LINKS, key
from ..ids import Ids, plain_ids
from ..sheet import at
from .references import Links, Reference, Unknown

_BY_UNIQUE_ID = re.compile(r"unique[ _]?id|(?<![a-z])uids?(?![a-z])", re.IGNORECASE)
_BY_WBS = re.compile(r"^wbs|\(wbs\)", re.IGNORECASE)
_Reading = list[tuple[int, Reference]]  # each link, with the row that gives it


class Labels:
    """Links name rows by id. Without ids, they may do so by WBS, by name or by row number."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._decimal_commas = any("," in cell for cell in grid.column(grid.one("duration")))
        self._own: dict[int, Links] = {}  # of the columns that go by other labels than the rest
        self._find_other_labels(_BY_UNIQUE_ID, ["uniqueid", "uid", "taskuid"])
        self._find_other_labels(_BY_WBS, ["wbs"])
        self._columns = [k for k in grid.having(*LINKS) if k not in self._own]
        self.ids, labels = self._identify()
        self.usual = self.links_by(labels)
        self._check_ids()

    def of_column(self, k: int) -> Links:
        return self._own.get(k, self.usual)

    def links_by(self, labels: list[str]) -> Links:
        index = Ids(labels)
        is_ambiguous = {label for j, label in enumerate(labels) if index.exact[label] != j}
        return Links(
            lambda label: None if label in is_ambiguous else index.find(label),
            index.exact,
            self._decimal_commas,
        )

    def _find_other_labels(self, mark: re.Pattern[str], titles: list[str]) -> None:
        """Links whose heading has the `mark` go by the column with one of the `titles`.

        If all links do, that column gives the ids.
        """
        grid = self._grid
        own = [k for k in grid.having(*LINKS) if mark.search(grid.header[k])]
        others = [k for k in grid.having(*LINKS) if k not in own]
        target = next((k for k, title in enumerate(grid.header) if key(title) in titles), None)
        is_settled = any(grid.settled[k] for k in own + grid.having("id"))
        if not own or (target is None and is_settled):
            return
        has_the_links = any(map(grid.filled, own)) and not any(map(grid.filled, others))
        is_alone = not others or has_the_links
        labels = plain_ids(grid.column(target))
        if is_alone and target is None:
            raise InstanceError(
                f"{grid.place(own[0])}: the column that {grid.header[own[0]]!r} refers to is "
                "missing"
            )
        if is_alone and target is not None and not is_settled:
            grid.roles = ["ignore" if role == "id" else role for role in grid.roles]
            grid.roles[target] = "id"
        elif is_alone or self._reading(labels, own) is not None:
            self._own |= dict.fromkeys(own, self.links_by(labels))
        else:
            for k in own:
                grid.roles[k] = "ignore"

    def _identify(self) -> tuple[list[str], list[str]]:
        """The ids, and the labels of links."""
        grid = self._grid
        numbers = self._row_numbers()
        names = grid.column(grid.one("name"))
        k = grid.one("id")
        if k is None:
            ids = self._labels_without_ids(names, numbers)
            labels = ids
        else:
            ids = plain_ids(grid.column(k))
            labels = self._labels_beside_ids(k, ids, names, numbers)
        if labels is numbers and any(self._cells()):
            has_gaps = any(row < grid.rows[-1][0] for row in grid.sorted.spacers)
            counted = " that count the empty rows" if has_gaps else ""
            first = "0" if numbers[0] == "0" else "1"
            grid.notes.append(
                f"took the links for row numbers{counted}, from {first} below the header"
            )
        return ids, labels

    def _row_numbers(self) -> list[str]:
        """From 1 below the header, or from 0 if that is the row of the whole project."""
        grid = self._grid
        rows = sorted([row for row, _ in grid.rows] + grid.sorted.spacers)

        def counted_from(first: int) -> list[str]:
            position = {row: str(i) for i, row in enumerate(rows, first)}
            return [position[row] for row, _ in grid.rows]

        outlines = [k for k in grid.having("level") if "outline" in key(grid.header[k])]
        for k in grid.having("wbs") + outlines:
            first, *others = grid.column(k)
            if first == "0" and "0" not in others:
                reading = self._reading(counted_from(0), self._columns)
                if reading is not None and all(link.row not in (0, j) for j, link in reading):
                    return counted_from(0)
        return counted_from(1)

    def _labels_beside_ids(
        self, k: int, ids: list[str], names: list[str], numbers: list[str]
    ) -> list[str]:
        """The ids, unless the links can be read only by something else."""
        grid = self._grid
        by_id = self._reading(ids, self._columns)
        # Microsoft Project's usual links go by row, also where only its unique ids are exported.
        is_said = grid.settled[k] or any(
            _BY_UNIQUE_ID.search(grid.header[c]) for c in self._columns
        )
        may_go_by_row = key(grid.header[k]) == "uniqueid" and not is_said
        if by_id is not None:
            if may_go_by_row and self._reading(numbers, self._columns) not in (None, by_id):
                title = grid.header[k]
                raise InstanceError(
                    f"the links could mean {title!r} or row numbers: give "
                    f"{column_option(title, 'id')} or {column_option(title, 'ignore')}"
                )
            return ids
        for other in grid.having(""):
            labels = plain_ids(grid.column(other)) if headings.may_be_id(grid.header[other]) else []
            if labels and self._reading(labels, self._columns) is not None:
                grid.use(other)
                grid.doubts.append(
                    f"took the links for {grid.header[other]!r}, since some are no "
                    f"{grid.header[k]!r}"
                )
                return labels
        is_numbered = any(map(str.isdigit, ids)) and not may_go_by_row
        ways = [names] if is_numbered else [names, numbers]
        return next((way for way in ways if self._reading(way, self._columns) is not None), ids)

    def _labels_without_ids(self, names: list[str], numbers: list[str]) -> list[str]:
        """The first of the WBS, the names and the row numbers by which all links can be read."""
        grid = self._grid
        wbs = grid.having("wbs")[:1]
        ways = [*map(grid.column, wbs), plain_ids(names), numbers]
        ways = [way for way in ways if all(way) and len(set(way)) == len(way)]
        readings = [(way, self._reading(way, self._columns)) for way in ways]
        readable = [(way, links) for way, links in readings if links is not None]
        if not readable:
            looks_numbered = re.match(r"\d", next(self._cells(), "")) and not wbs
            return numbers if looks_numbered else ways[0]
        labels, links = readable[0]
        if wbs and any(way is numbers and other != links for way, other in readable):
            title = grid.header[wbs[0]]
            raise InstanceError(
                f"the links could mean {title!r} or row numbers: give "
                f"{column_option(title, 'id')}, or add a column of row numbers"
            )
        return labels

    def _cells(self) -> Iterator[str]:
        return (cell for k in self._columns for cell in self._grid.filled(k))

    def _reading(self, labels: list[str], columns: list[int]) -> _Reading | None:
        """None if a link names no row. Any other fault is left for later, when it has a place."""
        links = self.links_by(labels)
        cells = (entry for k in columns for entry in enumerate(self._grid.column(k)))
        try:
            return [
                (j, link)
                for j, cell in cells
                if cell.casefold() not in NOTHING
                for link in links.resolve(cell, "")
            ]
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
                if first_row.setdefault(label, row) != row:
                    raise InputError(
                        f"the id {label!r} is repeated from row {first_row[label]}; if the rows "
                        "are its modes, number them in a 'mode' column"
                    )
