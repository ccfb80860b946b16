"""What both algorithms know of an instance's modes. Their use is in kernels/common/modes.h."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..backends.layout.block import ABSENT
from ..backends.layout.header import DTYPES, LOOKED_AT, MOST_SCORE, PRICE_BITS
from ..backends.layout.tables import rows_by_mode_index

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ..backends.layout.search_state import SearchState
    from ..model.instance import Instance
    from ..model.parts.modes import Modes


class ModeTuning(NamedTuple):
    """How both algorithms weigh a change of mode. A change here needs new versions of both."""

    # Points of a score for a unit of time, so that far smaller things can count too.
    time_worth: int = 4096
    # A longer mode costs one part in so many of its delay, since few activities are critical.
    delay_divisor: int = 8
    # A mode costs one part in so many of the time for which it takes the busy resources.
    hold_divisor: int = 3
    # Overspending by what a change of mode typically saves costs this share of the time that such
    # a change adds. It is below 1, so that a search may pass through modes that overspend. The
    # memetic search has a price of its own.
    excess_price: float = 150 / 256
    # In its first step a repair counts excess so many times, and each step adds as much again.
    repair_weight: int = 4


TUNING = ModeTuning()

# Whole numbers stand in for fractions, so that all machines agree.
_WHOLE_CAPACITY = 256
_WHOLE_LOAD = 64  # of the busiest resource
_PRICE_UNIT = 1 << PRICE_BITS
_MOST_PRICE = 2**26  # so that excess times price fits 64 bits
# A score has room for a breach of so many horizons. Greater ones all count alike.
_BREACH_IN_HORIZONS = 32
_STRIDE = 2_654_435_761  # scatters the options, so that a few in a row are a fair sample


def time_worth(instance: Instance) -> int:
    """What a unit of time counts for in a score."""
    parts = instance.parts
    longest = _BREACH_IN_HORIZONS * parts.horizon if parts.needs_repairs else parts.latest_end
    return min(TUNING.time_worth, max(MOST_SCORE // max(longest, 1), 1))


def with_guidance(
    state: SearchState, instance: Instance, initial: NDArray[np.int64] | None, excess_price: float
) -> SearchState:
    """Adds what changes of mode go by. `initial` are mode numbers that keep the budgets."""
    table = instance.parts.modes
    slots = _slots(table)
    options = _options(table, slots)
    fitting = instance.parts.fitting_rows() if initial is None else table.first + initial - 1
    return state._replace(
        options=np.resize(options, len(options) + LOOKED_AT),
        option_count=len(options),
        cost=_costs(instance, state.time_worth)[rows_by_mode_index(table)],
        price=_prices(table, state.time_worth, excess_price),
        fitting=ABSENT if fitting is None else slots[fitting],
        delay_worth=state.time_worth // TUNING.delay_divisor,
        repair_weight=TUNING.repair_weight,
    )


def _slots(table: Modes) -> NDArray[np.int64]:
    """Each usable row's mode slot, which is its place among its activity's usable rows."""
    usable_rows = np.flatnonzero(table.usable)
    of_earlier_activities = usable_rows.searchsorted(table.first)
    up_to_here = usable_rows.searchsorted(np.arange(len(table.usable)), "right")
    slots: NDArray[np.int64] = up_to_here - of_earlier_activities[table.owners] - 1
    return slots


def _options(table: Modes, slots: NDArray[np.int64]) -> np.ndarray:
    """The usable modes of the activities that have a choice. If none has, those of all."""
    owners = table.owners
    has_choice = table.most(slots) > 0
    rows = np.flatnonzero(table.usable & has_choice[owners])
    rows = rows[(rows * _STRIDE % 2**32).argsort()] if len(rows) else np.flatnonzero(table.usable)
    options = np.zeros(len(rows), DTYPES["Option"])
    options["activity"] = owners[rows]
    options["slot"] = slots[rows]
    return options


def _costs(instance: Instance, worth: int) -> NDArray[np.int64]:
    """What each row's hold on the resources is worth. A resource counts by its load squared."""
    table = instance.parts.modes
    shares = table.held * _WHOLE_CAPACITY // np.maximum(instance.capacities, 1)
    work = table.durations[:, None] * np.minimum(shares, _WHOLE_CAPACITY)
    loads = (table.least(work) + table.most(work)).sum(axis=0) // 2
    longest_path = instance.parts.flat.critical_path
    full_load = max(loads.max(initial=0), _WHOLE_CAPACITY * longest_path, 1)
    scarcity = (loads * _WHOLE_LOAD // full_load) ** 2
    hold: NDArray[np.int64] = work @ scarcity // max(scarcity.sum(), _WHOLE_LOAD**2)
    return hold * worth // (_WHOLE_CAPACITY * TUNING.hold_divisor)


def _prices(table: Modes, worth: int, excess_price: float) -> NDArray[np.int64]:
    """What a unit of excess over each budget is worth."""

    def spread(values: NDArray[np.int64]) -> NDArray[np.int64]:
        total: NDArray[np.int64] = (table.most(values) - table.least(values)).sum(axis=0)
        return total.clip(min=1)

    price = round(excess_price * _PRICE_UNIT)
    return (price * worth * spread(table.durations) // spread(table.uses)).clip(1, _MOST_PRICE)
