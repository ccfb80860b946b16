"""Which size of window a round takes, and how hard it searches."""

import math

from ...model.instance import Instance
from ...model.limits import MAX_TOTAL_DURATION
from ..budget import MAX_SCHEDULES
from .tuning import WINDOWS, Rung


def rungs_for(instance: Instance) -> list[Rung]:
    """The sizes that suit a project. There is none if it should only be searched whole."""
    n = len(instance)
    if n < WINDOWS.least_project or instance.has_modes or instance.parts.is_timed:
        return []
    total_duration = int(instance.durations.sum())
    if 2 * total_duration > MAX_TOTAL_DURATION:  # A spine may add as much again.
        return []
    running_at_once = total_duration // max(instance.lower_bound, 1)
    smallest = WINDOWS.least_layers * running_at_once
    largest = n * WINDOWS.largest_percent // 100
    return [rung for rung in WINDOWS.rungs if smallest <= rung.activities <= largest]


class Ladder:
    """Its top is the whole project, on which the first search has just spent `first_schedules`."""

    def __init__(self, instance: Instance, first_schedules: int) -> None:
        whole = Rung(len(instance), max(first_schedules, WINDOWS.least_effort))
        windows = rungs_for(instance)
        self._rungs = [whole, *windows]
        self._last_gains = [0, *[math.inf] * len(windows)]  # so that each size gets a first round
        self._chosen = 0

    def choose(self) -> Rung:
        self._chosen = max(range(len(self._rungs)), key=self._promise)
        return self._rungs[self._chosen]

    def learn(self, gain: int) -> None:
        """From the round on the rung that was chosen last."""
        rung = self._rungs[self._chosen]
        growth = WINDOWS.growth_percent if gain else WINDOWS.growth_without_gain_percent
        effort = min(rung.effort * (100 + growth) // 100, MAX_SCHEDULES)
        self._rungs[self._chosen] = rung._replace(effort=effort)
        self._last_gains[self._chosen] = gain

    def _promise(self, index: int) -> float:
        """What a round may gain for its time. A placement is slower in a larger window."""
        rung = self._rungs[index]
        cost = rung.effort * math.isqrt(rung.activities)
        return (self._last_gains[index] + WINDOWS.hope) / cost
