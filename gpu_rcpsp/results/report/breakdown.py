"""Deviations by the instances' network complexity, resource factor and resource strength."""

import statistics
from collections import defaultdict

from ...model.indicators import Indicators
from ..reading import Reader
from .summary import Summary
from .tables import Table

# Values are rounded to these steps, which gives PSPLIB's nominal levels back.
_STEPS = Indicators(0.1, 0.05, 0.1)


def breakdown(store: Reader, summary: Summary) -> Table:
    groups = summary.groups.values()
    members: dict[tuple[str, int, float], list[int]] = defaultdict(list)
    for number, folder in {i: group.folder for group in groups for i in group.instances}.items():
        for k, (value, step) in enumerate(zip(Indicators.of(store.instance(number)), _STEPS)):
            members[folder, k, round(round(value / step) * step, 2)].append(number)
    settings = sorted({group.setting for group in groups}, key=lambda setting: setting.order)
    by_setting = {(group.folder, group.setting): group.instances for group in groups}
    folders = list(summary.sets)
    rows = []
    for folder, k, level in sorted(members, key=lambda key: (folders.index(key[0]), *key[1:])):
        numbers = members[folder, k, level]
        parameter = Indicators._fields[k].replace("_", " ")
        row = [summary.sets[folder], parameter, f"{level:.2f}", f"{len(numbers):,}"]
        for setting in settings:
            solved = by_setting.get((folder, setting), {})
            own = [solved[number].deviation for number in numbers if number in solved]
            row.append(f"{statistics.fmean(own):.2f}" if own else "-")
        rows.append(row)
    return Table(
        "Mean deviation from the critical path in percent, by the instances' parameters",
        ["set", "parameter", "value", "instances", *(setting.label for setting in settings)],
        rows,
        2,
    )
