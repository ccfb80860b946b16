"""A policy: an order of the activities, and the decoder that follows it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .layout import Decoding
from .population_decoder import PopulationDecoder

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ..model.instance import Instance
    from ..model.uncertainty.ticks import Ticks
    from .base import Backend
    from .layout.decoding import Outputs


class Policy(NamedTuple):
    """`order` has the activities' numbers, the most urgent first."""

    order: NDArray[np.int64]
    decoder: str = "parallel"

    @classmethod
    def by_priority(cls, project: Instance, priorities: np.ndarray, decoder: str) -> Policy:
        """The highest comes first, and on a tie the lowest number. A list also keeps the links."""
        order = np.argsort(-priorities, kind="stable")
        if not Decoding(decoder).has_genes:
            order = _following_links(project, order)
        return cls(order, decoder)

    @classmethod
    def by_starts(cls, project: Instance, starts: np.ndarray, decoder: str = "parallel") -> Policy:
        """Of two that start together, the one with the longer way to the end comes first."""
        moments = np.lexsort((-project.tails, starts)).argsort()
        return cls.by_priority(project, -moments, decoder)

    @classmethod
    def of_row(cls, project: Instance, row: np.ndarray, decoder: str) -> Policy:
        """The row may go on with modes."""
        own = row[: len(project)]
        if Decoding(decoder).has_genes:
            return cls.by_priority(project, own.astype(np.float32), decoder)
        return cls(own.astype(np.int64), decoder)

    @property
    def row(self) -> np.ndarray:
        """For an evaluator."""
        if not Decoding(self.decoder).has_genes:
            return self.order
        return 1 - self.order.argsort() / len(self.order)

    def run(self, decoder: PopulationDecoder) -> Outputs:
        """The makespan and the starts. With scenarios, those in each."""
        (outputs,) = decoder.decode([[self.row]], starts=True)
        return outputs.each(lambda array: array[0])

    def on_planned_durations(self, project: Instance, backend: Backend) -> Outputs:
        return self.run(PopulationDecoder([project], True, Decoding(self.decoder), backend))


def simulator(
    project: Instance, decoder: str, backend: Backend, scenarios: np.ndarray | Ticks
) -> PopulationDecoder:
    return PopulationDecoder([project], True, Decoding(decoder), backend, [scenarios])


def _following_links(project: Instance, order: NDArray[np.int64]) -> NDArray[np.int64]:
    """Takes the first in the order whose predecessors have all been taken, again and again."""
    from heapq import heappop, heappush

    rank = order.argsort()
    successors: list[list[int]] = [[] for _ in order]
    waits = [0] * len(order)
    for before, after in rank[project.precedences].tolist():
        successors[before].append(after)
        waits[after] += 1
    ready = [own for own, count in enumerate(waits) if not count]
    taken = []
    while ready:
        taken.append(heappop(ready))
        for after in successors[taken[-1]]:
            waits[after] -= 1
            if not waits[after]:
                heappush(ready, after)
    return order[taken]
