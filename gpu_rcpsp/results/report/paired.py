"""Settings compared in pairs, over the instances that both have solved."""

import math
import statistics
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from ...errors import InputError
from .summary import Group, Summary
from .tables import Table

_HEADER = (
    "set", "A", "B", "instances", "A wins", "ties", "A loses", "mean A - B", "95% from", "95% to",
    "p", "Holm p",
)  # fmt: skip


class Comparison(NamedTuple):
    """Of A's deviations less B's, each averaged over an instance's seeds."""

    wins: int
    ties: int
    losses: int
    mean: float
    margin: float | None  # half the width of Student's 95% interval
    p: float  # of Wilcoxon's two-sided signed-rank test, without the ties

    @classmethod
    def of(cls, a: Group, b: Group) -> "Comparison":
        from scipy import stats

        common = [number for number in a.instances if number in b.instances]
        gaps = [float(a.instances[i].deviation - b.instances[i].deviation) for i in common]
        n, untied, wins = len(gaps), list(filter(None, gaps)), sum(gap < 0 for gap in gaps)
        margin = (
            stats.t.ppf(0.975, n - 1) * statistics.stdev(gaps) / math.sqrt(n) if n > 1 else None
        )
        p = float(stats.wilcoxon(gaps).pvalue) if untied else 1.0
        return cls(wins, n - len(untied), len(untied) - wins, statistics.fmean(gaps), margin, p)


def holm(values: Sequence[float]) -> list[float]:
    """P-values corrected for their number, by Holm's step-down method."""
    corrected, floor = list(values), 0.0
    for rank, i in enumerate(sorted(range(len(values)), key=values.__getitem__)):
        corrected[i] = floor = max(floor, min(1.0, (len(values) - rank) * values[i]))
    return corrected


def paired(summary: Summary, named: Sequence[tuple[str, str]] = ()) -> Table:
    """The `named` pairs. Without any, those of one budget, or if there are none of those, all."""
    groups = summary.groups.values()
    if named:
        labels = list(dict.fromkeys(group.setting.label for group in groups))
        wanted = dict.fromkeys((_find(a, labels), _find(b, labels)) for a, b in named)
        pairs = [
            (a, b)
            for pair in wanted
            for a in groups
            for b in groups
            if (a.setting.label, b.setting.label) == pair and a is not b
        ]
    else:
        pairs = list(combinations(groups, 2))
    pairs = [(a, b) for a, b in pairs if a.instances.keys() & b.instances.keys()]
    if not named:
        pairs = [(a, b) for a, b in pairs if a.setting.budget == b.setting.budget] or pairs
    elif not pairs:
        raise InputError("--pair needs two settings that have instances in common")
    results = [Comparison.of(a, b) for a, b in pairs]
    rows = []
    for (a, b), result, corrected in zip(pairs, results, holm([result.p for result in results])):
        mean, margin = result.mean, result.margin
        interval = ["-", "-"] if margin is None else [f"{mean + k * margin:.3f}" for k in (-1, 1)]
        counts = [f"{count:,}" for count in (sum(result[:3]), *result[:3])]
        names = summary.sets[a.folder], a.setting.label, b.setting.label
        rows.append(
            [*names, *counts, f"{mean:.3f}", *interval, f"{result.p:.3g}", f"{corrected:.3g}"]
        )
    return Table("Paired differences of deviation, with Wilcoxon's test", _HEADER, rows, 3)


def _find(text: str, labels: list[str]) -> str:
    """A setting by its label, or by enough of its words."""
    words = set(text.split())
    found = [label for label in labels if words == set(label.split())]
    found = found or [label for label in labels if words <= set(label.split())]
    if len(found) != 1:
        problem = "several settings" if found else "no setting"
        raise InputError(
            f"{text!r} names {problem}: choose among {', '.join(map(repr, found or labels))}"
        )
    return found[0]
