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

    @classmethod
    def of(cls, successors: Mapping[int, Sequence[int]]) -> "Network":
        lists = successors.values()
        return cls(list(successors), list(map(len, lists)), np.fromiter(chain(*lists), np.int64))


def without_dummies(network: Network, rows: Any, capacities: Sequence[int]) -> dict[str, Any]:
    """`rows` has each job's duration and demands."""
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
    first = int(not rows[0, 0] and np.count_nonzero(arcs[:, 1]) == len(arcs))
    end = len(numbers) - int(len(numbers) > first and not rows[-1, 0] and not network.counts[-1])
    return {
        "durations": rows[first:end, 0],
        "demands": rows[first:end, 1:],
        "capacities": capacities,
        "precedences": arcs.compress((arcs[:, 0] >= first) & (arcs[:, 1] < end), axis=0) - first,
        "ids": numbers[first:end],
        "dummies": [str(number) for number in numbers[:first] + numbers[end:]],
    }
