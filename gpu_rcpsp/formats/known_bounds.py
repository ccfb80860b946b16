"""Published bounds, for reports. No search reads them."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from . import split_name
from .table.cells import NO, NOTHING, YES, whole
from .table.sheet import Sheet, find_sheet
from .text import blame, read_text

_BOUNDS = {
    "lower": ("lowerbound", "lbvalue", "lb", "lower"),
    "upper": ("upperbound", "ubvalue", "ub", "upper", "bestknown", "bks", "best", "makespan"),
    "optimum": ("optimum", "optimal", "opt"),
}
_ROLES = {
    "instance": ("instance", "instancename", "ref1", "name", "problem", "file", "filename", "path"),
    **_BOUNDS,
    "path": ("path", "file", "filename"),
    "set": ("set", "dataset", "instanceset", "benchmark", "family", "folder", "directory"),
    "critical_path": ("criticalpath", "criticalpathlength", "cpm", "cpl"),
    "content_hash": ("contenthash",),
    "infeasible": ("infeasible",),
    "modes": ("modes",),
}
_UNKNOWN = NOTHING | {"?", "inf", "nan", "open", "unknown", "infeasible"}
_FLAGS = dict.fromkeys(YES | {"1", "*"}, True) | dict.fromkeys(NO | {"0"}, False)
_RANGE = re.compile(r"[\[(]?\s*(\d+)\s*(?:\.\.\.?|[-–…]|,(?=.*[\])]))\s*(\d+)\s*[\])]?")
_SUFFIXES = ".sm", ".mm", ".rcp", ".sch", ".csv", ".dzn", ".xlsx"
# PSPLIB has a single-mode and a multi-mode instance of each of these names.
TWO_KINDS = re.compile(r"j30_?\d+_\d+")
_MULTI_MODE = re.compile(r"(?<![a-z])mm(?![a-km-z])|multi.?mode", re.IGNORECASE)
_PSPLIB_HEADER = re.compile(r"\s*par\w*\s+inst\w*\s+(.*)", re.IGNORECASE)
_PSPLIB_SET = re.compile(r"\b(j(?:120|[1369]0|1[2468]|20)|c15|c21|[mnr]\d)(opt)?", re.IGNORECASE)
_PSPLIB_INFEASIBLE = 16384


class Bound(NamedTuple):
    """A row of a table, with all that it says of which instance it means."""

    source: str
    name: str
    lower: int | None = None
    upper: int | None = None
    place: str = ""  # its set or folder
    critical_path: int | None = None
    content_hash: str = ""
    has_modes: bool | None = None
    number: int | None = None  # in one of Ghent University's tables


def read_bounds(paths: Iterable[str | os.PathLike[str]]) -> list[Bound]:
    bounds: list[Bound] = []
    for path in map(str, paths):
        with blame(path):
            text = read_text(path)
            sheet = find_sheet(text, _ROLES, lambda on: "instance" in on and bool(on & {*_BOUNDS}))
            rows = list(_table_rows(sheet, path) if sheet else _psplib_rows(text, path))
            if not rows:
                raise InputError(
                    "no bounds found: expected a PSPLIB solution list, a Ghent OR&S table, "
                    "or the columns instance, lower_bound and upper_bound"
                )
        bounds += rows
    return bounds


def _table_rows(sheet: Sheet, source: str) -> Iterator[Bound]:
    is_ghents = "ref1" in map(str.casefold, sheet.header)
    for number, cells in sheet.rows():
        if cells[0].lstrip('"').startswith("#") or cells[0].casefold() == "id":
            if is_ghents:
                return  # They end with a list of references.
            continue
        row = dict.fromkeys(_ROLES, "") | {role: cells[k] for role, k in sheet.columns.items()}
        if not row["instance"]:
            continue
        folder, _, file = row["instance"].removeprefix("'").replace("\\", "/").rpartition("/")
        stem, suffix = split_name(file)
        path = row["path"].replace("\\", "/")
        if split_name(path)[0] in (stem, file):
            path = os.path.dirname(path)
        place = row["set"] or path or folder
        # Of PSPLIB's two kinds, only one with budgets can be infeasible.
        may_be_infeasible = row["infeasible"] and TWO_KINDS.fullmatch(stem.casefold())
        has_modes = bool(
            suffix == ".mm" or may_be_infeasible or row["modes"] not in ("", "1", "1,000")
        ) or bool(suffix != ".sm" and _MULTI_MODE.search(f"{place} {Path(source).name}"))
        yield Bound(
            source,
            stem if suffix in _SUFFIXES else file,
            *_values(row, f"row {number}"),
            place,
            _value(row["critical_path"], f"row {number}: the critical path"),
            row["content_hash"],
            has_modes or (False if suffix in (".sm", ".rcp") else None),
            int(cells[0]) if is_ghents and cells[0].isdecimal() else None,
        )


def _value(cell: str, what: str) -> int | None:
    """Tables write 0 or -1 where they know nothing."""
    if cell.casefold() in _UNKNOWN:
        return None
    return max(whole(cell.rstrip("*"), what), 0) or None


def _values(row: dict[str, str], where: str) -> tuple[int | None, int | None]:
    """The lower and the upper bound. Beside either, `optimal` may be a flag."""
    found: dict[str, tuple[int | None, int | None]] = {}
    flag = _FLAGS.get(row["optimum"].casefold()) if row["lower"] or row["upper"] else None
    for role in _BOUNDS if flag is None else ("lower", "upper"):
        span = _RANGE.fullmatch(row[role])
        if span:
            found[role] = int(span[1]) or None, int(span[2]) or None
        else:
            value = _value(row[role], f"{where}: the bound")
            found[role] = None if role == "upper" else value, None if role == "lower" else value
    lower = max(filter(None, (low for low, _ in found.values())), default=None)
    upper = min(filter(None, (high for _, high in found.values())), default=None)
    return (upper or lower,) * 2 if flag else (lower, upper)


def _psplib_rows(text: str, source: str) -> Iterator[Bound]:
    """PSPLIB names an instance by its set, parameter class and number: j30, 1, 2 is j301_2."""
    lines = enumerate(text.split("\n"), 1)
    title = Path(source).name + "\n"
    columns = None
    for _, line in lines:
        header = _PSPLIB_HEADER.match(line)
        if header:
            columns = header[1].casefold().split()
            break
        title += line + "\n"
    if columns is None:
        return
    family = _PSPLIB_SET.search(title)
    if not family:
        raise InputError("neither the name nor the title says which set this is, such as j120")
    name = family[1].lower()
    has_modes = name not in ("j30", "j60", "j90", "j120") or bool(_MULTI_MODE.search(title))
    for number, line in lines:
        words = line.replace("*", " ").split()
        if not words or not words[0].isdigit():
            continue
        count = 4 if columns[:2] == ["ub", "lb"] else 3
        values = [whole(word, f"line {number}: a number") for word in (words + [""] * 4)[:count]]
        lower = values[-1] if count == 4 or family[2] else None
        lower, upper = (None, None) if values[2] == _PSPLIB_INFEASIBLE else (lower, values[2])
        yield Bound(source, f"{name}{values[0]}_{values[1]}", lower, upper, has_modes=has_modes)
