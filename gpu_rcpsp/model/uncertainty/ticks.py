"""Scenarios, checked and rounded to whole ticks, so that all backends agree in every bit."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import InputError, InstanceError
from ..arguments import content_arguments
from ..instance import Instance, over_parts
from ..latest_times import max_lag_in_words
from ..limits import MAX_TOTAL_DURATION
from ..parts import Parts

if TYPE_CHECKING:
    from collections.abc import Callable

    from numpy.typing import NDArray

    from ...boundaries import Given
    from .elementary import Reals

_MOST_TICKS = 2**30  # of any time, so that the sum of two fits 31 bits
_MOST_PER_UNIT = 2**20
# Scenarios may take so many times as long as planned before they affect the length of a tick. Up to
# there, the result of a scenario does not depend on which others it comes with.
_HEADROOM = 16
_PIECE = 2**15  # durations that are rounded at once


class Ticks(NamedTuple):
    """`durations` has a row for each scenario, and a column for each mode of each activity."""

    durations: NDArray[np.int32]
    per_unit: int  # a power of 2
    envelope: Instance  # the project with whole durations that no scenario exceeds
    lateness_weight: int = 0  # A search adds so many times the lateness to each makespan.
    per_row: int | None = None  # the scenarios that a row takes, if not all

    @classmethod
    def of(cls, instance: Instance, scenarios: Given) -> Ticks:
        refuse_max_lags(instance)
        real = _checked(instance, scenarios)
        return cls.of_pieces(instance, len(real), lambda span: real[:, span], real.max(axis=0))

    @classmethod
    def of_pieces(
        cls, instance: Instance, count: int, piece: Callable[[slice], Reals], longest: Reals
    ) -> Ticks:
        """From so many valid scenarios, with each column's `longest` duration.

        `piece` gives a few columns at a time, which stay in the processor's cache. The ticks are
        stored by columns, much as kernels read them.
        """
        envelope = _envelope(instance, longest)
        latest = max(envelope.parts.latest_end, _HEADROOM * instance.parts.latest_end, 1)
        affordable = max(_MOST_TICKS // latest, 1)
        power_of_two = 1 << (affordable.bit_length() - 1)
        per_unit = min(power_of_two, _MOST_PER_UNIT)
        durations = np.empty((count, len(longest)), np.int32, order="F")
        step = max(_PIECE // count, 1)
        scaled = np.empty((count, min(step, len(longest))), order="F")
        for first in range(0, len(longest), step):
            real = piece(slice(first, first + step))
            ticks = durations[:, first : first + step]
            own = np.multiply(real, per_unit, out=scaled[:, : real.shape[1]])
            ticks[...] = np.rint(own, out=own)
            if not ticks.min():
                ticks[(ticks == 0) & (real > 0)] = 1
        return cls(durations, per_unit, envelope)

    @property
    def scenarios_per_row(self) -> int:
        return self.per_row or len(self.durations)

    def without_durations(self) -> Ticks:
        """For where a GPU has them."""
        return self._replace(durations=self.durations[:0].copy(), per_row=self.scenarios_per_row)

    @property
    def length(self) -> float:
        """Of a tick, in units of time."""
        return 1 / self.per_unit

    @property
    def real(self) -> NDArray[np.float64]:
        """The durations as they were rounded."""
        return np.multiply(self.durations, self.length, order="C")


def refuse_max_lags(instance: Instance) -> None:
    for max_lag in instance.parts.network.max_lags[:1]:
        raise InputError(
            "maximal lags are not supported under uncertain durations, since no policy can promise "
            f"to keep them: the first is {max_lag_in_words(max_lag, instance.ids)}"
        )


def _checked(instance: Instance, scenarios: Given) -> NDArray[np.float64]:
    real = _as_table(scenarios)
    modes = instance.parts.modes
    widths = dict.fromkeys([len(instance), len(modes.durations)])
    if real.ndim != 2 or real.shape[1] not in widths or not len(real):
        shapes = " or ".join(f"(scenarios, {width})" for width in widths)
        raise InputError(f"scenarios must have the shape {shapes}, not {real.shape}")

    is_valid = (real >= 0) & (real <= MAX_TOTAL_DURATION)
    if not is_valid.all():
        scenario, column = np.argwhere(~is_valid)[0]
        j = column if real.shape[1] == len(instance) else modes.owners[column]
        cause = _fault(float(real[scenario, column]))
        raise InputError(f"scenario {scenario}: the duration of activity {instance.ids[j]} {cause}")
    return real if real.shape[1] == len(modes.durations) else _for_all_modes(instance, real)


def _as_table(scenarios: Given) -> NDArray[np.float64]:
    """None and a masked entry become NaN."""
    try:
        table = np.asarray(scenarios)
    except ValueError:
        lengths = [np.size(row) for row in scenarios]
        odd = next((s for s, length in enumerate(lengths) if length != lengths[0]), 0)
        raise InputError(
            f"scenario {odd} has {lengths[odd]} durations, but scenario 0 has {lengths[0]}"
        ) from None
    try:
        if table.dtype.kind not in "iufO":
            raise TypeError
        real = table.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"scenarios must hold real numbers, not {table.dtype}") from None
    is_masked = getattr(scenarios, "recordmask", None) is not None
    return np.where(scenarios.mask, np.nan, real) if is_masked else real


def _fault(duration: float) -> str:
    if np.isnan(duration):
        return "is missing or NaN"
    if duration < 0:
        return f"is negative: {duration:g}"
    return f"is {duration:g}, above the limit of {MAX_TOTAL_DURATION:,}"


def _for_all_modes(instance: Instance, real: NDArray[np.float64]) -> NDArray[np.float64]:
    """`real` is for the shortest modes. The others grow in proportion, or from 0 by as much."""
    modes = instance.parts.modes
    given = real[:, modes.owners]
    shortest = instance.durations[modes.owners]
    stretched = given * modes.durations / np.maximum(shortest, 1)
    return np.where(shortest > 0, stretched, given + modes.durations)


def _envelope(instance: Instance, longest: NDArray[np.float64]) -> Instance:
    modes = instance.parts.modes
    parts = instance.parts
    durations = np.maximum(np.ceil(longest), modes.durations).astype(np.int64)
    try:
        if modes.durations.all():  # Only a mode that took no time can come to hold other resources.
            longer = replace(modes, durations=durations)
            return over_parts(
                instance, Parts(parts.activities, parts.resources, longer, parts.network)
            )
        arguments = content_arguments(parts, instance.unit)
        arguments["durations"] = durations
        envelope = Instance(**arguments)
    except InstanceError as cause:
        raise InputError(f"with the scenarios' longest durations, {cause}") from None
    for row in np.flatnonzero(envelope.parts.modes.usable != modes.usable):
        raise InputError(
            f"mode {modes.numbers[row]} of activity {instance.ids[modes.owners[row]]} exceeds a "
            "capacity, and so can take no time in any scenario"
        )
    return envelope
