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
        if (limit := self.time_limit) is not None:
            if not isinstance(limit, Real) or not 0 < float(limit) < math.inf:
                raise InputError(f"time_limit must be a positive number of seconds, not {limit!r}")
            object.__setattr__(self, "time_limit", float(limit))
