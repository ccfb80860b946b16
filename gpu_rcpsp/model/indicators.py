"""The parameters by which Kolisch, Sprecher and Drexl (1995) classify instances."""

from typing import NamedTuple

import numpy as np

from .feasibility import resource_use
from .instance import Instance


class Indicators(NamedTuple):
    network_complexity: float
    resource_factor: float
    resource_strength: float

    @classmethod
    def of(cls, instance: Instance) -> "Indicators":
        table = instance.parts.modes
        demands = table.held
        least = table.least(table.held).max(axis=0)
        peak = resource_use(instance, instance.heads)[1].max(axis=0)
        strengths = ((instance.capacities - least) / np.maximum(peak - least, 1))[peak > least]
        return cls(
            _needed_arcs(instance) / (len(instance) + 2),
            float((demands > 0).mean()) if demands.size else 0.0,
            float(strengths.mean()) if len(strengths) else 1.0,
        )


def _needed_arcs(instance: Instance) -> int:
    """The arcs that no longer path implies, with those of a dummy source and sink."""
    n = len(instance)
    successors: list[list[int]] = [[] for _ in range(n)]
    for before, after in instance.precedences.tolist():
        successors[before].append(after)
    count = n - len(set(instance.precedences[:, 1].tolist()))  # the arcs from the source
    later = [0] * n  # for each activity, a bit for each that follows it
    for j in reversed(instance.parts.flat.order.tolist()):
        for successor in successors[j]:
            later[j] |= later[successor]
        needed = [successor for successor in successors[j] if not later[j] >> successor & 1]
        count += max(len(needed), 1)  # Without a successor, it has an arc to the sink.
        later[j] |= sum(1 << successor for successor in successors[j])
    return count
