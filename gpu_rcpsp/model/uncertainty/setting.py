"""The settings of a run whose durations are uncertain."""

from __future__ import annotations

import re
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ..limits import MAX_SCENARIOS, whole_number
from .distributions import check_distribution

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ...boundaries import JsonObject

# Scenarios for a report. A chance from so many is right to about one point in a hundred.
USUAL_SCENARIOS = 2000


@dataclass(frozen=True)
class Uncertainty:
    """`objective` is `mean` or a quantile such as `p80`. `scenarios` are those of the report."""

    distribution: str
    objective: str = "mean"
    scenarios: int | None = None

    def __post_init__(self) -> None:
        objective = str(self.objective).lower()
        if not re.fullmatch(r"mean|p[1-9][0-9]?", objective):
            raise InputError(
                f"objective must be mean, or a quantile from p1 to p99, not {self.objective!r}"
            )
        vars(self).update(distribution=check_distribution(self.distribution), objective=objective)
        if self.scenarios is not None:
            vars(self)["scenarios"] = whole_number("scenarios", self.scenarios, 1, MAX_SCENARIOS)

    @property
    def quantile(self) -> float | None:
        """The objective's, from 0 to 1, or None for the mean."""
        return None if self.objective == "mean" else int(self.objective[1:]) / 100

    @property
    def stated_options(self) -> JsonObject:
        """Those that are part of a run's identity, which the defaults are not."""
        defaults = {field.name: field.default for field in fields(self)}
        return {name: value for name, value in vars(self).items() if value != defaults[name]}

    def scores(self, makespans: NDArray[np.float64]) -> NDArray[np.float64]:
        """The objective for each row, over a column for each scenario."""
        if self.quantile is None:
            return np.asarray(makespans.mean(axis=1))
        return np.asarray(np.quantile(makespans, self.quantile, axis=1, method="inverted_cdf"))


NAMES = tuple(field.name for field in fields(Uncertainty))
