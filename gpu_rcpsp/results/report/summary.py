"""A sweep's figures per set of instances and setting."""

import json
import os
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from sqlite3 import Row
from typing import Any

from ...formats.known_bounds import Known, key
from ...search.settings import ALGORITHMS, options_of

HEADER = (
    "set",
    "setting",
    "instances",
    "seeds",
    "D_LB %",
    "spread",
    "D_OPT %",
    "matched",
    "optimal",
    "schedules",
    "seconds",
)


def deviation(makespan: int, base: int) -> float:
    return 100 * (makespan - base) / base if base else 0.0


def setting_label(run: Row) -> str:
    """The algorithm, and the settings that differ from its defaults."""
    settings: dict[str, Any] = json.loads(run["settings"])
    algorithm = settings.pop("algorithm")
    defaults = options_of(algorithm) if algorithm in ALGORITHMS else {}
    words = [f"{name}={value}" for name, value in settings.items() if value != defaults.get(name)]
    if algorithm not in ALGORITHMS or run["algorithm_version"] != ALGORITHMS[algorithm].version:
        words.append(f"(version {run['algorithm_version']})")
    return " ".join([algorithm, *words])


def run_label(run: Row) -> str:
    return f"{run['path']}, {setting_label(run)}, seed {run['seed']}"


def set_labels(folders: Iterable[str]) -> dict[str, str]:
    """The shortest ends of the folders' paths that tell them apart."""
    parts = {folder: folder.split(os.sep) for folder in folders}
    depth = 1
    while len({tuple(path[-depth:]) for path in parts.values()}) < len(parts):
        depth += 1
    return {folder: "/".join(path[-depth:]) or folder for folder, path in parts.items()}


@dataclass
class Group:
    setting: str
    runs: int = 0
    instances: set[int] = field(default_factory=set)
    # Per seed, the sum of its deviations from the critical path and their count.
    by_seed: dict[int, list[float]] = field(default_factory=lambda: defaultdict(lambda: [0.0, 0]))
    known: int = 0
    above_known: float = 0.0
    matched: int = 0
    optimal: int = 0
    schedules: int = 0
    seconds: float = 0.0

    def add(self, run: Row, best_known: int | None) -> None:
        self.runs += 1
        self.instances.add(run["instance_id"])
        self.by_seed[run["seed"]][0] += deviation(run["makespan"], run["critical_path"])
        self.by_seed[run["seed"]][1] += 1
        self.optimal += run["makespan"] == run["lower_bound"]
        self.schedules += run["schedules"]
        self.seconds += run["seconds"]
        if best_known:
            self.known += 1
            self.above_known += deviation(run["makespan"], best_known)
            self.matched += run["makespan"] <= best_known

    @property
    def deviation(self) -> float:
        return sum(total for total, _ in self.by_seed.values()) / self.runs

    def cells(self) -> list[str]:
        # A seed that has not yet covered the whole set would pass for spread.
        means = [
            total / count for total, count in self.by_seed.values() if count == len(self.instances)
        ]
        return [
            self.setting,
            f"{len(self.instances):,}",
            f"{len(self.by_seed):,}",
            f"{self.deviation:.2f}",
            f"±{statistics.stdev(means):.2f}" if len(means) > 1 else "-",
            f"{self.above_known / self.known:.2f}" if self.known else "-",
            f"{self.matched}/{self.known}" if self.known else "-",
            f"{self.optimal}/{self.runs}",
            f"{self.schedules / self.runs:,.0f}",
            f"{self.seconds / self.runs:.3f}",
        ]


class Summary:
    """`records` beat the best known makespan, and `errors` a lower bound: one line per instance."""

    def __init__(self, runs: Iterable[Row], bounds: Mapping[str, Known]) -> None:
        self.groups: dict[tuple[str, int], Group] = {}
        notable: dict[int, tuple[Row, Known]] = {}
        for run in runs:
            known = bounds.get(key(run["name"]), Known())
            if (place := (run["folder"], run["settings_id"])) not in self.groups:
                self.groups[place] = Group(setting_label(run))
            self.groups[place].add(run, known.upper)
            earlier = notable.get(run["instance_id"])
            if run["makespan"] < (
                earlier[0]["makespan"] if earlier else max(known.upper or 0, known.lower or 0)
            ):
                notable[run["instance_id"]] = run, known
        self.sets = set_labels(dict.fromkeys(folder for folder, _ in self.groups))
        self.records: list[str] = []
        self.errors: list[str] = []
        for run, known in notable.values():
            which = f"{run_label(run)}: makespan {run['makespan']}"
            if known.lower and run["makespan"] < known.lower:
                self.errors.append(f"{which} is below the lower bound {known.lower}")
            else:
                self.records.append(f"{which} beats the best known {known.upper}")

    def rows(self) -> list[list[str]]:
        return [
            [self.sets[folder], *group.cells()]
            for (folder, _), group in sorted(self.groups.items())
        ]
