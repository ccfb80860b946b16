"""What the parts of a project use to convert and check their tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InstanceError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

ANY_LENGTH = -1
# A number of so many bits is exact as a float, and 10,000 of them add up within 64 bits.
_MOST_BITS = 48
_PLAIN = tuple, list


def integers(what: str, values: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.int64]:
    """A copy of `values` as whole numbers. The shape's first length may be `ANY_LENGTH`."""
    if isinstance(values, _PLAIN) and not values and min(shape) <= 0:
        return _empty(shape)
    try:
        array = np.asarray(values)
        if array.dtype.hasobject:
            array = array.astype(np.float64)
    except (ValueError, TypeError, OverflowError):
        raise InstanceError(f"{what} must be a rectangular table of whole numbers") from None
    if not array.size and min(shape) <= 0:
        return _empty(shape)
    has_right_rows = array.ndim == len(shape) and array.shape[1:] == shape[1:]
    if not has_right_rows or shape[0] not in (ANY_LENGTH, len(array)):
        expected = str(shape).replace(str(ANY_LENGTH), "any")
        raise InstanceError(f"{what} must have the shape {expected}, not {array.shape}")
    kind = array.dtype.kind
    if kind not in "iuf":
        raise InstanceError(f"{what} must be whole numbers, not {array.dtype.name}")
    if kind == "i":
        whole = array.astype(np.int64)
        if not np.count_nonzero(whole >> _MOST_BITS):
            return whole
    return _from_floats(what, array.astype(np.float64))


def reals(what: str, values: object, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """A read-only copy of `values`, in which None is NaN."""
    try:
        array = np.array(values, np.float64)
    except (ValueError, TypeError, OverflowError):
        raise InstanceError(f"{what} must be a rectangular table of numbers") from None
    if array.shape != shape:
        raise InstanceError(f"{what} must have the shape {shape}, not {array.shape}")
    return np.ndarray(shape, np.float64, array.tobytes())


@lru_cache(64)
def _empty(shape: tuple[int, ...]) -> NDArray[np.int64]:
    """It has no entries, so all instances can share it."""
    return np.zeros((max(shape[0], 0), *shape[1:]), np.int64)


def _from_floats(what: str, array: NDArray[np.float64]) -> NDArray[np.int64]:
    wrong = (array != np.floor(array)) | (np.abs(array) > 2**_MOST_BITS)
    if wrong.any():
        place = np.argwhere(wrong)[0].tolist()
        raise InstanceError(f"{what}{place} is {array[wrong][0]}, not a whole number in range")
    return array.astype(np.int64)


def labels_of(
    what: str, given: Sequence[object] | None, default: Sequence[object], distinct: bool = True
) -> tuple[str, ...]:
    """The given labels as text. There must be as many as in `default`."""
    labels = tuple(map(str, default if given is None else given))
    if len(labels) != len(default):
        raise InstanceError(f"there are {len(labels)} {what} where {len(default)} are needed")
    if distinct and len(set(labels)) < len(labels):
        raise InstanceError(f"{Counter(labels).most_common(1)[0][0]!r} is repeated in {what}")
    return labels


def indices(wrong: NDArray[np.bool_]) -> list[int]:
    """Where a column is true. It answers quickly if that is nowhere, as it usually is."""
    if not np.count_nonzero(wrong):
        return []
    return list(np.flatnonzero(wrong).tolist())


def cells(wrong: NDArray[np.bool_]) -> list[list[int]]:
    """The same for a table: the row and the column of each true entry."""
    if not np.count_nonzero(wrong):
        return []
    return list(np.argwhere(wrong).tolist())


def outside(table: NDArray[np.int64], most: int) -> list[list[int]]:
    """The cells that are not from 0 to `most`. Read without a sign, a negative one is too large."""
    return cells(table.view(np.uint64) > most)


def filled(length: int, value: int) -> np.ndarray:
    """As `numpy.full`, whose own overhead would show in a sweep that reads many files."""
    array = np.empty(length, type(value))
    array.fill(value)
    return array


def read_only(array: NDArray[np.integer]) -> NDArray[np.int32]:
    """An int32 copy that lies over bytes, so that it cannot be made writable again."""
    contents = array.astype(np.int32).tobytes() if array.size else b""
    return np.ndarray(array.shape, np.int32, contents)
