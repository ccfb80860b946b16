"""The structs and constants of kernels/common/layout.h, read from the header itself."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from struct import pack_into
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._cpu import __file__ as _extension

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# The sources are installed beside the extension, also by an editable install.
KERNELS = Path(_extension).parent / "kernels"
_ALIGNMENT = 128

CONSTANTS: dict[str, int] = {}
DTYPES: dict[str, np.dtype[Any]] = {
    name: np.dtype(code)
    for name, code in {"u16": "u2", "u32": "u4", "u64": "u8", "i32": "i4", "i64": "i8"}.items()
} | {"float": np.dtype("f4")}


class _Field(NamedTuple):
    offset: int
    dtype: np.dtype[Any]
    element: np.dtype[Any]  # for a pointer, what it points to


# Per struct, its fields by dotted path.
_FIELDS: dict[str, dict[str, _Field]] = {}


def _read_header() -> None:
    text = re.sub(r"//.*", "", (KERNELS / "common/layout.h").read_text())
    for body in re.findall(r"enum \w+ \{(.*?)\}", text, re.DOTALL):
        CONSTANTS.update((name, value) for value, name in enumerate(re.findall(r"\w+", body)))
    CONSTANTS.update((k, int(v)) for k, v in re.findall(r"constexpr int (\w+) = (-?\d+);", text))
    for struct, body in re.findall(r"struct (?:alignas\(\d+\) )?(\w+) \{(.*?)\};", text, re.DOTALL):
        members = re.findall(r"(\w+)(\*?) (\w+)(?:\[(\w+)\])?;", body)
        formats = [
            (
                name,
                DTYPES["u64" if pointer else kind],
                (CONSTANTS.get(size) or int(size),) if size else (),
            )
            for kind, pointer, name, size in members
        ]
        DTYPES[struct] = np.dtype(formats, align=True)
        fields = _FIELDS[struct] = {}
        for kind, pointer, name, _ in members:
            dtype, offset = (DTYPES[struct].fields or {})[name][:2]
            fields[name] = _Field(offset, dtype, DTYPES[kind])
            for path, inner in ({} if pointer else _FIELDS.get(kind, {})).items():
                fields[f"{name}.{path}"] = inner._replace(offset=offset + inner.offset)


_read_header()


class Block:
    """A struct followed by the arrays that it points to, to be placed in any backend's memory.

    `values` sets fields, `given` arrays with their contents, and `blank` arrays by length. `inner`
    makes pointers point to other fields.
    """

    def __init__(
        self,
        struct: str,
        values: Mapping[str, Any],
        given: Mapping[str, ArrayLike] | None = None,
        blank: Mapping[str, int] | None = None,
        inner: Mapping[str, str] | None = None,
    ) -> None:
        self.values, self._fields = dict(values), _FIELDS[struct]
        arrays = {
            name: np.ascontiguousarray(array, self._fields[name].element).tobytes()
            for name, array in (given or {}).items()
        }
        self._arrays: dict[str, slice] = {}
        self._spans: dict[str, tuple[slice, np.dtype[Any]]] = {}
        self.nbytes = DTYPES[struct].itemsize
        for name, contents in arrays.items():
            self._append(name, len(contents))
        self.image_bytes = self.nbytes
        for name, length in (blank or {}).items():
            self._append(name, length * self._fields[name].element.itemsize)
        self._image = bytearray(self.image_bytes)
        for name, contents in arrays.items():
            self._image[self._arrays[name]] = contents
        self._set(self.values)
        self._pointers = [
            (self._fields[name].offset, at.start) for name, at in self._arrays.items()
        ]
        for pointer, target in (inner or {}).items():
            self._pointers.append((self._fields[pointer].offset, self._fields[target].offset))

    def _append(self, name: str, size: int) -> None:
        begin = -(-self.nbytes // _ALIGNMENT) * _ALIGNMENT
        self.nbytes = begin + size
        self._arrays[name] = slice(begin, self.nbytes)

    def _set(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            offset, dtype, _ = self._fields[name]
            if dtype.char in "iIlLf":
                pack_into(dtype.char, self._image, offset, value)
            else:
                np.ndarray((), dtype, self._image, offset)[...] = value

    def with_values(self, values: Mapping[str, Any]) -> Block:
        """A copy with some fields changed, which is far quicker than a new block."""
        other = object.__new__(Block)
        vars(other).update(vars(self), _image=self._image.copy(), values={**self.values, **values})
        other._set(values)
        return other

    def span(self, name: str) -> tuple[slice, np.dtype[Any]]:
        """The bytes and type of a field, or of the array that this block holds for it."""
        if name not in self._spans:
            offset, dtype, element = self._fields[name]
            field = slice(offset, offset + dtype.itemsize), dtype.base
            self._spans[name] = (self._arrays[name], element) if name in self._arrays else field
        return self._spans[name]

    def image(self, address: int) -> bytearray:
        """The block's leading bytes, up to the blank arrays, as they must be at `address`."""
        image = self._image.copy()
        for offset, begin in self._pointers:
            pack_into("Q", image, offset, address + begin)
        return image
