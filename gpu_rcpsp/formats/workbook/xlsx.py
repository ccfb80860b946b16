"""The marks of an Office Open XML workbook (.xlsx and .xlsm)."""

import posixpath
import re
from functools import lru_cache
from zipfile import ZipFile

from ..table.page import UNCALCULATED, Merged, is_error
from .marks import Attributes, Marks, Place, scan_xml, unprefixed

_REFERENCE = re.compile(r"\$?([A-Za-z]+)\$?(\d+)")
_LETTERS = 26


def marks_of(archive: ZipFile) -> dict[str, Marks]:
    """By the sheets' names."""
    parts = {name.casefold().replace("\\", "/"): name for name in archive.namelist()}

    def elements(part: str) -> list[tuple[str, Attributes]]:
        found: list[tuple[str, Attributes]] = []
        if part in parts:
            scan_xml(archive.read(parts[part]), lambda *element: found.append(element))
        return found

    targets = {
        attributes["Id"]: posixpath.normpath(posixpath.join("/xl", attributes["Target"]))
        for name, attributes in elements("xl/_rels/workbook.xml.rels")
        if name == "Relationship"
    }
    book = elements("xl/workbook.xml")
    is_stale = any(attributes.get("fullCalcOnLoad") in ("1", "true") for _, attributes in book)
    indents = _indents_of_styles(elements("xl/styles.xml"))
    marks = {}
    for name, attributes in book:
        if name == "sheet":
            relation = next(value for key, value in attributes.items() if unprefixed(key) == "id")
            part = targets[relation].casefold().lstrip("/").replace("xl/xl/", "xl/")
            scan = _SheetScan(indents)
            scan_xml(archive.read(parts[part]), scan.begin, scan.end, scan.text)
            marks[attributes["name"]] = scan.result(is_stale)
    return marks


def _indents_of_styles(elements: list[tuple[str, Attributes]]) -> dict[str, int]:
    """By the number that a cell gives for its style."""
    indents = {}
    style = None
    for name, attributes in elements:
        if name == "cellXfs":
            style = -1
        elif name in ("cellStyles", "dxfs"):  # These follow the cells' own styles.
            style = None
        elif style is not None and name == "xf":
            style += 1
        elif style is not None and name == "alignment" and int(attributes.get("indent", 0)):
            indents[str(style)] = int(attributes["indent"])
    return indents


class _SheetScan:
    """A row or a cell that does not give its place follows the one before."""

    def __init__(self, indents: dict[str, int]) -> None:
        self._indents = indents
        self._marks = Marks()
        self._row = -1
        self._column = -1
        self._cell: Attributes = {}
        self._has_formula = False
        self._in_value = False
        self._value: str | None = None
        self._results: dict[Place, str] = {}  # of the formulas that have one

    def begin(self, name: str, attributes: Attributes) -> None:
        if name == "c":
            self._column += 1
            if "r" in attributes:
                self._row, self._column = _place(attributes["r"])
            self._cell = attributes
            self._has_formula = False
            self._value = None
        elif name in ("v", "is"):
            self._value = ""
            self._in_value = name == "v"
        elif name == "f":
            self._has_formula = True
        elif name == "row":
            self._row = int(attributes["r"]) - 1 if "r" in attributes else self._row + 1
            self._column = -1
            if int(attributes.get("outlineLevel", 0)):
                self._marks.levels[self._row] = int(attributes["outlineLevel"])
        elif name == "mergeCell":
            corners = attributes["ref"].split(":")
            top, left = _place(corners[0])
            bottom, right = _place(corners[-1])
            self._marks.merged.append(Merged(range(top, bottom + 1), range(left, right + 1)))

    def text(self, text: str) -> None:
        if self._in_value:
            self._value = (self._value or "") + text

    def end(self, name: str) -> None:
        self._in_value = False
        if name != "c" or (self._value is None and not self._has_formula):
            return
        place = self._row, self._column
        self._marks.reach(*place)
        kind = self._cell.get("t")
        value = self._value or ""
        is_empty_text = self._value is not None and kind in ("str", "inlineStr")
        if kind == "e":
            self._marks.errors[place] = value if is_error(value) else "#ERROR!"
        elif self._has_formula and not value and not is_empty_text:
            self._marks.errors[place] = UNCALCULATED
        elif self._has_formula:
            self._results[place] = value
        if self._cell.get("s") in self._indents:
            self._marks.indents[place] = self._indents[self._cell["s"]]

    def result(self, is_stale: bool) -> Marks:
        """A library that cannot calculate may store 0 for every formula, and say it is stale."""
        if is_stale and set(self._results.values()) == {"0"}:
            self._marks.errors |= dict.fromkeys(self._results, UNCALCULATED)
        return self._marks


def _place(reference: str) -> Place:
    found = _REFERENCE.fullmatch(reference)
    if not found:
        raise ValueError(f"{reference[:20]!r} is no cell")
    return int(found[2]) - 1, _column_number(found[1])


@lru_cache(2**14)  # as many as a sheet has columns
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters[:9].upper():
        number = number * _LETTERS + ord(letter) - ord("A") + 1
    return number - 1
