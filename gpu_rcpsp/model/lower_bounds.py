"""Makespans that no schedule can beat."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from . import _cpu

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .instance import Instance

# Propagation walks the time axis and pairs of activities. Past these sizes it costs more than
# the runs that it would end early.
_PROPAGATED_ACTIVITIES = 400
_PROPAGATED_CELLS = 8192


def lower_bound(instance: Instance) -> int:
    bound = max(instance.critical_path, work_bound(instance))
    cells = bound * len(instance.capacities)
    if len(instance) > _PROPAGATED_ACTIVITIES or not 0 < cells <= _PROPAGATED_CELLS:
        return bound
    arcs = instance.precedences
    arcs = arcs[np.argsort(instance.heads[arcs[:, 0]], kind="stable")]
    return _cpu.raise_bound(bound, instance, arcs)


def work(instance: Instance) -> NDArray[np.int64]:
    """Each activity's duration times its demand, per resource."""
    return instance.durations.astype(np.int64)[:, None] * instance.demands


def work_bound(instance: Instance) -> int:
    """The time that the busiest resource needs for its work at full capacity."""
    totals = (instance.durations.astype(np.int64) @ instance.demands).tolist()
    capacities = instance.capacities.tolist()
    return int(max([0, *(-(-total // (room or 1)) for total, room in zip(totals, capacities))]))
