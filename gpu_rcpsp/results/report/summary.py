"""A sweep's figures per set of instances and setting."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ...formats.archives import natural_key
from ..reading import StoredRun
from .labels import Setting, run_label, set_labels
from .matching import Known, Matches
from .tables import Table

_HEADER = (
    "set", "setting", "instances", "seeds", "D_LB %", "spread", "D_OPT %", "matched", "optimal",
    "schedules", "seconds",
)  # fmt: skip


def deviation(makespan: float, base: int) -> float:
    return 100 * (makespan - base) / base if base else 0.0


@dataclass(slots=True)
class Excess:
    """By how much an instance's runs end after its critical path, in all."""

    critical_path: int
    total: int | Fraction = 0
    runs: int = 0

    @property
    def deviation(self) -> Fraction:
        """The mean over the seeds. It is exact, so that ties are."""
        return Fraction(100 * self.total, self.runs * self.critical_path or 1)


@dataclass(slots=True)
class SeedTotal:
    """The sum of a seed's deviations from the critical path, over its runs."""

    deviation: float = 0.0
    runs: int = 0


class _Notable(NamedTuple):
    """An instance's best run, if that is below a known bound."""

    makespan: int
    run: StoredRun
    known: Known


@dataclass
class Group:
    """The runs of a set and setting. Those without a schedule are only counted, by their cause.

    Under uncertain durations a run counts with its mean makespan, to which no bound applies.
    """

    folder: str
    setting: Setting
    runs: int = 0
    instances: dict[int, Excess] = field(default_factory=dict)
    by_seed: dict[int, SeedTotal] = field(default_factory=lambda: defaultdict(SeedTotal))
    unsolved: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    known: int = 0
    above_known: float = 0.0
    matched: int = 0
    optimal: int = 0
    means: list[float] = field(default_factory=list)
    schedules: int = 0
    seconds: float = 0.0

    def add(self, run: StoredRun, best_known: int | None) -> None:
        makespan = run.score
        critical_path = run.instance.critical_path
        if makespan is None:
            self.unsolved[run.stop].add(run.instance.id)
            return
        self.runs += 1
        if run.instance.id not in self.instances:
            self.instances[run.instance.id] = Excess(critical_path)
        excess = self.instances[run.instance.id]
        exact = makespan if isinstance(makespan, int) else Fraction(makespan)
        excess.total += exact - critical_path
        excess.runs += 1
        of_seed = self.by_seed[run.seed]
        of_seed.deviation += deviation(makespan, critical_path)
        of_seed.runs += 1
        self.schedules += run.schedules
        self.seconds += run.seconds
        if run.mean is not None:
            self.means.append(run.mean)
            return
        if makespan == run.lower_bound:
            self.optimal += 1
        if best_known:
            self.known += 1
            self.above_known += deviation(makespan, best_known)
            if makespan <= best_known:
                self.matched += 1

    @property
    def deviation(self) -> str:
        total = sum(own.deviation for own in self.by_seed.values())
        return f"{total / self.runs:.2f}" if self.runs else "-"

    def cells(self) -> list[str]:
        # A seed that has not yet covered the whole set would pass for spread.
        means = [
            own.deviation / own.runs
            for own in self.by_seed.values()
            if own.runs == len(self.instances)
        ]
        return [
            f"{len(self.instances):,}",
            f"{len(self.by_seed):,}",
            self.deviation,
            f"±{statistics.stdev(means):.2f}" if len(means) > 1 else "-",
            f"{self.above_known / self.known:.2f}" if self.known else "-",
            f"{self.matched}/{self.known}" if self.known else "-",
            "-" if self.means else f"{self.optimal}/{self.runs}",
            f"{self.schedules / self.runs:,.0f}" if self.runs else "-",
            f"{self.seconds / self.runs:.3f}" if self.runs else "-",
        ]


class Summary:
    """`records` beat the best known makespan, and `errors` a lower bound: one line per instance."""

    def __init__(self, runs: Iterable[StoredRun], matches: Matches) -> None:
        groups: dict[tuple[str, int], Group] = {}
        notable: dict[int, _Notable] = {}
        for run in runs:
            known = matches.of(run.instance)
            place = run.instance.folder, run.settings_id
            if place not in groups:
                groups[place] = Group(run.instance.folder, Setting.of(run))
            groups[place].add(run, known.upper)
            earlier = notable.get(run.instance.id)
            limit = earlier.makespan if earlier else max(known.upper or 0, known.lower or 0)
            if run.makespan is not None and run.makespan < limit:
                notable[run.instance.id] = _Notable(run.makespan, run, known)
        self.groups = dict(
            sorted(groups.items(), key=lambda at: (natural_key(at[0][0]), at[1].setting.order))
        )
        self.sets = set_labels(dict.fromkeys(folder for folder, _ in self.groups))
        self.records: list[str] = []
        self.errors: list[str] = []
        for makespan, run, known in notable.values():
            which = f"{run_label(run)}: makespan {makespan}"
            if known.lower and makespan < known.lower:
                self.errors.append(f"{which} is below the lower bound {known.lower}")
            else:
                self.records.append(f"{which} beats the best known {known.upper}")

    def table(self) -> Table:
        groups = self.groups.values()
        causes = sorted({cause for group in groups for cause in group.unsolved})
        rows = [
            [
                self.sets[group.folder],
                group.setting.label,
                *group.cells(),
                *(f"{len(group.unsolved.get(cause, ())):,}" for cause in causes),
            ]
            for group in groups
        ]
        header = [*_HEADER, *causes]
        if any(group.means for group in groups):
            header.append("mean makespan")
            for row, group in zip(rows, groups):
                row.append(f"{statistics.fmean(group.means):,.2f}" if group.means else "-")
        return Table("Results by set and setting", header, rows, 2)

    def by_budget(self) -> Table:
        """The field's usual table. A cell that lacks some of its set's instances says so."""
        groups = self.groups.values()
        ordered = sorted((group.setting for group in groups), key=lambda one: one.budget_order)
        budgets = list(dict.fromkeys(setting.budget for setting in ordered))
        sizes = Counter(
            folder for folder, _ in {(g.folder, i) for g in groups for i in g.instances}
        )
        rows: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
        for group in groups:
            count = len(group.instances)
            size = sizes[group.folder]
            cell = f"{group.deviation} ({count} of {size})" if count < size else group.deviation
            rows[self.sets[group.folder], group.setting.method][group.setting.budget] = cell
        return Table(
            "Mean deviation from the critical path in percent, by schedules",
            ["set", "algorithm", *budgets],
            [[*key, *(own.get(budget, "-") for budget in budgets)] for key, own in rows.items()],
            2,
        )
