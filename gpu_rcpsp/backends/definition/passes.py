"""A schedule under construction, in plain NumPy."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.parts.links import gaps_of
from ..layout.header import MOST_BREACH
from ..layout.timing import most_repairs

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ...model.instance import Instance
    from ...model.parts import Parts


class Project(NamedTuple):
    """An instance in one choice of modes, with the times that its passes see."""

    instance: Instance
    durations: NDArray[np.integer]
    links: NDArray[np.integer]
    releases: NDArray[np.integer]
    deadlines: NDArray[np.int64]
    steps: NDArray[np.int64]  # of capacity
    whole: Parts  # with all its modes
    most_repairs: int  # the placements that they may add to a list pass

    @classmethod
    def of(cls, instance: Instance, modes: NDArray[np.int64] | None) -> Project:
        own = instance.with_modes(modes)
        whole = instance.parts
        return cls(
            instance=own,
            durations=own.durations,
            links=own.links,
            releases=own.releases,
            deadlines=whole.activities.deadlines,
            steps=whole.steps_of_passes,
            whole=whole,
            most_repairs=most_repairs(whole),
        )

    def in_ticks(self, per_unit: int, durations: NDArray[np.int32]) -> Project:
        return self._replace(
            durations=durations,
            links=self.links * [1, 1, 1, per_unit],
            releases=self.releases * per_unit,
            deadlines=self.deadlines * per_unit,
            steps=np.column_stack([self.steps[:, 0] * per_unit, self.steps[:, 1:]]),
            most_repairs=0,
        )


class Arcs(NamedTuple):
    """Links as a pass in one direction sees them: each is a least gap between two starts."""

    before: NDArray[np.integer]
    after: NDArray[np.integer]
    gaps: NDArray[np.int64]

    @classmethod
    def of(cls, links: NDArray[np.integer], durations: NDArray[np.integer], backward: bool) -> Arcs:
        before, after = links[:, :2].T
        gaps = gaps_of(links, durations, durations)
        if backward:
            return cls(after, before, gaps + durations[after] - durations[before])
        return cls(before, after, gaps)


class Pass:
    """A schedule under construction.

    A backward one is on the reversed network, and its times are mirrored about `end`.
    """

    def __init__(self, project: Project, backward: bool = False, end: int = 0) -> None:
        instance = project.instance
        self.project = project
        self.instance = instance
        self.backward = backward
        self.before, self.after, self.gaps = Arcs.of(project.links, project.durations, backward)
        self.repaired = 0  # the placements that repairs have added
        self.order: list[int] = []
        self.start = np.zeros(len(instance), np.int64)
        self.finish = np.zeros(len(instance), np.int64)
        self.step_times = project.steps[:, 0]
        self.capacities = project.steps[:, 1:]
        if backward:
            seen = self.step_times < end
            peaks = instance.parts.resources.peaks
            self.step_times = np.append(0, end - self.step_times[seen][::-1])
            self.capacities = np.vstack([self.capacities[seen][::-1], peaks])

    @cached_property
    def all_arcs(self) -> Arcs:
        """With the maximal lags."""
        return Arcs.of(self.project.whole.network.all_links, self.project.durations, self.backward)

    @property
    def length(self) -> int:
        """Mirrored, a release time is a stretch that must follow the activity."""
        ends = self.finish + self.project.releases if self.backward else self.finish
        return int(ends.max())

    @property
    def lateness(self) -> int:
        """A backward pass keeps the deadlines, as its release times."""
        late = (self.finish - self.project.deadlines).clip(min=0)
        return 0 if self.backward else min(int(late.sum()), MOST_BREACH)

    @property
    def breach(self) -> int:
        """The sum of the times by which it breaks links and misses deadlines."""
        before, after, gaps = self.all_arcs
        broken = (self.start[before] + gaps - self.start[after]).clip(min=0)
        return min(int(broken.sum()) + self.lateness, MOST_BREACH)

    @property
    def makespan(self) -> int:
        """A pass with a breach gets one that lies beyond the longest schedule by as much."""
        breach = self.breach if self.project.most_repairs else 0
        if not breach:
            return self.length
        return max(self.length, self.project.whole.longest_schedule) + breach

    def candidates(self) -> list[int]:
        waiting = np.ones(len(self.instance), bool)
        waiting[self.order] = False
        waiting[self.after[waiting[self.before]]] = False
        return [int(j) for j in np.flatnonzero(waiting)]

    def ready(self, j: int) -> int:
        arcs = self.after == j
        release = 0 if self.backward else self.project.releases[j]
        return int((self.start[self.before[arcs]] + self.gaps[arcs]).max(initial=release))

    def earliest(self, j: int, floor: int = 0) -> int:
        start = max(self.ready(j), floor)
        duration = int(self.project.durations[j])
        times = np.unique(np.concatenate([self.start, self.finish, self.step_times, [start]]))
        times = times[times >= start]
        capacities = self.capacities[np.searchsorted(self.step_times, times, "right") - 1]
        running = (self.start <= times[:, None]) & (times[:, None] < self.finish)
        use = running @ self.instance.demands.astype(np.int64) + self.instance.demands[j]
        for i in np.flatnonzero((use > capacities).any(axis=1)):
            if times[i] < start + duration:
                start = int(times[i + 1])
        return start

    def place(self, j: int, floor: int = 0) -> None:
        self.start[j] = self.earliest(j, floor)
        self.finish[j] = self.start[j] + self.project.durations[j]
        self.order.append(j)

    def take_out(self, first: int) -> None:
        """Undoes the placements from this one on."""
        self.start[self.order[first:]] = 0
        self.finish[self.order[first:]] = 0
        del self.order[first:]
