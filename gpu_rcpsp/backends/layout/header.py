"""The structs and constants of kernels/common/layout.h, read from the header itself."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._cpu import __file__ as _extension

# The sources are installed beside the extension, also by an editable install.
KERNELS = Path(_extension).parent / "kernels"

_NUMBERS = {
    "u16": "u2", "u32": "u4", "u64": "u8", "i32": "i4", "i64": "i8", "float": "f4", "double": "f8",
}  # fmt: skip
_ENUM = re.compile(r"enum \w+ \{(.*?)\}", re.DOTALL)
_CONSTANT = re.compile(r"constexpr int (\w+) =\s+(-?\d+);")
_STRUCT = re.compile(r"struct (?:alignas\(\d+\) )?(\w+) \{(.*?)\};", re.DOTALL)
_MEMBER = re.compile(r"(\w+)(\*?)\s+(\w+)(?:\[(\w+)\])?;")


class Field(NamedTuple):
    """A member of a struct."""

    name: str
    offset: int
    dtype: np.dtype
    is_pointer: bool
    element: str  # the C++ name of its type, or of what it points to
    is_number: bool


DTYPES: dict[str, np.dtype] = {name: np.dtype(code) for name, code in _NUMBERS.items()}
FIELDS: dict[str, dict[str, Field]] = {}  # by struct and by member
_CONSTANTS: dict[str, int] = {}


def constant(name: str) -> int:
    """A constant or an enumerator. It may be spelled as an option's value, such as gap-squared."""
    return _CONSTANTS[name.upper().replace("-", "_")]


def _read_header() -> None:
    text = re.sub(r"//.*", "", (KERNELS / "common/layout.h").read_text())
    for body in _ENUM.findall(text):
        for value, name in enumerate(re.findall(r"\w+", body)):
            _CONSTANTS[name] = value
    for name, digits in _CONSTANT.findall(text):
        _CONSTANTS[name] = int(digits)
    for name, body in _STRUCT.findall(text):
        _add_struct(name, _MEMBER.findall(body))


def _add_struct(struct: str, members: list[tuple[str, str, str, str]]) -> None:
    formats = []
    for element, star, name, length in members:
        shape = (_CONSTANTS.get(length) or int(length),) if length else ()
        formats.append((name, DTYPES["u64" if star else element], shape))
    DTYPES[struct] = np.dtype(formats, align=True)

    places = DTYPES[struct].fields
    assert places is not None
    FIELDS[struct] = {}
    for element, star, name, length in members:
        dtype, offset = places[name][:2]
        is_number = element in _NUMBERS and not star and not length
        FIELDS[struct][name] = Field(name, offset, dtype, bool(star), element, is_number)


_read_header()

# The header says what these mean.
FORCES_ORDER = constant("FORCES_ORDER")
HISTORY_SIZE = constant("HISTORY_SIZE")
LANDMARKS = constant("LANDMARKS")
LONGEST_SLOTTED = constant("LONGEST_SLOTTED")
LOOKED_AT = constant("LOOKED_AT")
MOST_BREACH = constant("MOST_BREACH")
MOST_REPAIRS = constant("MOST_REPAIRS")
MOST_SCORE = constant("MOST_SCORE")
MOST_URGENT = constant("MOST_URGENT")
NEVER_BACK = constant("NEVER_BACK")
NO_BEAM = constant("NO_BEAM")
NO_LOOK_AHEAD = constant("NO_LOOK_AHEAD")
NO_MAKESPAN = constant("NO_MAKESPAN")
PRICE_BITS = constant("PRICE_BITS")
RATE_UNIT = constant("RATE_UNIT")
SHEET = constant("SHEET")
SIZE_STEP = constant("SIZE_STEP")
WHOLE_SHARE = constant("WHOLE_SHARE")
WINDOW = constant("WINDOW")
