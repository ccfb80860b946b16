"""The sheets of an .xlsx, .xls or .ods workbook as rows of text.

calamine reads the values. It passes over errors, merged cells, indents and groups of rows, so a
scan for each format finds those, and refuses a sheet that is too large before calamine meets it.
"""

import inspect
import io
import re
import zipfile
from datetime import date, datetime, timedelta
from typing import NamedTuple

from ...errors import InstanceError
from ...model.limits import MAX_CELLS, MAX_FILE_BYTES
from ..table.page import Merged, Page
from .marks import Marks

_ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
# In the directory of a binary Office file, the names under which Excel keeps a workbook.
_XLS_STREAMS = [f"{name}\0".encode("utf-16-le") for name in ("Workbook", "Book")]
_INDENT = "  "  # for each step by which a cell's style indents it
_DEEPEST_INDENT = 250  # as in Excel

Rows = list[list[str]]


class Workbook(NamedTuple):
    pages: list[Page]
    hidden: set[str]  # the names of some

    def page(self, wanted: str) -> Page:
        """By its name or its number."""
        spellings = {str(i): page for i, page in enumerate(self.pages, 1)}
        spellings |= {page.name.casefold().strip(): page for page in self.pages}
        found = spellings.get(wanted.casefold().strip())
        if found is None:
            names = ", ".join(repr(page.name) for page in self.pages)
            raise InstanceError(f"there is no sheet {wanted!r}, only {names}")
        return found


def kind_of(data: bytes) -> str | None:
    """`xlsx`, `ods` or `xls`, for a zip archive or a binary Office file that is one of them."""
    if not data.startswith(b"PK"):
        return "xls" if any(name in data for name in _XLS_STREAMS) else None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
            if "mimetype" in names and archive.open("mimetype").read(len(_ODS_TYPE)) == _ODS_TYPE:
                return "ods"
            return "xlsx" if "xl/workbook.xml" in names else None
    except Exception:  # whatever a damaged archive raises
        return None


def read_workbook(data: bytes, kind: str) -> Workbook:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    # The marks have the merged cells. A newer calamine warns unless told whether to load them.
    takes = inspect.signature(CalamineWorkbook.get_sheet_by_name).parameters
    options = {"load_merged_cells": False} if "load_merged_cells" in takes else {}
    try:
        marks = _marks_of(data, kind)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        pages = []
        for sheet in sheets:
            cells = book.get_sheet_by_name(sheet.name, **options)
            values = cells.to_python(skip_empty_area=False)
            rows = [list(map(_text, row)) for row in values]
            pages.append(_page(sheet.name, rows, marks[sheet.name]))
    except (InstanceError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as cause:  # A panic in calamine's Rust code is no `Exception`.
        raise InstanceError(f"the workbook is damaged or encrypted: {cause}") from None
    hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}
    return Workbook(pages, hidden)


def _marks_of(data: bytes, kind: str) -> dict[str, Marks]:
    if kind == "xls":
        from . import xls

        return xls.marks_of(data)
    from . import ods, xlsx

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_FILE_BYTES:
            raise InstanceError(
                f"unpacked, the workbook exceeds the limit of {MAX_FILE_BYTES // 2**20} MB"
            )
        return ods.marks_of(archive) if kind == "ods" else xlsx.marks_of(archive)


def _page(name: str, rows: Rows, marks: Marks) -> Page:
    """Errors become text, and indents spaces."""
    rows += [[] for _ in range(marks.height - len(rows))]
    for cells in rows:
        cells += [""] * (marks.width - len(cells))
    for (row, column), error in marks.errors.items():
        rows[row][column] = error
    for (row, column), steps in marks.indents.items():
        if rows[row][column]:
            rows[row][column] = _INDENT * min(steps, _DEEPEST_INDENT) + rows[row][column]
    merged = [
        Merged(_before(own.rows, marks.height), _before(own.columns, marks.width))
        for own in marks.merged
    ]
    merged = [own for own in merged if own.rows and own.columns]
    _fill_down(rows, merged)
    return Page(name, rows, merged, marks.levels)


def _before(places: range, end: int) -> range:
    return range(places.start, min(places.stop, end))


def _fill_down(rows: Rows, merged: list[Merged]) -> None:
    """A merged cell holds for all its rows, but for those that have nothing of their own."""
    if sum(len(own.rows) * len(own.columns) for own in merged) > MAX_CELLS:
        raise InstanceError("the workbook is damaged: its merged cells overlap")
    has_own = list(map(any, rows))
    for own in merged:
        column = own.columns[0]
        for row in own.rows[1:]:
            if has_own[row]:
                rows[row][column] = rows[own.rows[0]][column]


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        # Three decimals would look like a separator of thousands.
        return re.sub(r"^-?\d+\.\d{3}$", r"\g<0>0", f"{value:.15g}")
    if isinstance(value, datetime | date):
        return value.isoformat()[:10]
    if isinstance(value, timedelta):
        return f"{_text(round(value.total_seconds()) / 60)} min"
    return str(value)
