"""Mean deviation against the schedules made, from the runs' histories."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..reading import StoredRun
from ..schema import unpacked_history
from .summary import Summary, deviation

_POINTS = 120  # of a curve: enough to look smooth


class Curve(NamedTuple):
    """It begins once all its runs have a schedule. A run that has ended keeps its last value."""

    label: str
    schedules: list[int]
    deviations: list[float]


def curves(runs: Iterable[StoredRun], summary: Summary) -> list[Curve]:
    """One for each set and setting, but for those with a run that has no history."""
    # Per group, by how much the sum of the deviations changes at each number of schedules.
    changes: dict[tuple[str, int], dict[int, float]] = defaultdict(lambda: defaultdict(float))
    begins: dict[tuple[str, int], list[int]] = defaultdict(list)
    for run in runs:
        place = (run.instance.folder, run.settings_id)
        before = 0.0
        history = unpacked_history(run.history)
        begins[place] += [step.schedules for step in history[:1]]
        for step in history:
            now = deviation(step.makespan, run.instance.critical_path)
            changes[place][step.schedules] += now - before
            before = now
    found = []
    for place, group in summary.groups.items():
        if 0 < group.runs <= len(begins[place]):
            times, steps = map(np.array, zip(*sorted(changes[place].items())))
            first = max(*begins[place], 1)
            last = max(times[-1], 1)
            grid = np.unique(np.geomspace(first, last, _POINTS).round().astype(np.int64))
            means = steps.cumsum()[times.searchsorted(grid, "right") - 1] / len(begins[place])
            name = f"{summary.sets[group.folder]}: " if len(summary.sets) > 1 else ""
            found.append(Curve(name + group.setting.label, grid.tolist(), means.round(4).tolist()))
    return found
