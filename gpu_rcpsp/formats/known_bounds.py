"""Published bounds, for reports. No search reads them."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from . import split_name
from .table.cells import whole
from .table.sheet import Sheet, find_sheet
from .text import blame, read_text

_ROLES = {
    "instance": ("instance", "ref1", "name", "file"),
    "lower": ("lowerbound", "lbvalue", "lb"),
    "upper": ("upperbound", "ubvalue", "ub", "bestknown", "makespan"),
    "optimum": ("optimum", "optimal"),
}
_PSPLIB_HEADER = re.compile(r"\s*par\w*\s+inst\w*\s+(.*)", re.IGNORECASE)


class Known(NamedTuple):
    lower: int | None = None
    upper: int | None = None


def key(instance: str) -> str:
    """The name under which an instance is looked up."""
    return instance.casefold()


def read_bounds(paths: Iterable[str | os.PathLike[str]]) -> dict[str, Known]:
    """The tightest bounds per instance over all the files."""
    bounds: dict[str, Known] = {}
    for path in paths:
        with blame(path):
            text = read_text(path)
            sheet = find_sheet(text, _ROLES, lambda roles: "instance" in roles and len(roles) > 1)
            rows = list(_table_rows(sheet) if sheet else _psplib_rows(text, Path(path).name))
            if not rows:
                raise InputError(
                    "no bounds found: expected a PSPLIB solution list, a Ghent OR&S table, "
                    "or the columns instance, lower_bound and upper_bound"
                )
        for name, new in rows:
            old = bounds.get(key(name), Known())
            bounds[key(name)] = Known(
                max(filter(None, [old.lower, new.lower]), default=None),
                min(filter(None, [old.upper, new.upper]), default=None),
            )
    return bounds


def _table_rows(sheet: Sheet) -> Iterator[tuple[str, Known]]:
    for number, cells in sheet.rows():
        row = {role: cells[k] for role, k in sheet.columns.items()}
        if cells[0].lstrip('"').startswith("#") or cells[0].casefold() == "id":
            if "ref1" in map(str.casefold, sheet.header):
                return  # Ghent's tables end with a list of references.
            continue
        name = row.pop("instance")
        values = {
            role: whole(cell, f"row {number}: the bound") for role, cell in row.items() if cell
        }
        if name and values:
            stem, suffix = split_name(name)
            optimum = values.get("optimum")
            known = Known(values.get("lower", optimum), values.get("upper", optimum))
            yield stem if suffix in (".sm", ".rcp", ".csv") else name, known


def _psplib_rows(text: str, file_name: str) -> Iterator[tuple[str, Known]]:
    """PSPLIB names an instance by its set, parameter class and number: j30, 1, 2 is j301_2."""
    lines = enumerate(text.split("\n"), 1)
    title, columns = "", None
    for _, line in lines:
        if header := _PSPLIB_HEADER.match(line):
            columns = header[1].casefold().split()
            break
        title += line + "\n"
    if columns is None:
        return
    family = re.search(r"\bj(30|60|90|120)(opt)?", f"{file_name}\n{title}", re.IGNORECASE)
    if not family:
        raise InputError("neither the name nor the title says which set this is, such as j120")
    for number, line in lines:
        words = line.replace("*", " ").split()
        if not words or not words[0].isdigit():
            continue
        count = 4 if columns[:2] == ["ub", "lb"] else 3
        values = [whole(word, f"line {number}: a number") for word in (words + [""] * 4)[:count]]
        lower = values[-1] if count == 4 or family[2] else None
        yield f"j{family[1]}{values[0]}_{values[1]}", Known(lower, values[2])
