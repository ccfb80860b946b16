"""When a search ends, unless it reaches the lower bound first."""

import math
from dataclasses import dataclass
from numbers import Real

from ..errors import InputError
from ..model.limits import whole_number

MAX_SCHEDULES = 10**15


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
    """About a second's worth on two cores. A pass costs more per activity in a larger instance."""
    return min(500_000, 500_000 * math.isqrt(120**3) // math.isqrt(n**3))


def check_seconds(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number of seconds, not {value!r}")
    return float(value)
