"""Stratified scenarios, which are the same for a seed on any machine."""

from __future__ import annotations

from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ..instance import Instance
from ..limits import MAX_SCENARIO_CELLS, MAX_SCENARIOS, check_seed, whole_number
from .distributions import DISTRIBUTIONS, FROM_ESTIMATES, check_distribution

if TYPE_CHECKING:
    from .elementary import Reals

_HALF_BITS = np.uint64(32)  # Of a random word, one half shuffles and the other jitters.
_LOW_HALF = np.uint64(2**32 - 1)


class Purpose(IntEnum):
    """Each has its own random numbers, so a report's scenarios are none that were seen before."""

    USER = 0
    SEARCH = 1
    REPORT = 2


def sample_durations(instance: Instance, count: int, distribution: str, seed: int = 1) -> Reals:
    """Real durations, with a row for each of `count` scenarios and a column for each activity.

    `distribution` is U1, U2, EXP, B1 or B2 about the planned durations, or `pert` or `triangular`
    over the instance's estimates. The sample is a Latin hypercube: each activity has one duration
    from each of `count` equally likely ranges, in an order of its own.

    With modes there is a column for each mode of each activity, and an activity is equally lucky in
    all of its modes.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"durations are drawn for an instance, not {type(instance).__name__}")
    count = whole_number("the number of scenarios", count, 1, MAX_SCENARIOS)
    return draw(instance, check_distribution(distribution), check_seed(seed), Purpose.USER, count)


def draw(
    instance: Instance, distribution: str, seed: int, purpose: Purpose, size: int, samples: int = 1
) -> Reals:
    """Some samples one after the other, each of `size` scenarios and stratified by itself."""
    modes = instance.parts.modes
    check_can_draw(instance, distribution, size * samples)
    levels = _stratified_levels(seed, purpose, (len(instance), samples, size))
    by_scenario = levels.reshape(len(instance), -1)[modes.owners].T
    return np.ascontiguousarray(DISTRIBUTIONS[distribution](modes, by_scenario))


def check_can_draw(instance: Instance, distribution: str, count: int) -> None:
    if distribution in FROM_ESTIMATES and instance.estimates is None:
        raise InputError(
            f"the {distribution} distribution needs three-point estimates, and this project has "
            "none: give a table the columns optimistic, most likely and pessimistic, or choose "
            "another distribution"
        )
    columns = len(instance.parts.modes.durations)
    if count * columns > MAX_SCENARIO_CELLS:
        raise InputError(
            f"{count:,} scenarios of {columns:,} durations exceed the limit of "
            f"{MAX_SCENARIO_CELLS:,} for the two multiplied"
        )


def _stratified_levels(seed: int, purpose: Purpose, shape: tuple[int, ...]) -> Reals:
    """Along the last axis there is one level in each equal part of (0, 1).

    NumPy promises that a bit generator's raw words stay the same, but not what it makes of them.
    """
    size = shape[-1]
    words = np.random.PCG64([purpose, seed]).random_raw(shape)
    keys = words >> _HALF_BITS << _HALF_BITS | np.arange(size, dtype=np.uint64)
    keys.sort()
    strata = keys & _LOW_HALF
    jitter = ((words & _LOW_HALF) + 0.5) / 2**32
    return np.asarray((strata + jitter) / size)
