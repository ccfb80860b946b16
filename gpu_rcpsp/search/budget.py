"""When a search ends, unless it reaches the lower bound first."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

from ..errors import InputError
from ..model.limits import whole_number

MAX_SCHEDULES = 10**15
# The default budget is about a second's worth on two cores, for a project of up to this size.
USUAL_ACTIVITIES = 120
USUAL_SCHEDULES = 500_000
# Under a time limit, hardware that takes so many children at once is guessed to make a default
# budget in a second. The guess only sizes a search: the clock sets the pace.
_WIDTH_FOR_USUAL_SPEED = 50
_LONGEST_SECONDS = 1e6  # A longer time limit gives the largest sizes anyway.


@dataclass(frozen=True)
class Budget:
    schedules: int | None = None
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if self.schedules is not None:
            count = whole_number("schedules", self.schedules, 1, MAX_SCHEDULES)
            object.__setattr__(self, "schedules", count)
        if self.time_limit is not None:
            object.__setattr__(self, "time_limit", check_seconds("time_limit", self.time_limit))


class Schedules(NamedTuple):
    most: int | None  # that a run may make
    expected: int

    @property
    def paced_by_time(self) -> bool:
        """A time limit that is only a safeguard beside a schedule budget changes nothing."""
        return self.expected != self.most

    def less(self, spent: int) -> "Schedules":
        most = None if self.most is None else max(self.most - spent, 0)
        return Schedules(most, max(self.expected - spent, 0))


def schedules_for(n: int, budget: Budget, width: int) -> Schedules:
    default = default_schedules(n)
    if budget.time_limit is None:
        most = budget.schedules or default
        return Schedules(most, most)
    usual_speed = default * max(1, USUAL_ACTIVITIES / n)  # A small project's passes are quicker.
    per_second = usual_speed * width / _WIDTH_FOR_USUAL_SPEED
    affordable = int(min(budget.time_limit, _LONGEST_SECONDS) * per_second)
    return Schedules(budget.schedules, min(budget.schedules or affordable, affordable))


def default_schedules(n: int) -> int:
    """A larger project gets fewer, since the cost of a pass grows about as n to the power 1.5."""
    affordable = USUAL_SCHEDULES * math.isqrt(USUAL_ACTIVITIES**3) // math.isqrt(n**3)
    return min(USUAL_SCHEDULES, affordable)


def check_seconds(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number of seconds, not {value!r}")
    return float(value)
