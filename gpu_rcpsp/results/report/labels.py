"""The names that reports give to sets, settings and runs."""

import json
import os
from collections.abc import Iterable
from typing import NamedTuple

from ...formats.archives import natural_key
from ...model.uncertainty.distributions import distribution_named
from ...search.rules import Rule
from ...search.settings import ALGORITHMS
from ..reading import StoredRun


class Setting(NamedTuple):
    """`method` is the algorithm, with the options that differ from its defaults."""

    label: str
    method: str
    schedules: int | None
    time_limit: float | None
    distribution: str | None

    @classmethod
    def of(cls, run: StoredRun) -> "Setting":
        """A user's function is only named here, and never imported."""
        settings = json.loads(run.settings)
        algorithm = settings.pop("algorithm")
        version = run.algorithm_version
        is_ours = algorithm in ALGORITHMS
        defaults = {}
        if is_ours and algorithm != Rule.name:  # No rule goes without saying.
            defaults = vars(ALGORITHMS[algorithm].under_preset(settings.get("preset")))
        words = {k: f"{k}={value}" for k, value in settings.items() if value != defaults.get(k)}
        if version != (ALGORITHMS[algorithm].version if is_ours else 1):
            words[""] = f"(version {version})"
        budget = {name: settings[name] for name in ("schedules", "time_limit")}
        method = [word for name, word in words.items() if name not in budget]
        return cls(
            label=" ".join([algorithm, *words.values()]),
            method=" ".join([algorithm, *method]),
            distribution=distribution_named(settings.get("distribution")),
            **budget,
        )

    @property
    def budget(self) -> str:
        parts = [f"{self.schedules:,}"] if self.schedules else []
        parts += [f"{self.time_limit:g} s"] if self.time_limit else []
        return " or ".join(parts) or "default"

    @property
    def budget_order(self) -> tuple[float, float]:
        return self.schedules or float("inf"), self.time_limit or float("inf")

    @property
    def order(self) -> tuple[object, ...]:
        return self.distribution or "", natural_key(self.method), self.budget_order


def run_label(run: StoredRun) -> str:
    return f"{run.instance.path}, {Setting.of(run).label}, seed {run.seed}"


def set_labels(folders: Iterable[str]) -> dict[str, str]:
    """The shortest ends of the folders' paths that tell them apart."""
    parts = {folder: folder.split(os.sep) for folder in folders}
    depth = 1
    while len({tuple(path[-depth:]) for path in parts.values()}) < len(parts):
        depth += 1
    return {folder: "/".join(path[-depth:]) or folder for folder, path in parts.items()}
