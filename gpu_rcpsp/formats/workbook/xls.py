"""The marks of a binary Excel workbook (.xls), which xlrd can see."""

import io

import xlrd

from ...boundaries import Foreign
from ..table.page import Merged
from .marks import Marks


def marks_of(data: bytes) -> dict[str, Marks]:
    """By the sheets' names."""
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    indents = [style.alignment.indent_level for style in book.xf_list]
    return {sheet.name: _of_sheet(sheet, indents) for sheet in book.sheets()}


def _of_sheet(sheet: Foreign, indents: list[int]) -> Marks:
    marks = Marks()
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                continue
            marks.reach(row, column)
            indent = indents[sheet.cell_xf_index(row, column)]
            if kind == xlrd.XL_CELL_ERROR:
                code = sheet.cell_value(row, column)
                marks.errors[row, column] = xlrd.error_text_from_code.get(code, "#ERROR!")
            elif indent:
                marks.indents[row, column] = indent
    for row, about in sheet.rowinfo_map.items():
        if about.outline_level:
            marks.levels[row] = about.outline_level
    for top, below, left, beyond in sheet.merged_cells:
        marks.merged.append(Merged(range(top, below), range(left, beyond)))
    return marks
