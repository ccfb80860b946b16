"""The numbers of the search for a policy. A change here needs new versions of both algorithms.

A priority of 1 is as much as the whole critical path adds to a tail. The numbers were tuned on the
J120 files `*_2` to `*_4`.
"""

from typing import NamedTuple


class Ramp(NamedTuple):
    """A number that goes evenly from its first value to its last as the budget is spent."""

    first: float
    last: float


class Founding(NamedTuple):
    """How the first priorities are found."""

    # An activity's priority is its tail less this share of its duration: between LST and LFT.
    own_share: float = 0.25
    # Rounds of a forward and a backward run, each of which moves the priorities this part of the
    # way to the time that was left in the backward one. That is a tail which knows the resources.
    rounds: int = 3
    round_weight: float = 0.5
    round_scenarios: int = 32
    # On so many others, the outcome is compared with the tails. It is dropped if it takes longer by
    # this factor, which chance alone seldom explains.
    test_scenarios: int = 64
    clearly_longer: float = 1.01
    # The share of the budget for a search on the mean durations, where one comes first.
    first_search_share: float = 0.2
    # Its schedule's weight beside the tails. A policy gains little from the fine points of one.
    first_search_weight: float = 0.5


class Evolution(NamedTuple):
    # Scenarios for a pair of trials: the most of these that leave enough pairs in the budget. Fewer
    # tell a little more for each schedule, but ranking a row costs as much as several passes, and a
    # GPU's idle lanes cost as much as busy ones.
    scenarios: tuple[int, ...] = 8, 16, 32
    enough_pairs: int = 10_000
    # By how much a trial raises or lowers each priority. A wide shake sees past small dips.
    shake: Ramp = Ramp(0.08, 0.022)
    # A smaller project's priorities lie further apart, and a shake must span so many of those gaps.
    least_gaps_shaken: float = 3
    # How far a pair with the usual lead moves each priority, in first shakes.
    stride: Ramp = Ramp(0.0125, 0.0015)
    # Those strides are for so many pairs in all. A shorter search takes longer ones, by the fourth
    # root of the ratio.
    usual_pairs: int = 16_000
    # The weight of a generation in the running mean that is the usual lead.
    adaptation: float = 0.1
    # A budget is cut into about so many generations, if that leaves each enough pairs.
    generations: int = 2000
    least_pairs: int = 4
    most_pairs: int = 2048
    # Each scenario is used about so often, unless there would then be more durations than this.
    reuse: int = 8
    most_durations: int = 2**20
    # For a quantile, the scenarios count that lie within this share of all on either side of it.
    band: float = 0.15


FOUNDING = Founding()
EVOLUTION = Evolution()
# A unit of time by which a scenario misses a deadline counts as so many of its makespan. A deadline
# then outweighs the makespan wherever it is missed in more than one scenario of so many.
LATENESS_WEIGHT = 16
