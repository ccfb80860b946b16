"""The five classic priority rules. Each makes one schedule."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..backends.layout.decoding import Decoding
from ..backends.layout.header import NO_MAKESPAN
from ..backends.policy import Policy
from ..model.feasibility import broken_times, makespan
from ..model.parts.network import ancestor_sets
from .algorithm import Best, Start
from .built_in import Configurable
from .built_in.options import option
from .policies.assessment import planned_schedule
from .result import Progress
from .verdicts import none_found

if TYPE_CHECKING:
    from collections.abc import Callable

    from numpy.typing import NDArray

    from ..model.instance import Instance


def _latest_finish_first(project: Instance) -> np.ndarray:
    return np.asarray(project.tails - project.durations)


def _latest_start_first(project: Instance) -> np.ndarray:
    return project.tails


def _most_successors(project: Instance) -> np.ndarray:
    parts = project.parts
    backwards = parts.flat.order[::-1]
    place = backwards.argsort()
    followers = ancestor_sets(place[parts.network.arcs[:, ::-1]], len(project))
    return np.array([own.bit_count() for own in followers])[place]


def _greatest_positional_weight(project: Instance) -> np.ndarray:
    weights = project.durations.astype(np.int64)
    before, after = project.precedences.T
    np.add.at(weights, before, project.durations[after])
    return weights


def _shortest_first(project: Instance) -> np.ndarray:
    return -project.durations


# Each gives the activities' priorities, of which the highest comes first.
RULES: dict[str, Callable[[Instance], np.ndarray]] = {
    "LFT": _latest_finish_first,
    "LST": _latest_start_first,
    "MTS": _most_successors,
    "GRPW": _greatest_positional_weight,
    "SPT": _shortest_first,
}


@dataclass(frozen=True)
class Rule(Configurable):
    name: ClassVar[str] = "rule"
    version: ClassVar[int] = 1

    rule: str = option("LFT", tuple(RULES), "which activity comes first.", always_stored=True)
    decoder: str = option(
        "parallel", ("parallel", "serial", "ordered"), "how it is followed.", always_stored=True
    )

    def check_takes_scenarios(self) -> None:
        Decoding(self.decoder).check_is_policy()

    def start(self, start: Start) -> RuleSearch:
        return RuleSearch(self, start)


class RuleSearch:
    """A `Search` of one step."""

    def __init__(self, rule: Rule, start: Start) -> None:
        self.progress = Progress(0, 0, NO_MAKESPAN)
        self.backend = start.planner.backend
        self._rule = rule
        self._start = start

    def advance(self) -> None:
        instance = self._start.instance
        modes = _modes_for(instance)
        project = instance.with_modes(modes)
        policy = Policy.by_priority(project, RULES[self._rule.rule](project), self._rule.decoder)
        self._best = planned_schedule(project, modes, policy, self.backend)
        starts = self._best.starts
        has_failed = not self._start.uncertainty and broken_times(project, starts)
        self.progress = Progress(0, 1, NO_MAKESPAN if has_failed else makespan(project, starts))
        self._start.control.review(self.progress, "schedules")

    def recover(self) -> None:
        """All that it knows is on the host already."""

    def best(self) -> Best:
        return self._best

    def closest(self) -> Best:
        return self._best


def _modes_for(instance: Instance) -> NDArray[np.int32] | None:
    """The shortest, if they keep the budgets, and else those that were found to."""
    if not instance.has_modes:
        return None
    table = instance.parts.modes
    shortest = table.cheapest(table.durations)
    rows = instance.parts.fitting_rows() if table.excess(shortest).any() else shortest
    if rows is None:
        raise none_found(instance)
    return table.numbers[rows].astype(np.int32)
