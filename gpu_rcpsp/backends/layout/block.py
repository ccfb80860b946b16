"""From a record to the bytes that kernels read.

A record is a named tuple with the name and the members of a struct in kernels/common/layout.h. For
a pointer it has an array with contents, `room` for one, another record, an address, or `ABSENT`.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import accumulate
from operator import itemgetter
from struct import Struct
from typing import NamedTuple, TypeVar

import numpy as np

from ...model.rounding import round_up
from .header import DTYPES, FIELDS, Field

# Each array begins at a multiple of so many bytes: a GPU's cache line, and two of a CPU's.
ALIGNMENT = 128
_PADDING = bytes(ALIGNMENT)
_ADDRESS = Struct("Q")
_WORD_BYTES = _ADDRESS.size
_NO_BYTES = np.dtype([])


Record = tuple[object, ...]
_Same = TypeVar("_Same", bound=Record)


def room(shape: int | tuple[int, ...]) -> np.ndarray:
    """An array that the kernels will fill. It has a shape, but takes no memory on the host."""
    return np.empty(shape, _NO_BYTES)


ABSENT = room(0)  # a null pointer


def offsets_of(sizes: Iterable[int], alignment: int) -> Iterator[int]:
    """Where arrays of so many bytes begin if they follow each other, and where the last ends."""
    return accumulate((round_up(size, alignment) for size in sizes), initial=0)


class Span(NamedTuple):
    """Where a member or an array lies in a block, and the type of its items."""

    bytes: slice
    dtype: np.dtype


class Block:
    """A struct, the arrays with contents, and the room for the others, for any backend's memory.

    A member is named by its path, as in C++: `search.progress`.
    """

    def __init__(self, record: Record) -> None:
        self.record = record
        self._struct = type(record).__name__
        self._image = bytearray()
        self._arrays: dict[str, tuple[int, int, np.dtype]] = {}  # where each begins and ends
        self._spans: dict[str, Span] = {}  # those that have been asked for
        self._pointers: list[tuple[int, int]] = []  # which word each is, and where it points
        self._rooms: list[tuple[str, int, np.dtype, int]] = []
        self._append_struct(self._struct, record, "")
        self.image_bytes = len(self._image)
        self.nbytes = self._lay_out_rooms()

    def with_value(self, path: str, value: int) -> "Block":
        """A copy with one number changed in its bytes, which is far quicker than a new block."""
        image = self._image.copy()
        self.store(image, path, value)
        other = object.__new__(Block)
        other.__dict__ = {**vars(self), "_image": image}
        return other

    def store(self, memory: bytearray | memoryview, path: str, value: int) -> None:
        """Sets a number in an image of this block."""
        offset, field = _locate(self._struct, path)
        assert field.packer, f"{path} is no single number"
        field.packer.pack_into(memory, offset, value)

    def span(self, path: str) -> Span:
        """Of a member, or of the array that this block holds for it."""
        if path not in self._spans:
            if path in self._arrays:
                begin, end, dtype = self._arrays[path]
            else:
                begin, field = _locate(self._struct, path)
                end = begin + field.dtype.itemsize
                dtype = field.dtype.base
            self._spans[path] = Span(slice(begin, end), dtype)
        return self._spans[path]

    def image(self, address: int) -> bytearray:
        """The block's leading bytes, up to the rooms, as they must be at `address`."""
        image = self._image.copy()
        words = memoryview(image)[: len(image) - len(image) % _WORD_BYTES].cast("Q")
        for word, target in self._pointers:
            words[word] = address + target
        return image

    def _append_struct(self, struct: str, record: Record, prefix: str) -> int:
        begin = round_up(len(self._image), ALIGNMENT)
        self._image += bytes(begin + DTYPES[struct].itemsize - len(self._image))
        self._set_members(struct, record, begin, prefix)
        return begin

    def _set_members(self, struct: str, record: Record, base: int, prefix: str) -> None:
        form = _form_of(type(record), struct)
        form.packer.pack_into(self._image, base, *form.numbers(record))
        for index, name, offset, dtype in form.pointers:
            target = record[index]
            if target is not ABSENT and target is not None:
                self._point(prefix + name, base + offset, dtype, target)
        for index, field in form.compounds:
            value = record[index]
            offset = base + field.offset
            if isinstance(value, tuple):
                self._set_members(field.element, value, offset, f"{prefix}{field.name}.")
            elif value is not None:
                contents = np.asarray(value, field.dtype.base).tobytes()
                self._image[offset : offset + len(contents)] = contents

    def _point(self, path: str, offset: int, dtype: np.dtype, target: object) -> None:
        image = self._image
        if isinstance(target, np.ndarray):
            if not target.itemsize:
                self._rooms.append((path, offset, dtype, target.size))
                return
            image += _PADDING[: -len(image) % ALIGNMENT]
            begin = len(image)
            image += target.astype(dtype, copy=False).tobytes()
            self._arrays[path] = begin, len(image), dtype
            self._pointers.append((offset // _WORD_BYTES, begin))
        elif isinstance(target, tuple):
            begin = self._append_struct(type(target).__name__, target, f"{path}.")
            self._pointers.append((offset // _WORD_BYTES, begin))
        else:
            _ADDRESS.pack_into(image, offset, target)

    def _lay_out_rooms(self) -> int:
        """They follow the image, in the order of the record. Returns where the last one ends."""
        end = len(self._image)
        for path, offset, dtype, length in self._rooms:
            begin = round_up(end, ALIGNMENT)
            end = begin + length * dtype.itemsize
            self._arrays[path] = begin, end, dtype
            self._pointers.append((offset // _WORD_BYTES, begin))
        return end


def as_table(records: Iterable[Record]) -> np.ndarray:
    """The bytes of an array of structs, whose pointers are all addresses."""
    images = [Block(record).image(0) for record in records]
    return np.frombuffer(bytearray().join(images), np.uint8)


def as_it_stands(record: _Same, read: Callable[[str], np.ndarray], prefix: str = "") -> _Same:
    """The record with the numbers and arrays that `read` finds in its block now."""
    struct = type(record).__name__
    values: list[object] = []
    for name, value in zip(_names_of(type(record)), record):
        path = prefix + name
        if value is ABSENT or value is None or FIELDS[struct][name].element == "Tables":
            values.append(value)  # Kernels change none of these.
        elif isinstance(value, np.ndarray):
            values.append(read(path).reshape(value.shape))
        elif isinstance(value, tuple):
            values.append(as_it_stands(value, read, f"{path}."))
        else:
            values.append(read(path).item())
    return tuple.__new__(type(record), values)


def _names_of(kind: type) -> tuple[str, ...]:
    names: tuple[str, ...] = vars(kind)["_fields"]
    return names


class _Form(NamedTuple):
    """How a kind of record is written. Its single numbers go in one step, which is far quicker."""

    numbers: Callable[[Record], Record]  # picks them out, in the order of the struct
    packer: Struct  # puts them in their places, and zeros between them
    # The other members, each with its index in the record:
    pointers: list[tuple[int, str, int, np.dtype]]  # with its name, its offset and its items' type
    compounds: list[tuple[int, Field]]  # structs and arrays that lie within this one


@cache
def _form_of(kind: type, struct: str) -> _Form:
    names = _names_of(kind)
    fields = FIELDS[struct]
    assert set(names) == set(fields), f"{kind.__name__} and layout.h's {struct} differ"
    numbers = [field for field in fields.values() if field.packer]
    codes = ""
    end = 0
    for field in numbers:
        codes += f"{field.offset - end}x{field.dtype.char}"
        end = field.offset + field.dtype.itemsize
    pick = itemgetter(*(names.index(field.name) for field in numbers))
    pointers = []
    compounds = []
    for index, name in enumerate(names):
        field = fields[name]
        if field.is_pointer:
            pointers.append((index, name, field.offset, DTYPES[field.element]))
        elif not field.packer:
            compounds.append((index, field))
    return _Form(pick, Struct(codes), pointers, compounds)


@cache
def _locate(struct: str, path: str) -> tuple[int, Field]:
    offset = 0
    for name in path.split("."):
        field = FIELDS[struct][name]
        offset += field.offset
        struct = field.element
    return offset, field
