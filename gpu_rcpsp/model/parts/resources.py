"""The renewable resources of a project, with their capacities over time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...errors import InstanceError
from ..limits import MAX_CAPACITY, MAX_CAPACITY_CHANGES, check_resources
from .checks import ANY_LENGTH, indices, integers, labels_of, outside

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import ArrayLike, NDArray

NEVER = 2**62  # later than any time


class Resources:
    """Each row of `steps` is a time and the capacities from then on.

    The first step is at time 0, and every other is a real change.
    """

    def __init__(
        self, capacities: ArrayLike, changes: ArrayLike = (), names: Sequence[str] | None = None
    ) -> None:
        first = integers("capacities", capacities, (ANY_LENGTH,))
        count = len(first)
        check_resources(count)
        self.names = labels_of("resources", names, [f"R{k + 1}" for k in range(count)])
        self.steps = _steps(first, integers("capacity_changes", changes, (ANY_LENGTH, 1 + count)))
        self.times = self.steps[:, 0]
        self.capacities = self.steps[:, 1:]  # [step][resource]
        self.change_over_time = len(self.steps) > 1
        self.peaks = self.capacities.max(axis=0) if self.change_over_time else first
        self._check_capacities()

    def __len__(self) -> int:
        return len(self.names)

    def describe_capacity(self, k: int) -> str:
        return peak_capacity(self.peaks[k], self.change_over_time)

    def steps_until_ample(self, demands: NDArray[np.int64], begin: int, length: int) -> int | None:
        """How many steps begin before the end of the first ample stretch, if there is one.

        That is `length` units of time, from `begin` on, in which `demands` always fit.
        """
        is_short = (self.capacities < demands).any(axis=1)
        ends = np.append(self.times[1:], NEVER)
        ample_from = np.maximum.accumulate(np.where(is_short, ends, begin)).clip(min=begin)
        long_enough = indices(~is_short & (ends - ample_from >= length))
        return long_enough[0] + 1 if long_enough else None

    def closing_times(self, demands: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each row of demands, the time from which one of them never fits again, or NEVER."""
        ends = np.append(self.times, NEVER)
        closing = np.full(len(demands), NEVER)
        for capacities, amounts in zip(self.capacities.T, demands.T):
            most_to_come = np.maximum.accumulate(capacities[::-1])  # from the last step back
            too_low_at_the_end = most_to_come.searchsorted(amounts)
            closing = np.minimum(closing, ends[len(self.times) - too_low_at_the_end])
        return closing

    def _check_capacities(self) -> None:
        for step, k in outside(self.capacities, MAX_CAPACITY):
            raise InstanceError(
                f"resource {self.names[k]} has the capacity {self.capacities[step, k]:,}, "
                f"outside the limit of 0 to {MAX_CAPACITY:,}"
            )


def peak_capacity(capacity: object, changes: bool) -> str:
    """Words for an error."""
    return f"its highest capacity of {capacity}" if changes else f"its capacity of {capacity}"


def _steps(first: NDArray[np.int64], changes: NDArray[np.int64]) -> NDArray[np.int64]:
    if len(changes) > MAX_CAPACITY_CHANGES:
        raise InstanceError(
            f"{len(changes):,} changes of capacity exceed the limit of {MAX_CAPACITY_CHANGES:,}"
        )
    steps = np.zeros((1 + len(changes), 1 + len(first)), np.int64)
    steps[0, 1:] = first
    if not len(changes):
        return steps
    steps[1:] = changes[changes[:, 0].argsort(kind="stable")]
    times = steps[:, 0]
    capacities = steps[:, 1:]
    for i in indices(times[1:] <= times[:-1]):
        raise InstanceError(
            f"a change of capacity at time {times[i + 1]} is repeated, or not after 0"
        )
    differs_from_last = (capacities[1:] != capacities[:-1]).any(axis=1)
    return steps.compress(np.append(True, differs_from_last), axis=0)
