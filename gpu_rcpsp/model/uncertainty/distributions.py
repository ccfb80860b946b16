"""The distributions of a duration. Each takes levels in (0, 1) to the durations at those levels.

Levels have a row for each scenario, and a column for each of some modes.
"""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import InputError
from .elementary import beta_quantiles, between, log

if TYPE_CHECKING:
    from collections.abc import Callable

    from numpy.typing import NDArray

    from .elementary import Reals

_PERT_WEIGHT = 4  # of the most likely duration, in the mean (a + 4m + b) / 6


class Planned(NamedTuple):
    """Some rows of a table of modes."""

    durations: NDArray[np.int64]
    estimates: Reals | None


def _u1(modes: Planned, levels: Reals) -> Reals:
    return np.asarray(modes.durations + np.sqrt(modes.durations) * (2 * levels - 1))


def _u2(modes: Planned, levels: Reals) -> Reals:
    return np.asarray(2.0 * modes.durations * levels)


def _exp(modes: Planned, levels: Reals) -> Reals:
    return np.asarray(modes.durations * np.abs(log(1 - levels)))


def _b1(modes: Planned, levels: Reals) -> Reals:
    d = np.maximum(modes.durations, 1)  # A milestone has no range, so any shapes will do.
    shares = _beta(d / 2 - 1 / 3, d - 2 / 3, levels)
    return _from_half_to_double(modes, shares)


def _b2(modes: Planned, levels: Reals) -> Reals:
    shares = beta_quantiles(1 / 6, 1 / 3, levels)
    return _from_half_to_double(modes, shares)


def _pert(modes: Planned, levels: Reals) -> Reals:
    low, high, peak = _range_and_peak(modes)
    shares = _beta(1 + _PERT_WEIGHT * peak, 1 + _PERT_WEIGHT * (1 - peak), levels)
    return between(low, high, shares)


def _triangular(modes: Planned, levels: Reals) -> Reals:
    low, high, peak = _range_and_peak(modes)
    rising = np.sqrt(levels * peak)
    falling = 1 - np.sqrt((1 - levels) * (1 - peak))
    return between(low, high, np.where(levels < peak, rising, falling))


DISTRIBUTIONS: dict[str, Callable[[Planned, Reals], Reals]] = {
    "U1": _u1,
    "U2": _u2,
    "EXP": _exp,
    "B1": _b1,
    "B2": _b2,
    "pert": _pert,
    "triangular": _triangular,
}
FROM_ESTIMATES = "pert", "triangular"


def distribution_named(name: object) -> str | None:
    """Its own spelling, for a name in any letter case."""
    spellings = {known.casefold(): known for known in DISTRIBUTIONS}
    return spellings.get(name.casefold()) if isinstance(name, str) else None


def check_distribution(name: object) -> str:
    known = distribution_named(name)
    if known is None:
        raise InputError(f"distribution must be one of {', '.join(DISTRIBUTIONS)}, not {name!r}")
    return known


def _from_half_to_double(modes: Planned, shares: Reals) -> Reals:
    planned = modes.durations.astype(np.float64)
    return between(planned / 2, planned * 2, shares)


def _beta(a: Reals, b: Reals, levels: Reals) -> Reals:
    columns_by_shapes: dict[tuple[float, float], list[int]] = defaultdict(list)
    for column, shapes in enumerate(zip(a.tolist(), b.tolist())):
        columns_by_shapes[shapes].append(column)
    shares = np.empty_like(levels)
    for shapes, columns in columns_by_shapes.items():
        shares[:, columns] = beta_quantiles(*shapes, levels[:, columns])
    return shares


def _range_and_peak(modes: Planned) -> tuple[Reals, Reals, Reals]:
    """The peak is where the most likely duration lies in the range, from 0 to 1."""
    assert modes.estimates is not None
    low, likely, high = modes.estimates.T
    return low, high, (likely - low) / np.where(high > low, high - low, 1)
