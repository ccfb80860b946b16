"""Whether a memetic search has scouts, what their beams may cost, and what those are told."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...backends.base import ScoutStage
from ...backends.layout.beams import Beams, suits_beams
from ...backends.layout.block import room
from ...backends.layout.header import DTYPES, NO_BEAM, WHOLE_SHARE
from .sizes import scouted_part
from .tuning import BEAM_VALUES, SCOUTS

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ...backends.layout.tables import Tables
    from ...model.instance import Instance
    from ..budget import Schedules
    from .sizes import Sizes

# All work of a schedule that takes one activity at a time is worth so many points. Pulls and due
# activities add less than as much again, so values and their differences fit 32 bits.
_MOST_POINTS = 2**28


class Scouting(NamedTuple):
    """kernels/common/layout.h describes the members."""

    beams: Beams
    scouts: np.ndarray
    prices: np.ndarray
    memory: np.ndarray
    size: int
    share: int
    leg: int
    first_cost: int
    growth: int
    most_cost: int
    learning: int
    planned_cost: int = 0


def stage_of(scouting: Scouting | None) -> ScoutStage | None:
    if scouting is None:
        return None
    return ScoutStage(scouting.size, scouting.beams.most_width, scouting.beams.is_small)


def can_scout(tables: Tables, schedules: Schedules) -> bool:
    """A beam takes a step for each unit of time, so a long project needs a larger budget."""
    if not suits_beams(tables) or tables.longest > SCOUTS.longest_duration:
        return False
    narrowest_cost = SCOUTS.placements_per_step * max(tables.crude_bound, tables.n)
    return scouted_part(schedules) * tables.n >= SCOUTS.least_beams * narrowest_cost


def scouting_for(
    instance: Instance,
    tables: Tables,
    schedules: Schedules,
    sizes: Sizes,
    weights: NDArray[np.int64],
) -> Scouting:
    """The weights of the activities are their first prices."""
    count = sizes.scouts
    last_cost = scouted_part(schedules) * tables.n // count // SCOUTS.growth
    # A run that time paces may be quicker than was guessed.
    headroom = SCOUTS.headroom if schedules.paced_by_time else 1
    most_cost = max(min(last_cost * headroom, SCOUTS.most_cost), 1)
    cost_per_width = SCOUTS.placements_per_step * max(tables.crude_bound, 1)
    beams = _beams_for(instance).sized(
        tables, most_cost // cost_per_width, SCOUTS.most_bytes // count
    )

    scouts = np.zeros(count, DTYPES["Scout"])
    scouts["beam"]["time"] = NO_BEAM
    scouts["direction"] = np.arange(count) % 2
    scouts["cost_per_width"] = cost_per_width
    return Scouting(
        beams=beams,
        scouts=scouts,
        prices=np.tile(weights + BEAM_VALUES.least_first_price, count),
        memory=room((count, beams.scout_bytes // DTYPES["u64"].itemsize)),
        size=count,
        share=SCOUTS.percent * WHOLE_SHARE // 100,
        leg=sizes.children // count * tables.n,
        first_cost=max(min(last_cost, most_cost) // SCOUTS.last_over_first, 1),
        growth=SCOUTS.growth,
        most_cost=most_cost,
        learning=BEAM_VALUES.learning_percent * WHOLE_SHARE // 100,
    )


def _beams_for(instance: Instance) -> Beams:
    n = len(instance)
    durations = instance.durations.astype(np.int64)
    steps = np.maximum(durations, 1)
    longest = int(steps.sum())
    time_worth = _MOST_POINTS // longest

    all_pulls = time_worth * BEAM_VALUES.pull_percent // 100
    by_duration = all_pulls * BEAM_VALUES.pull_by_duration_percent // 100
    return Beams(
        tails=np.concatenate([instance.tails, instance.heads + durations]),
        pulls=by_duration * steps // longest + (all_pulls - by_duration) // n,
        backward=instance.parts.flat.order[::-1],
        time_worth=time_worth,
        due_worth=time_worth * BEAM_VALUES.due_percent // 100,
        due_margin=longest * BEAM_VALUES.due_margin_percent // 100 // n,
        most_skips=BEAM_VALUES.most_skips,
        longest=longest,
    )
