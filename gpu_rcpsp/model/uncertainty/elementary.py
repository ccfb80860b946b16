"""Functions that give the same bits on every machine.

The logarithms and exponentials of NumPy and SciPy differ in their last digits between processors
and versions. These use only the operations whose rounding IEEE 754 fixes.
"""

from __future__ import annotations

from functools import lru_cache
from math import sqrt
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Reals: TypeAlias = NDArray[np.float64]

_LOG_OF_2 = 0.6931471805599453
_TERMS = 12  # of either series, which leaves an error below 1e-14
_NODES = 4097  # of a beta distribution's table, whose levels are then right to 1e-4 or better
# That table reaches so many standard deviations from the mode, and then on until a slowly falling
# tail has lost so many powers of e.
_DEVIATIONS = 7
_TAIL_POWERS = 20


def between(first: Reals, last: Reals, shares: Reals | float) -> Reals:
    """The points that lie these shares of the way from the first to the last."""
    return first + (last - first) * shares


def log(x: Reals) -> Reals:
    """Of positive numbers, by the series of 2 artanh((m - 1) / (m + 1)) for m near 1."""
    _, exponent = np.frexp(x * sqrt(0.5))
    near_one = np.ldexp(x, -exponent)
    ratio = (near_one - 1) / (near_one + 1)
    square = ratio * ratio
    series = np.zeros_like(x)
    for term in reversed(range(_TERMS)):
        series *= square
        series += 2 / (2 * term + 1)
    return np.asarray(ratio * series + exponent * _LOG_OF_2)


def exp(x: Reals) -> Reals:
    """By Taylor's series, after whole powers of 2 have been taken out."""
    exponent = np.rint(x / _LOG_OF_2)
    rest = x - exponent * _LOG_OF_2
    series = np.ones_like(x)
    for term in range(_TERMS, 0, -1):
        series = 1 + series * rest / term
    return np.asarray(np.ldexp(series, exponent.astype(np.int32)))


def beta_quantiles(a: float, b: float, levels: Reals) -> Reals:
    """Of the beta distribution with these shapes, for levels strictly between 0 and 1."""
    shares, points = _beta_table(a, b)
    left = shares.searchsorted(levels, "right") - 1
    part = (levels - shares[left]) / (shares[left + 1] - shares[left])
    return np.asarray(points[left] + part * (points[left + 1] - points[left]))


@lru_cache(256)
def _beta_table(a: float, b: float) -> tuple[Reals, Reals]:
    """The share of the distribution below each of some points.

    It is summed up over z = log(x / (1 - x)), where the density is smooth whatever the shapes.
    """
    mode = float(log(np.array([a / b]))[0])
    reach = _DEVIATIONS * sqrt(1 / a + 1 / b)
    lowest = mode - reach - _TAIL_POWERS / a
    highest = mode + reach + _TAIL_POWERS / b
    z = lowest + np.arange(_NODES) * ((highest - lowest) / (_NODES - 1))
    odds = exp(z)
    log_density = a * z - (a + b) * log(1 + odds)
    density = exp(log_density - log_density.max())
    shares = np.append(0, (density[1:] + density[:-1]).cumsum())
    return shares / shares[-1], odds / (1 + odds)
