"""The structs and constants of kernels/common/layout.h, read from the header itself."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from struct import Struct
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._cpu import __file__ as _extension

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# The sources are installed beside the extension, also by an editable install.
KERNELS = Path(_extension).parent / "kernels"
_ALIGNMENT = 128
_PADDING = bytes(_ALIGNMENT)
_POINTER = Struct("Q")

CONSTANTS: dict[str, int] = {}
DTYPES: dict[str, np.dtype[Any]] = {
    name: np.dtype(code)
    for name, code in {"u16": "u2", "u32": "u4", "u64": "u8", "i32": "i4", "i64": "i8"}.items()
} | {"float": np.dtype("f4")}


class _Field(NamedTuple):
    offset: int
    dtype: np.dtype[Any]
    element: np.dtype[Any]  # for a pointer, what it points to
    packer: Struct | None  # for a single number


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
            fields[name] = _Field(
                offset, dtype, DTYPES[kind], Struct(dtype.char) if dtype.char in "iIlLf" else None
            )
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
        fields = self._fields = _FIELDS[struct]
        self.values = dict(values)
        self._spans: dict[str, tuple[slice, np.dtype[Any]]] = {}
        self._pointers: list[tuple[int, int]] = []  # where each lies, and where it points
        image = self._image = bytearray(DTYPES[struct].itemsize)
        for name, array in (given or {}).items():
            image += _PADDING[: -len(image) % _ALIGNMENT]
            begin = len(image)
            image += np.asarray(array, fields[name].element).tobytes()
            self._point(name, begin, len(image))
        self.nbytes = self.image_bytes = len(image)
        for name, length in (blank or {}).items():
            begin = self.nbytes + -self.nbytes % _ALIGNMENT
            self.nbytes = begin + length * fields[name].element.itemsize
            self._point(name, begin, self.nbytes)
        for pointer, target in (inner or {}).items():
            self._pointers.append((fields[pointer].offset, fields[target].offset))
        self._set(values)

    def _point(self, name: str, begin: int, end: int) -> None:
        field = self._fields[name]
        self._spans[name] = slice(begin, end), field.element
        self._pointers.append((field.offset, begin))

    def _set(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            self.store(self._image, name, value)

    def store(self, memory: bytearray | memoryview, name: str, value: Any) -> None:
        """Sets a field in an image of this block."""
        offset, dtype, _, packer = self._fields[name]
        if packer:
            packer.pack_into(memory, offset, value)
        else:
            np.ndarray((), dtype, memory, offset)[...] = value

    def with_values(self, values: Mapping[str, Any]) -> Block:
        """A copy with some fields changed, which is far quicker than a new block."""
        other = object.__new__(Block)
        vars(other).update(vars(self), _image=self._image.copy(), values={**self.values, **values})
        other._set(values)
        return other

    def span(self, name: str) -> tuple[slice, np.dtype[Any]]:
        """The bytes and type of a field, or of the array that this block holds for it."""
        if name not in self._spans:
            offset, dtype, *_ = self._fields[name]
            self._spans[name] = slice(offset, offset + dtype.itemsize), dtype.base
        return self._spans[name]

    def image(self, address: int) -> bytearray:
        """The block's leading bytes, up to the blank arrays, as they must be at `address`."""
        image, write = self._image.copy(), _POINTER.pack_into
        for offset, begin in self._pointers:
            write(image, offset, address + begin)
        return image
