"""Settings compared in pairs, over the instances that both have solved."""

import math
import statistics
from collections.abc import Sequence
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from .summary import Group, Summary
from .tables import Table

_HEADER = (
    "set", "A", "B", "instances", "A wins", "ties", "A loses", "mean A - B", "95% from", "95% to",
    "p", "Holm p",
)  # fmt: skip
_MOST_EXACT_PAIRS = 50  # as is usual: for more, the normal approximation is close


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
        n = len(gaps)
        untied = list(filter(None, gaps))
        wins = len([gap for gap in gaps if gap < 0])
        margin = (
            stats.t.ppf(0.975, n - 1) * statistics.stdev(gaps) / math.sqrt(n) if n > 1 else None
        )
        p = signed_rank_p(untied)
        return cls(wins, n - len(untied), len(untied) - wins, statistics.fmean(gaps), margin, p)

    def cells(self) -> list[str]:
        counts = self.wins + self.ties + self.losses, self.wins, self.ties, self.losses
        interval = ["-", "-"]
        if self.margin is not None:
            interval = [f"{self.mean - self.margin:.3f}", f"{self.mean + self.margin:.3f}"]
        return [*(f"{count:,}" for count in counts), f"{self.mean:.3f}", *interval, f"{self.p:.3g}"]


def signed_rank_p(gaps: Sequence[float]) -> float:
    """Wilcoxon's two-sided p-value for differences that are not 0.

    The exact one is counted here, since SciPy's holds only if no two differences are equally
    large, and its versions differ in what they do otherwise.
    """
    from scipy import stats

    if len(gaps) > _MOST_EXACT_PAIRS:
        return float(stats.wilcoxon(gaps).pvalue)
    doubled_ranks = (2 * stats.rankdata(np.abs(gaps))).astype(int)  # Shared ranks are halves.
    ways = np.zeros(doubled_ranks.sum() + 1, np.int64)  # to reach each sum, by choosing signs
    ways[0] = 1
    for rank in doubled_ranks:
        ways[rank:] = ways[rank:] + ways[:-rank]
    positive = doubled_ranks[np.greater(gaps, 0)].sum()
    smaller = min(positive, doubled_ranks.sum() - positive)
    return min(float(2 * ways[: smaller + 1].sum() / ways.sum()), 1.0)


def holm(values: Sequence[float]) -> list[float]:
    """P-values corrected for their number, by Holm's step-down method."""
    corrected = list(values)
    floor = 0.0
    for rank, i in enumerate(sorted(range(len(values)), key=values.__getitem__)):
        floor = max(floor, min(1.0, (len(values) - rank) * values[i]))
        corrected[i] = floor
    return corrected


def paired(summary: Summary, named: Sequence[tuple[str, str]] = ()) -> Table:
    """The `named` pairs. Without any, those of one budget, or if there are none of those, all."""
    groups = list(summary.groups.values())
    pairs = _named_pairs(groups, named) if named else _usual_pairs(groups)
    comparisons = [Comparison.of(a, b) for a, b in pairs]
    corrected = holm([comparison.p for comparison in comparisons])
    rows = [
        [summary.sets[a.folder], a.setting.label, b.setting.label, *own.cells(), f"{p:.3g}"]
        for (a, b), own, p in zip(pairs, comparisons, corrected)
    ]
    return Table("Paired differences of deviation, with Wilcoxon's test", _HEADER, rows, 3)


def _usual_pairs(groups: list[Group]) -> list[tuple[Group, Group]]:
    """Means under different distributions say nothing of the algorithms, and come last."""
    pairs = [(a, b) for a, b in combinations(groups, 2) if _overlap(a, b)]
    pairs = [(a, b) for a, b in pairs if a.setting.distribution == b.setting.distribution] or pairs
    return [(a, b) for a, b in pairs if a.setting.budget == b.setting.budget] or pairs


def _named_pairs(
    groups: list[Group], named: Sequence[tuple[str, str]]
) -> list[tuple[Group, Group]]:
    labels = list(dict.fromkeys(group.setting.label for group in groups))
    wanted = dict.fromkeys((_find(a, labels), _find(b, labels)) for a, b in named)
    pairs = [
        (a, b)
        for pair in wanted
        for a, b in permutations(groups, 2)
        if (a.setting.label, b.setting.label) == pair and _overlap(a, b)
    ]
    if not pairs:
        raise InputError("--pair needs two settings that have instances in common")
    return pairs


def _overlap(a: Group, b: Group) -> bool:
    return not a.instances.keys().isdisjoint(b.instances)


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
