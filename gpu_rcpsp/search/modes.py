"""What both algorithms know of an instance's modes. Their use is in kernels/common/modes.h."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..backends.layout import rows_by_mode_index
from ..backends.structs import CONSTANTS, DTYPES
from ..errors import Infeasible
from ..model.instance import Instance
from ..model.parts.budgets import explanation

if TYPE_CHECKING:
    from numpy.typing import NDArray

_STRIDE = 2_654_435_761  # scatters the options, so that a few in a row are a fair sample


def refuse_infeasible(instance: Instance) -> None:
    if instance.has_modes and (at_fault := instance.parts.budget_fit.at_fault):
        names = tuple(instance.budget_names[k] for k in at_fault)
        raise Infeasible(f"infeasible: {explanation(instance.parts.modes, at_fault)}", names)


def none_found(instance: Instance) -> Infeasible:
    return Infeasible(
        "none found: no schedule that was made keeps the budgets "
        f"{' and '.join(instance.budget_names)}, "
        "but one may exist"
    )


def time_worth(instance: Instance) -> int:
    """What a unit of time counts for in a score. Scores must fit 31 bits."""
    return min(4096, 2**29 // max(instance.parts.horizon, 1))


def guidance(
    instance: Instance, initial: NDArray[np.int64] | None = None
) -> tuple[dict[str, int], dict[str, Any]]:
    """A `SearchState`'s values and arrays. `initial` are mode numbers that keep the budgets."""
    worth = time_worth(instance)
    table = instance.parts.modes
    if not instance.has_modes:
        return {"search.time_worth": worth}, {}
    slots, owners = np.cumsum(table.usable) - 1, table.owners
    slots -= (slots - table.usable + 1)[table.first][owners]
    rows = np.flatnonzero(table.usable & (table.most(slots) > 0)[owners])
    rows = rows[(rows * _STRIDE % 2**32).argsort()] if len(rows) else np.flatnonzero(table.usable)
    looped = np.resize(rows, len(rows) + CONSTANTS["LOOKED_AT"])
    options = np.zeros(len(looped), DTYPES["Option"])
    options["activity"], options["slot"] = owners[looped], slots[looped]

    # A mode costs a third of the time for which it takes the resources, as far as they are busy.
    work = table.durations[:, None] * np.minimum(
        table.held * 256 // np.maximum(instance.capacities, 1), 256
    )
    loads = (table.least(work) + table.most(work)).sum(axis=0) // 2
    scarcity = (loads * 64 // max(loads.max(initial=0), 256 * instance.critical_path, 1)) ** 2
    cost = work @ scarcity // max(scarcity.sum(), 4096) * worth // 768

    # Overspending by what a change of mode typically saves costs 60% of the time that it takes.
    def spread(values: NDArray[np.int64]) -> Any:
        return np.maximum((table.most(values) - table.least(values)).sum(axis=0), 1)

    price = 150 * worth * spread(table.durations) // spread(table.uses)
    arrays = {
        "options": options,
        "cost": cost[rows_by_mode_index(table)],
        "price": price.clip(1, 2**26),
    }
    fitting = instance.parts.budget_fit.rows if initial is None else table.first + initial - 1
    if fitting is not None:
        arrays["fitting"] = slots[fitting]
    values = {"time_worth": worth, "option_count": len(rows)}
    return (
        {f"search.{name}": value for name, value in values.items()},
        {f"search.{name}": array for name, array in arrays.items()},
    )
