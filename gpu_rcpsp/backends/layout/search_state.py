"""What every search keeps in a backend's memory. kernels/common/layout.h describes the members."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .block import ABSENT
from .header import NO_MAKESPAN, constant


class Stop(IntEnum):
    """Why the kernels have ended a search."""

    RUNNING = constant("RUNNING")
    BOUND = constant("BOUND")
    SCHEDULES = constant("SCHEDULES")
    GENERATIONS = constant("GENERATIONS")
    TIME = constant("TIME")


class SearchProgress(NamedTuple):
    generations: int = 0  # that are complete
    schedules: int = 0
    makespan: int = NO_MAKESPAN
    stop: int = Stop.RUNNING


class SearchState(NamedTuple):
    """An algorithm's own state begins with this, as its member `search`."""

    progress: SearchProgress
    tables: int
    best_starts: np.ndarray
    best_modes: np.ndarray
    history: np.ndarray
    schedule_limit: int
    generation_limit: int
    algorithm: int
    lower_bound: int
    child_count: int
    time_worth: int
    seed: int = 0
    history_size: int = 0
    time_share: int = 0
    # Only with modes:
    fitting: np.ndarray = ABSENT
    options: np.ndarray = ABSENT
    cost: np.ndarray = ABSENT
    price: np.ndarray = ABSENT
    option_count: int = 0
    delay_worth: int = 0
    repair_weight: int = 0
