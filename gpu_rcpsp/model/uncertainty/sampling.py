"""Stratified scenarios, which are the same for a seed on any machine."""

from __future__ import annotations

import threading
from enum import IntEnum
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import InputError
from ..instance import Instance
from ..limits import MAX_SCENARIO_CELLS, MAX_SCENARIOS, check_seed, whole_number
from .distributions import DISTRIBUTIONS, FROM_ESTIMATES, Planned, check_distribution
from .ticks import Ticks

if TYPE_CHECKING:
    from .elementary import Reals

_HIGH_HALF = np.uint64(2**64 - 2**32)  # Of a random word, that shuffles, and the other jitters.
_PIECE = 2**15  # levels that are made at once, so that they stay in the processor's cache
_MOST_KEPT_BYTES = 2**27  # of levels, which is a dozen seeds at the default budget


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
    sample = Sampler().draw(instance, distribution, seed, purpose, size, samples)
    return np.ascontiguousarray(sample.durations(slice(None)))


class Levels(NamedTuple):
    all: Reals  # [activity][scenario]
    highest: Reals  # [activity][1]


class Sample(NamedTuple):
    """Scenarios that have been drawn, as the levels of their durations."""

    instance: Instance
    distribution: str
    levels: Levels

    def durations(self, scenarios: slice) -> Reals:
        """A row for each of these scenarios."""
        return self._at(self.levels.all[:, scenarios])

    def ticks(self) -> Ticks:
        (longest,) = self._at(self.levels.highest)
        columns = partial(self._at, self.levels.all)
        return Ticks.of_pieces(self.instance, self.levels.all.shape[1], columns, longest)

    def _at(self, levels: Reals, columns: slice = slice(None)) -> Reals:
        modes = self.instance.parts.modes
        by_mode = levels[columns if modes.is_one_each else modes.owners[columns]]
        estimates = None if modes.estimates is None else modes.estimates[columns]
        planned = Planned(modes.durations[columns], estimates)
        return DISTRIBUTIONS[self.distribution](planned, by_mode.T)


class Sampler:
    """Draws scenarios, and keeps the levels for the next instance of the same size.

    They are most of the work, and depend only on the seed and on the sizes. Threads may share it.
    """

    def __init__(self) -> None:
        self._kept: dict[tuple[int, ...], Levels] = {}
        self._lock = threading.Lock()

    def draw(
        self,
        instance: Instance,
        distribution: str,
        seed: int,
        purpose: Purpose,
        size: int,
        samples: int = 1,
    ) -> Sample:
        """The scenarios that the function `draw` gives."""
        check_can_draw(instance, distribution, size * samples)
        key = seed, purpose, len(instance), samples, size
        levels = self._kept.get(key)
        if levels is None:
            drawn = _stratified_levels(seed, purpose, key[2:]).reshape(len(instance), -1)
            levels = Levels(drawn, drawn.max(axis=1, keepdims=True))
            self._keep(key, levels)
        return Sample(instance, distribution, levels)

    def _keep(self, key: tuple[int, ...], levels: Levels) -> None:
        """Keeps the levels if there is room, which those for other sizes of instance give up.

        A sweep takes its seeds round and round, so dropping the oldest would keep none that is due.
        """
        with self._lock:
            kept = self._kept
            kept[key] = levels
            while sum(own.all.nbytes for own in kept.values()) > _MOST_KEPT_BYTES:
                others = (old for old in kept if len(kept[old].all) != len(levels.all))
                del kept[next(others, key)]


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
    levels = np.empty(shape).reshape(-1, size)
    rows = max(_PIECE // size, 1)
    places = np.tile(np.arange(size, dtype=np.uint64), (min(rows, len(levels)), 1))
    generator = np.random.PCG64([purpose, seed])
    for first in range(0, len(levels), rows):
        piece = levels[first : first + rows]
        keys = generator.random_raw(piece.shape)
        np.add(keys.astype(np.uint32), 0.5, out=piece)
        piece *= 2.0**-32
        keys &= _HIGH_HALF
        keys |= places[: len(piece)]
        keys.sort()
        piece += keys.astype(np.int32)
        piece /= size
    return levels.reshape(shape)
