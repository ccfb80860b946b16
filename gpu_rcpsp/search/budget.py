"""When a search ends, unless it reaches the lower bound first."""

import math
from dataclasses import dataclass
from numbers import Real

from ..errors import InputError
from ..model.limits import whole_number

MAX_SCHEDULES = 10**15
# The default budget is about a second's worth on two cores, for a project of up to this size.
USUAL_ACTIVITIES = 120
USUAL_SCHEDULES = 500_000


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


def default_schedules(n: int) -> int:
    """A larger project gets fewer, since the cost of a pass grows about as n to the power 1.5."""
    affordable = USUAL_SCHEDULES * math.isqrt(USUAL_ACTIVITIES**3) // math.isqrt(n**3)
    return min(USUAL_SCHEDULES, affordable)


def check_seconds(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number of seconds, not {value!r}")
    return float(value)
