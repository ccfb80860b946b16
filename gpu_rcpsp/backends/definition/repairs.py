"""The list pass of a project with deadlines, maximal lags or negative gaps."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..layout.header import MOST_REPAIRS, NO_MAKESPAN
from ..layout.timing import heads_of
from .passes import Pass

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import NDArray

    from .passes import Project


class Terms(NamedTuple):
    """On which a pass makes repairs."""

    allowed: int  # placements beyond the n of any pass
    ceiling: int = NO_MAKESPAN  # A pass that meets a conflict gives up if it would end later.


class RepairingPass(Pass):
    """An activity that comes too late for one that is placed has that one held back."""

    def __init__(self, project: Project, backward: bool, end: int) -> None:
        super().__init__(project, backward, end)
        heads = heads_of(project.whole)
        self.least_start, self.rest = heads[::-1] if backward else heads
        if backward:
            self.least_start = np.maximum(self.least_start, end - project.deadlines)
        self.repairs = np.zeros(len(self.instance), np.int64)  # that each has asked for
        self.gave_up = False

    @property
    def makespan(self) -> int:
        return NO_MAKESPAN if self.gave_up else super().makespan

    def ready(self, j: int) -> int:
        """An activity that is not placed counts with its least start."""
        starts = self.least_start.copy()
        starts[self.order] = self.start[self.order]
        before, after, gaps = self.all_arcs
        return int((starts[before] + gaps)[after == j].max(initial=starts[j]))

    def run(self, order: Sequence[int], terms: Terms) -> None:
        while len(self.order) < len(order) and not self.gave_up:
            self.place(order[len(self.order)])
            self._repair(terms)

    def _repair(self, terms: Terms) -> None:
        """Follows each placement."""
        j = self.order[-1]
        early, asked = self._too_early_for(j)
        if not len(early):
            return
        whole = self.project.whole
        first = min(map(self.order.index, early.tolist()))
        redone = len(self.order) - first
        can_repair = (
            self.repaired + redone <= terms.allowed
            and self.repairs[j] < MOST_REPAIRS
            and (asked + self.project.durations[early]).max() <= whole.horizon
        )
        least_makespan = self.finish[j] + self.rest[j] if can_repair else whole.longest_schedule + 1
        if least_makespan > terms.ceiling:
            self.gave_up = True
            self.repaired -= len(self.instance) - len(self.order)
        elif can_repair:
            np.maximum.at(self.least_start, early, asked)
            self.repairs[j] += 1
            self.repaired += redone
            self.take_out(first)

    def _too_early_for(self, j: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The placed activities that break a link from j, and the starts that those links ask."""
        before, after, gaps = self.all_arcs
        asked = self.start[j] + gaps
        is_broken = (before == j) & np.isin(after, self.order) & (asked > self.start[after])
        return after[is_broken], asked[is_broken]
