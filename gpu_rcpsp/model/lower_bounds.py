"""Makespans that no schedule can beat."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from .._cpu import raise_bound
from .links import widest_gaps
from .modes.table import ModeTable
from .network import walk

if TYPE_CHECKING:
    from numpy.typing import NDArray


# Propagation walks the time axis and pairs of activities. Past these sizes it costs more than
# the runs that it would end early.
_PROPAGATED_ACTIVITIES = 400
_PROPAGATED_CELLS = 8192


class Project(Protocol):
    """What the bounds read of an `Instance`."""

    @property
    def durations(self) -> NDArray[np.int32]: ...
    @property
    def demands(self) -> NDArray[np.int32]: ...
    @property
    def capacities(self) -> NDArray[np.int32]: ...
    @property
    def precedences(self) -> NDArray[np.int32]: ...
    @property
    def gaps(self) -> NDArray[np.int32]: ...
    @property
    def capacity_changes(self) -> NDArray[np.int32]: ...
    @property
    def heads(self) -> NDArray[np.int32]: ...
    @property
    def critical_path(self) -> int: ...


class Relaxation:
    """A project that asks no more than any usable mode does, of time, resources or gaps."""

    def __init__(self, instance: Any, table: ModeTable) -> None:
        shortest, longest = table.least(table.durations), table.most(table.durations)
        arcs, links = instance.precedences.astype(np.int64), instance._typed_links
        gaps = widest_gaps(links, shortest, longest) if len(links) else shortest[arcs[:, 0]]
        _, heads, tails = walk(
            shortest, arcs, gaps, instance.releases.astype(np.int64), instance.ids
        )
        self.durations, self.demands, self.gaps, self.heads = (
            own.astype(np.int32) for own in (shortest, table.least(table.held), gaps, heads)
        )
        self.capacities, self.capacity_changes = instance.capacities, instance.capacity_changes
        self.precedences, self.releases = instance.precedences, instance.releases
        self.critical_path = int((heads + tails).max())
        self.totals = table.least(table.durations[:, None] * table.demands).sum(axis=0)


def lower_bound(instance: Project) -> int:
    bound = max(instance.critical_path, work_bound(instance))
    cells = bound * len(instance.capacities)
    if len(instance.durations) > _PROPAGATED_ACTIVITIES or not 0 < cells <= _PROPAGATED_CELLS:
        return bound
    order = instance.heads[instance.precedences[:, 0]].argsort(kind="stable")
    return raise_bound(bound, instance, instance.precedences[order], instance.gaps[order])


def work(instance: Project) -> NDArray[np.int64]:
    """Each activity's duration times its demand, per resource."""
    return instance.durations.astype(np.int64)[:, None] * instance.demands


def work_bound(instance: Project) -> int:
    """The time that the busiest resource needs for its work at full capacity."""
    totals = (
        instance.totals
        if isinstance(instance, Relaxation)
        else instance.durations.astype(np.int64) @ instance.demands
    ).tolist()
    steps = [[0, *instance.capacities.tolist()], *instance.capacity_changes.tolist()]
    bound = 0
    for k, left in enumerate(totals, 1):
        for step, following in zip(steps, [*steps[1:], None]):
            if following is None or left <= (room := step[k] * (following[0] - step[0])):
                bound = max(bound, step[0] - (-left // (step[k] or 1)))
                break
            left -= room
    return bound
