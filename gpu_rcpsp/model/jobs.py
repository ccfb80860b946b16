"""Numbered jobs, as benchmark files list them, as the arguments of an `Instance`."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..errors import InstanceError
from .limits import check_arcs


class Network(NamedTuple):
    """The jobs' numbers, how many successors each has, and all of those in turn."""

    numbers: list[int]
    counts: Any
    successors: Any
    modes: list[int] | None = None  # how many each job has, unless all have one

    @classmethod
    def of(cls, successors: Mapping[int, Sequence[int]], modes: Sequence[int] = ()) -> "Network":
        lists, several = successors.values(), list(modes) if set(modes) - {1} else None
        flat = np.fromiter(chain(*lists), np.int64)
        return cls(list(successors), list(map(len, lists)), flat, several)


def without_dummies(
    network: Network, rows: Any, capacities: Sequence[int], budgets: Sequence[int] = ()
) -> dict[str, Any]:
    """`rows` has the duration, the demands and the uses of each mode of each job."""
    numbers, rows = network.numbers, np.asarray(rows)
    if not numbers:
        raise InstanceError("there are no activities")
    check_arcs(len(network.successors))
    known = np.fromiter(numbers, np.int64)
    ranks, arcs = known.argsort(), np.empty((len(network.successors), 2), np.int64)
    arcs[:, 0] = np.arange(len(numbers)).repeat(network.counts)
    arcs[:, 1] = ranks.take(known.searchsorted(network.successors, sorter=ranks), mode="clip")
    for arc in (known[arcs[:, 1]] != network.successors).nonzero()[0]:
        raise InstanceError(
            f"job {numbers[arcs[arc, 0]]} has the unknown successor {network.successors[arc]}"
        )
    modes, uses = network.modes or [1] * len(numbers), 1 + len(capacities)

    def is_idle(at: int) -> bool:
        return modes[at] == 1 and not rows[at, 0] and not (budgets and rows[at, uses:].any())

    first = int(is_idle(0) and np.count_nonzero(arcs[:, 1]) == len(arcs))
    last = int(len(numbers) > first and is_idle(-1) and not network.counts[-1])
    rows, end = rows[first : len(rows) - last], len(numbers) - last
    choices = {"modes": modes[first:end], "uses": rows[:, uses:], "budgets": budgets}
    return (choices if network.modes or budgets else {}) | {
        "durations": rows[:, 0],
        "demands": rows[:, 1:uses],
        "capacities": capacities,
        "precedences": arcs.compress((arcs[:, 0] >= first) & (arcs[:, 1] < end), axis=0) - first,
        "ids": numbers[first:end],
        "dummies": [str(number) for number in numbers[:first] + numbers[end:]],
    }
