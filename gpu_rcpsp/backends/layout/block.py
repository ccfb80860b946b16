"""From a record to the bytes that kernels read.

A record is a named tuple with the name and the members of a struct in kernels/common/layout.h. For
a pointer it has an array with contents, `room` for one, another record, an address, or `ABSENT`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import accumulate
from operator import itemgetter
from struct import Struct
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...model.rounding import round_up
from .header import DTYPES, FIELDS, Field

# Each array begins at a multiple of so many bytes: a GPU's cache line, and two of a CPU's.
ALIGNMENT = 128
_PADDING = bytes(ALIGNMENT)
# An array from this size on is not copied into a block, but only to where the block is placed.
LARGE_BYTES = 2**18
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

    begin: int  # in the first copy
    step: int  # from one copy to the next
    nbytes: int
    dtype: np.dtype

    def of_copy(self, copy: int) -> slice:
        begin = self.begin + copy * self.step
        return slice(begin, begin + self.nbytes)

    def table_in(self, memory: NDArray[np.uint8], copies: int) -> np.ndarray:
        """A view of a block's bytes, with a row of items for each copy."""
        shape = copies, self.nbytes // self.dtype.itemsize
        return np.ndarray(shape, self.dtype, memory, self.begin, (self.step, self.dtype.itemsize))


class _Room(NamedTuple):
    """An array that is laid out after those that a block holds in its own bytes."""

    path: str
    offset: int  # of the pointer to it
    dtype: np.dtype
    array: np.ndarray

    @property
    def nbytes(self) -> int:
        return self.array.size * self.dtype.itemsize


class Block:
    """A struct, the arrays with contents, and the room for the others, for any backend's memory.

    A member is named by its path, as in C++: `search.progress`. The struct and the contents are
    the image. With several copies, all the images come first, and then all the copies of one room
    after the other. So one transfer uploads the images, and one fetches them with the first rooms.
    """

    def __init__(self, record: Record) -> None:
        self.record = record
        self.copies = 1
        self._struct = type(record).__name__
        self._image = bytearray()
        self._arrays: dict[str, tuple[int, int, np.dtype]] = {}  # where each begins, and its bytes
        self._pointers: list[tuple[int, int]] = []  # which word each is, and where it points
        self._large: list[_Room] = []
        self._rooms: list[_Room] = []
        self._varied: tuple[str, Sequence[int]] | None = None
        self._append_struct(self._struct, record, "")
        self._image += _PADDING[: -len(self._image) % ALIGNMENT]
        self._image_each = self._lay_out(self._large, len(self._image))
        self._bytes_each = self._lay_out(self._rooms, self._image_each)

    def repeated(self, path: str, values: Sequence[int]) -> "Block":
        """A block with a copy of this one for each value, which that copy has at `path`."""
        other = object.__new__(Block)
        other.__dict__ = vars(self) | {"copies": len(values), "_varied": (path, values)}
        return other

    @property
    def nbytes(self) -> int:
        return self.copies * self._bytes_each

    @property
    def image_bytes(self) -> int:
        return self.copies * self._image_each

    @property
    def struct_bytes(self) -> bytearray:
        """The struct alone. That is all there is of a record whose pointers are addresses."""
        return self._image[: DTYPES[self._struct].itemsize]

    def span(self, path: str) -> Span:
        """Of a member, or of the array that this block holds for it."""
        if path not in self._arrays:
            begin, field = _locate(self._struct, path)
            return Span(begin, self._image_each, field.dtype.itemsize, field.dtype.base)
        begin, nbytes, dtype = self._arrays[path]
        if begin < self._image_each:
            return Span(begin, self._image_each, nbytes, dtype)
        return Span(self.copies * begin, round_up(nbytes, ALIGNMENT), nbytes, dtype)

    def write_images(self, target: NDArray[np.uint8], address: int) -> None:
        """Fills `target` with the block's first `image_bytes`, as they must be at `address`."""
        size = self._image_each
        first = target.data[: len(self._image)]
        first[:] = self._image
        for path, _, dtype, array in self._large:
            target[self.span(path).of_copy(0)].view(dtype).reshape(array.shape)[...] = array
        words = first.cast("Q")
        for word, begin in self._pointers:
            words[word] = address + (begin if begin < size else self.copies * begin)
        if self.copies > 1:
            self._repeat_first(target.view(np.uint64).reshape(self.copies, -1))
        if self._varied:
            path, values = self._varied
            self.span(path).table_in(target, self.copies)[:, 0] = values

    def _repeat_first(self, images: NDArray[np.uint64]) -> None:
        """Copies the first image to the other rows, whose pointers lead to their own arrays."""
        steps = {word: self._image_each for word, _ in self._pointers}
        for own in self._rooms:
            steps[own.offset // _WORD_BYTES] = round_up(own.nbytes, ALIGNMENT)
        images[1:] = images[0]
        copies = np.arange(self.copies, dtype=np.uint64)
        images[:, list(steps)] += copies[:, None] * np.array(list(steps.values()), np.uint64)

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
                self._rooms.append(_Room(path, offset, dtype, target))
                return
            if target.nbytes >= LARGE_BYTES:
                self._large.append(_Room(path, offset, dtype, target))
                return
            image += _PADDING[: -len(image) % ALIGNMENT]
            begin = len(image)
            image += target.astype(dtype, copy=False).tobytes()
            self._arrays[path] = begin, len(image) - begin, dtype
            self._pointers.append((offset // _WORD_BYTES, begin))
        elif isinstance(target, tuple):
            begin = self._append_struct(type(target).__name__, target, f"{path}.")
            self._pointers.append((offset // _WORD_BYTES, begin))
        else:
            _ADDRESS.pack_into(image, offset, target)

    def _lay_out(self, rooms: list[_Room], end: int) -> int:
        """Puts them one after the other from `end` on, and returns where the last one ends."""
        for path, offset, dtype, array in rooms:
            nbytes = array.size * dtype.itemsize
            self._arrays[path] = end, nbytes, dtype
            self._pointers.append((offset // _WORD_BYTES, end))
            end += round_up(nbytes, ALIGNMENT)
        return end


def as_table(records: Iterable[Record]) -> np.ndarray:
    """The bytes of an array of structs, whose pointers are all addresses."""
    blocks = map(Block, records)
    return np.frombuffer(bytearray().join(block.struct_bytes for block in blocks), np.uint8)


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
    numbers = [field for field in fields.values() if field.is_number]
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
        elif not field.is_number:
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
