"""Rounding whole numbers upwards, without the detour through floats."""

from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_Whole = TypeVar("_Whole", int, "NDArray[np.int64]")


def divide_up(value: _Whole, divisor: int) -> _Whole:
    return (value + divisor - 1) // divisor


def round_up(value: int, step: int) -> int:
    return (value + step - 1) // step * step
