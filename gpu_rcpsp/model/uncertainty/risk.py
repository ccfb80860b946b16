"""What a policy came to on scenarios that no search had seen."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import date
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ...pickles import public
from ..limits import real_number

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ...boundaries import JsonObject
    from ..instance import Instance

REPORTED_PERCENTILES = 10, 50, 80, 90
RANGE_LEVELS = 0.1, 0.5, 0.9


@public
@dataclass(frozen=True, eq=False)
class Risk:
    """`makespans` has one for each scenario.

    The policy is `order`, the activities' numbers from the most urgent on, as `decoder` follows it.
    `criticality` is the share of the scenarios in which each activity decides the makespan.
    `starts` and `finishes` have three rows, for each activity's P10, P50 and P90. `deadlines`
    has, by id, the share of the scenarios in which each activity that has a deadline meets it.
    """

    instance: Instance
    distribution: str
    decoder: str
    order: NDArray[np.int64] = field(repr=False)
    makespans: NDArray[np.float64] = field(repr=False)
    criticality: NDArray[np.float64] = field(repr=False)
    starts: NDArray[np.float64] = field(repr=False)
    finishes: NDArray[np.float64] = field(repr=False)
    deadlines: dict[str, float] = field(default_factory=dict, repr=False)

    @property
    def scenarios(self) -> int:
        return len(self.makespans)

    @property
    def mean(self) -> float:
        return float(self.makespans.sum()) / self.scenarios  # A sum of whole ticks is exact.

    @property
    def standard_error(self) -> float | None:
        """Of the mean, as if the scenarios were independent. Strata make the true one less."""
        if self.scenarios < 2:
            return None
        squares = math.fsum(((self.makespans - self.mean) ** 2).tolist())
        return math.sqrt(squares / (self.scenarios - 1) / self.scenarios)

    def quantile(self, level: float) -> float:
        """The earliest time by which this share of the scenarios, from 0 to 1, has finished."""
        share = real_number("a quantile's level", level, 0, 1)
        return float(np.quantile(self.makespans, share, method="inverted_cdf"))

    def _reported_quantiles(self) -> dict[int, float]:
        shares = np.divide(REPORTED_PERCENTILES, 100)
        times = np.quantile(self.makespans, shares, method="inverted_cdf")
        return dict(zip(REPORTED_PERCENTILES, times.tolist()))

    def chance(self, by: float | date) -> float:
        """The share of the scenarios that have finished by this time, or by the end of this day."""
        return int(np.count_nonzero(self.makespans <= time_by(self.instance, by))) / self.scenarios

    def as_dict(self, by: float | date | None = None) -> JsonObject:
        """The object `risk` of `solve --json`."""
        ids = self.instance.ids
        quantiles = {str(own): time for own, time in self._reported_quantiles().items()}
        record: JsonObject = {
            "distribution": self.distribution,
            "decoder": self.decoder,
            "scenarios": self.scenarios,
            "mean": self.mean,
            "standard_error": self.standard_error,
            "quantiles": quantiles,
        }
        calendar = self.instance.calendar
        if calendar:
            days = map(calendar.last_day, quantiles.values())
            record["dates"] = dict(zip(quantiles, map(date.isoformat, days)))
        if by is not None:
            record["by"] = by.isoformat() if isinstance(by, date) else by
            record["chance"] = self.chance(by)
        if self.deadlines:
            record["deadlines"] = dict(self.deadlines)
        record["order"] = [ids[j] for j in self.order.tolist()]
        record["criticality"] = dict(zip(ids, self.criticality.tolist()))
        return record

    def __str__(self) -> str:
        error = (
            "" if self.standard_error is None else f" (standard error {self.standard_error:.2f})"
        )
        quantiles = (f"P{own} {time:.1f}" for own, time in self._reported_quantiles().items())
        return (
            f"{self.distribution}, {self.scenarios:,} fresh scenarios: "
            f"mean {self.mean:.2f}{error}, {', '.join(quantiles)}"
        )


def most_critical(risk: Risk, limit: int) -> NDArray[np.intp]:
    """The activities that most often decide the makespan, without those that never do."""
    count = min(np.count_nonzero(risk.criticality), limit)
    return np.argsort(-risk.criticality, kind="stable")[:count]


def time_by(instance: Instance, by: object) -> float:
    """A date means the end of that day."""
    if isinstance(by, date):
        if not instance.calendar:
            raise InputError(f"{by} is a date, but the project has none: give it a start date")
        return instance.calendar.end_of(by)
    if not isinstance(by, Real) or not 0 <= float(by) < math.inf:
        raise InputError(f"a time to finish by must be a date or a number from 0 up, not {by!r}")
    return float(by)
