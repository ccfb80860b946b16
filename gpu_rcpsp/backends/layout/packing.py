"""Resources as fields of 32-bit words, so that one addition and one mask test several at once."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

_WORD_BITS = 32
_BYTE = 255
BYTEWISE_RESOURCES = 4  # a byte for each fills a word


class Packing(NamedTuple):
    """Each resource that can bind has a field wide enough for its capacity, and a guard bit on top.

    Its amounts are counted in units of its demands' common factor, which narrows the field and
    changes no comparison.
    """

    binding: list[int]  # the resources that have fields
    capacities: list[int]  # of those, at their peaks and in units
    units: NDArray[np.int64]  # of all resources
    places: NDArray[np.int64]  # [resource][word]: what a unit counts for
    bias: list[int]  # [word]: with it, a field sets its guard when the capacity is exceeded
    guards: list[int]  # [word]

    @classmethod
    def of(
        cls, demands: NDArray[np.int64], most: NDArray[np.int64], steps: NDArray[np.int64]
    ) -> Packing:
        """`most` is each activity's greatest demand, and `steps` the capacities over time."""
        lowest, peaks = (steps[0], steps[0]) if len(steps) == 1 else (steps.min(0), steps.max(0))
        binding: list[int] = (most.sum(axis=0) > lowest).nonzero()[0].tolist()
        units = np.maximum(np.gcd.reduce(demands, axis=0), 1)
        in_units = (peaks // units).tolist()
        capacities = [in_units[k] for k in binding]
        places = np.zeros((len(units), max(len(binding), 1)), np.int64)
        bias = [0]
        guards = [0]
        used = 0  # bits of the last word
        for k, capacity in zip(binding, capacities):
            bits = capacity.bit_length()
            if used + bits + 1 > _WORD_BITS:
                bias.append(0)
                guards.append(0)
                used = 0
            places[k, len(bias) - 1] = 1 << used
            bias[-1] |= (2**bits - 1 - capacity) << used
            guards[-1] |= 1 << used + bits
            used += bits + 1
        return cls(binding, capacities, units, places[:, : len(bias)], bias, guards)

    def in_bytes(self, amounts: NDArray[np.int64]) -> NDArray[np.int64] | None:
        """Rows of amounts in units as a word of bytes each, or None if they do not fit."""
        if len(self.binding) > BYTEWISE_RESOURCES:
            return None
        may_overflow = max(self.capacities, default=0) > _BYTE  # No usable amount is above those.
        if may_overflow and amounts[:, self.binding].max() > _BYTE:
            return None
        values = [0] * len(self.units)
        for place, k in enumerate(self.binding):
            values[k] = 256**place
        return amounts @ np.array(values, np.int64)
