"""A population's rows in the types that kernels read. What was invalid stays so."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._cpu import copy_into, narrow
from ...boundaries import CuPy

if TYPE_CHECKING:
    from .decoding import Decoding

# Rows that NumPy must convert first go in pieces of this size, which stay in the cache.
_PIECE_BYTES = 2**19
_NARROWED = tuple(map(np.dtype, ("i1", "i4", "u4", "i8", "u8", "f4", "f8", "g")))


def is_readable(dtype: np.dtype, decoding: Decoding, n: int) -> bool:
    """Whether kernels take this type as it is, for an instance of n activities."""
    if not dtype.isnative:
        return False
    if decoding.has_genes:
        return bool(dtype == np.float32)
    # Kernels read numbers as unsigned, so a negative byte could pass for an activity above 127.
    return dtype.kind in "iu" and dtype.itemsize <= 4 and (dtype != np.int8 or n <= 128)


def narrowest_type(dtype: np.dtype, decoding: Decoding, n: int) -> np.dtype:
    """What rows of this type become, if they must be copied anyway."""
    if decoding.has_genes:
        return np.dtype(np.float32)
    native = dtype.newbyteorder("=")
    if dtype.itemsize <= 2 and is_readable(native, decoding, n):
        return native
    return np.dtype(np.uint8 if n <= np.iinfo(np.uint8).max else np.uint16)


def for_kernels(rows: np.ndarray, decoding: Decoding, n: int) -> np.ndarray:
    """The rows themselves if kernels can read them in place, and else a converted copy."""
    if _is_plain(rows) and is_readable(rows.dtype, decoding, n):
        return rows
    converted = np.empty(rows.shape, narrowest_type(rows.dtype, decoding, n))
    convert_into(converted, rows)
    return converted


def convert_into(target: np.ndarray, rows: np.ndarray) -> None:
    """`target` is contiguous, of the same shape, and of the rows' `narrowest_type`."""
    if rows.flags.aligned and rows.dtype == target.dtype:
        copy_into(rows, target)
    elif _keeps_validity(rows.dtype, target.dtype):
        np.copyto(target, rows, casting="unsafe")
    elif rows.flags.aligned and _is_narrowed(rows.dtype, target):
        narrow(rows, rows.dtype.kind, target)
    else:
        step = max(1, _PIECE_BYTES // (rows.shape[1] * rows.itemsize))
        for first in range(0, len(rows), step):
            piece = slice(first, first + step)
            _convert_piece(target[piece], rows[piece])


def _is_plain(rows: np.ndarray) -> bool:
    return rows.flags.c_contiguous and rows.flags.aligned


def _keeps_validity(source: np.dtype, target: np.dtype) -> bool:
    """Whether a plain copy will do. A whole number other than 0 and 1 never rounds to a gene."""
    return source.newbyteorder("=") == target or (target.kind == "f" and source.kind != "f")


def _convert_piece(target: np.ndarray, rows: np.ndarray) -> None:
    native = rows.dtype.newbyteorder("=")
    plain = np.array(rows, native if _is_narrowed(native, target) else np.float32, order="C")
    narrow(plain, plain.dtype.kind, target)


def _is_narrowed(source: np.dtype, target: np.ndarray) -> bool:
    """Whether the compiled conversion takes this type."""
    return source in _NARROWED or (source == np.float16 and target.dtype == np.float32)


def converted_on_device(rows: CuPy, dtype: type[np.generic], cupy: CuPy) -> CuPy:
    """Device rows, contiguous and of this type."""
    converted = cupy.ascontiguousarray(rows, dtype)
    if rows.dtype == dtype:
        return converted
    kept = (rows >= 0) & (rows <= 1) if dtype is np.float32 else converted == rows
    return cupy.ascontiguousarray(cupy.where(kept, converted, np.int8(-1)))
