"""Every tuning number of GA-RKV: the options that users set, and the few that they do not.

The kernels get their numbers from here, so a change needs no rebuild. One that changes results
needs a new `GaRkv.version`. docs/algorithms.md says which values are the paper's, and what each
departure of the strong preset gains. The weights for a change of mode are in search/modes.py.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ...backends.layout.decoding import DELAY_FACTOR, GENE_DECODERS, UNTIL_NO_GAIN
from ..budget import MAX_SCHEDULES
from ..built_in import BuiltIn
from ..built_in.options import option


class Tuning(NamedTuple):
    # The default population, as in the paper.
    individuals_per_activity: int = 5
    # Members in a tournament while a search explores. So few let weak members breed too.
    exploring_tournament: int = 3
    # The priority, in critical paths, of an activity that starts at 0 when genes are rewritten.
    # Genes can express 1 to 2, so this leaves room on both sides.
    rewrite_scale: float = 1.35
    # A polar gene is a uniform one, stretched so many times about 0.5 and clipped. Then five in six
    # are 0 or 1, which reach the orders that are furthest from that of the tails.
    polar_stretch: float = 6.0
    # Steps for each activity in which a row of the first generation, which has random modes, may
    # repair its excess over the budgets.
    founder_repair_steps: int = 2
    # A child is near its parents' modes, and can fall back on its mother's. It gets so many steps,
    child_repair_steps: int = 8
    # and one more for each so many activities.
    activities_per_repair_step: int = 4


TUNING = Tuning()


@dataclass(frozen=True)
class Parameters(BuiltIn):
    """The paper's parameters, and the choices that it leaves open."""

    population: int | None = option(
        None,
        int,
        f"individuals.  [default: {TUNING.individuals_per_activity} per activity]",
        least=2,
        most=2**28,
        always_stored=True,
    )
    generations: int = option(
        250, int, "generations after the first.", most=MAX_SCHEDULES, always_stored=True
    )
    elite: float = option(
        0.01, float, "the share of the best that is copied.", most=1, always_stored=True
    )
    mutation: float = option(
        0.001, float, "the chance that a gene is redrawn.", most=1, always_stored=True
    )
    delay_factor: float = option(
        DELAY_FACTOR, float, "the longest delay, in longest durations.", most=10, always_stored=True
    )
    decoder: str = option(
        "parameterized", GENE_DECODERS, "how genes are decoded.", always_stored=True
    )
    improve: int | None = option(
        None,
        int,
        "the most rounds of improvement.  [default: until no gain]",
        most=UNTIL_NO_GAIN,
        always_stored=True,
    )
    crossover: float = option(
        1.0, float, "the chance that a pair is crossed.", most=1, always_stored=True
    )
    weighting: str = option(
        "gap",
        ("gap", "gap-squared", "inverse", "makespan"),
        "the roulette weight.",
        always_stored=True,
    )
    rewrite: bool = option(
        False, bool, "rewrite genes to follow the improved schedule.", always_stored=True
    )
    directions: str = option("forward", ("forward", "both"), "also decode the reversed network.")
    tournament: int = option(
        0, int, "a parent is the best of so many; 0 spins the wheel.", most=1000
    )
    crossing: str = option("one-point", ("one-point", "uniform"), "the kind of crossover.")
    redrawn: float | None = option(
        None, float, "genes redrawn per child, in place of --mutation.", most=10**5
    )
    replacement: str = option(
        "generation", ("generation", "parent"), "what children replace; a parent, only if no worse."
    )
    keys: str = option(
        "uniform", ("uniform", "polar"), "polar priorities are mostly drawn as 0 or 1."
    )
    explore: int = option(
        0,
        int,
        f"first children, with tournaments of {TUNING.exploring_tournament}, and no rewriting.",
    )
    preset: str = option("paper", ("paper", "strong"), "the defaults of the other options.")

    @classmethod
    def under_preset(cls, preset: object) -> Parameters:
        if str(preset) != "strong":
            return cls()
        return cls(
            directions="both",
            replacement="parent",
            crossing="uniform",
            tournament=48,
            explore=25_000,
            keys="polar",
            redrawn=5.0,
            improve=1,
            rewrite=True,
        )
