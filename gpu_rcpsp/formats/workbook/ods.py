"""The marks of an OpenDocument spreadsheet (.ods)."""

import re
from itertools import product
from zipfile import ZipFile

from ..table.page import UNCALCULATED, Merged, is_error
from .marks import Attributes, Marks, scan_xml

_CELLS = "table-cell", "covered-table-cell"
# An indent is a margin. LibreOffice makes it 10 points for each step.
_STEPS_PER_UNIT = {"pt": 0.1, "in": 7.2, "cm": 2.83, "mm": 0.283}


def marks_of(archive: ZipFile) -> dict[str, Marks]:
    """By the sheets' names."""
    scan = _Scan()
    scan_xml(archive.read("content.xml"), scan.begin, scan.end, scan.text)
    return scan.sheets


class _Scan:
    """A row or a cell may stand for several equal ones."""

    def __init__(self) -> None:
        self.sheets: dict[str, Marks] = {}
        self._marks = Marks()
        self._indents: dict[str, int] = {}  # by the name of a style
        self._style = ""
        self._depth = 0  # in groups of rows
        self._rows = range(0)
        self._columns = range(0)
        self._cell: Attributes = {}
        self._shown: str | None = None  # the cell's text, if it has a paragraph

    def begin(self, name: str, attributes: Attributes) -> None:
        if name in _CELLS:
            self._columns = _after(self._columns, attributes.get("table:number-columns-repeated"))
            self._cell = attributes
            self._shown = None
        elif name == "p":
            self._shown = self._shown or ""
        elif name == "table-row":
            self._rows = _after(self._rows, attributes.get("table:number-rows-repeated"))
            self._columns = range(0)
        elif name == "table-row-group":
            self._depth += 1
        elif name == "table":
            self._marks = self.sheets.setdefault(attributes.get("table:name", ""), Marks())
            self._rows = range(0)
        elif name == "style":
            self._style = attributes.get("style:name", "")
        elif name == "paragraph-properties":
            self._indents[self._style] = _steps(attributes.get("fo:margin-left", ""))

    def text(self, text: str) -> None:
        if self._shown == "":
            self._shown = text

    def end(self, name: str) -> None:
        if name == "table-row-group":
            self._depth -= 1
        elif name in _CELLS and {"office:value-type", "table:formula"} & self._cell.keys():
            self._note_filled_cell()

    def _note_filled_cell(self) -> None:
        marks = self._marks
        cell = self._cell
        marks.reach(self._rows[-1], self._columns[-1])
        places = product(self._rows, self._columns)
        shown = self._shown or ""
        indent = self._indents.get(cell.get("table:style-name", ""))
        has_formula = "table:formula" in cell
        if cell.get("calcext:value-type") == "error" or (has_formula and is_error(shown)):
            marks.errors |= dict.fromkeys(places, shown if is_error(shown) else "#ERROR!")
        elif "office:value-type" not in cell and self._shown is None:
            marks.errors |= dict.fromkeys(places, UNCALCULATED)
        elif indent:
            marks.indents |= dict.fromkeys(places, indent)
        if self._depth and self._rows[0] not in marks.levels:
            marks.levels |= dict.fromkeys(self._rows, self._depth)

        height = int(cell.get("table:number-rows-spanned", 1))
        width = int(cell.get("table:number-columns-spanned", 1))
        if height * width > 1:
            left = self._columns[0]
            columns = range(left, left + width)
            marks.merged += [Merged(range(top, top + height), columns) for top in self._rows]


def _after(previous: range, count: str | None) -> range:
    return range(previous.stop, previous.stop + max(int(count or 1), 1))


def _steps(margin: str) -> int:
    found = re.fullmatch(r"(\d{1,4}(?:\.\d+)?)(pt|in|cm|mm)", margin)
    return round(float(found[1]) * _STEPS_PER_UNIT[found[2]]) if found else 0
