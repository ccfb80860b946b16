"""The sheets of an Excel workbook as rows of text."""

import io
import re
import zipfile
from collections.abc import Callable
from datetime import date, datetime, timedelta

from ..errors import InstanceError
from ..model.limits import MAX_CELLS, MAX_COLUMNS, MAX_FILE_BYTES

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_FAR_CELL = re.compile(rb"""\br=["'](?:[A-Za-z]{3}|[A-Za-z]+\d{5})""")

Rows = list[list[str]]


def is_workbook(data: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, UnicodeError, NotImplementedError):
        return False


def read_sheet(
    data: bytes, wanted: str | None, has_table: Callable[[Rows], bool], notes: list[str]
) -> Rows:
    """The sheet with this name or number, or else the first that has a table."""
    from python_calamine import CalamineWorkbook

    try:
        _check_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names if wanted is None else [_named(wanted, book.sheet_names)]
        sheets = {}
        for name in names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            sheets[name] = [list(map(_text, row)) for row in rows]
    except (InstanceError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as cause:  # A panic in the reader's Rust code is no `Exception`.
        raise InstanceError(f"the workbook is damaged: {cause}") from None
    filled = [name for name, rows in sheets.items() if any(map(any, rows))]
    if not filled:
        raise InstanceError(
            "the workbook is empty" if wanted is None else f"sheet {wanted!r} is empty"
        )
    chosen = next((name for name in filled if has_table(sheets[name])), filled[0])
    others = [repr(name) for name in filled if name != chosen]
    if others:
        notes.append(f"read the sheet {chosen!r}, and not {', '.join(others)} (see --sheet)")
    return sheets[chosen]


def _named(wanted: str, names: list[str]) -> str:
    spellings = {str(i): name for i, name in enumerate(names, 1)}
    spellings |= {name.casefold().strip(): name for name in names}
    found = spellings.get(wanted.casefold().strip())
    if found is None:
        raise InstanceError(f"there is no sheet {wanted!r}, only {', '.join(map(repr, names))}")
    return found


def _check_size(data: bytes) -> None:
    """The reader fills in the whole rectangle up to a sheet's furthest cell."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_FILE_BYTES:
            raise InstanceError(
                f"unpacked, the workbook exceeds the limit of {MAX_FILE_BYTES // 2**20} MB"
            )
        for item in archive.infolist():
            text = archive.read(item)
            cells = _FILLED_CELL.findall(text) if _FAR_CELL.search(text) else []
            if not cells:
                continue
            letters, numbers = map(set, zip(*cells))
            last = max(letters, key=lambda name: (len(name), name.upper())).upper()
            width = sum(26**i * (letter - 64) for i, letter in enumerate(reversed(last[:9])))
            if width > MAX_COLUMNS or width * max(map(int, numbers)) > MAX_CELLS:
                raise InstanceError(
                    f"a sheet exceeds the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
                )


def _text(value: object) -> str:
    if isinstance(value, float):
        # Three decimals would look like a separator of thousands.
        return re.sub(r"^-?\d+\.\d{3}$", r"\g<0>0", f"{value:.15g}")
    if isinstance(value, datetime | date):
        return value.isoformat()[:10]
    if isinstance(value, timedelta):
        return f"{value.total_seconds() / 60:g} min"
    return str(value)
