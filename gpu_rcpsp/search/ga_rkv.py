"""Magalhães-Mendes's random-key genetic algorithm. Its operators are in kernels/common/searches."""

from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Any, ClassVar

import numpy as np

from ..backends.base import Job, Loaded, Stages
from ..backends.layout import GENE_DECODERS, UNTIL_NO_GAIN, Decoding, refuse_timed, table_contents
from ..backends.structs import CONSTANTS, Block
from ..errors import InputError
from ..model.instance import Instance, equivalent
from ..model.limits import check_one_of, real_number, whole_number
from . import modes
from .algorithm import Plan, option, search_fields
from .budget import MAX_SCHEDULES, Budget

WEIGHTINGS = ("gap", "gap-squared", "inverse", "makespan")
# The priority of an activity that starts at 0, in critical paths: genes can express 1 to 2.
_REWRITE_SCALE = 1.35
_SIDES = "offspring", "mirrored"
_CHOICES = {
    "decoder": GENE_DECODERS,
    "weighting": WEIGHTINGS,
    "directions": ("forward", "both"),
    "crossing": ("one-point", "uniform"),
    "replacement": ("generation", "parent"),
    "keys": ("uniform", "polar"),
    "preset": ("paper", "strong"),
}
_STRONG = {
    "directions": "both",
    "replacement": "parent",
    "crossing": "uniform",
    "tournament": 48,
    "explore": 25_000,
    "keys": "polar",
    "redrawn": 5.0,
    "improve": 1,
    "rewrite": True,
}
_first_option = partial(option, always_stored=True)


@dataclass(frozen=True)
class GaRkv:
    """The paper's parameters, and the choices that it leaves open."""

    name: ClassVar[str] = "ga-rkv"
    version: ClassVar[int] = 1
    takes_initial: ClassVar[bool] = False
    presets: ClassVar[dict[str, dict[str, Any]]] = {"paper": {}, "strong": _STRONG}

    population: int | None = _first_option(None, int, "individuals.  [default: 5 per activity]")
    generations: int = _first_option(250, int, "generations after the first.")
    elite: float = _first_option(0.01, float, "the share of the best that is copied.")
    mutation: float = _first_option(0.001, float, "the chance that a gene is redrawn.")
    delay_factor: float = _first_option(1.5, float, "the longest delay, in longest durations.")
    decoder: str = _first_option("parameterized", GENE_DECODERS, "how genes are decoded.")
    improve: int | None = _first_option(
        None, int, "the most rounds of improvement.  [default: until no gain]"
    )
    crossover: float = _first_option(1.0, float, "the chance that a pair is crossed.")
    weighting: str = _first_option("gap", WEIGHTINGS, "the roulette weight.")
    rewrite: bool = _first_option(False, bool, "rewrite genes to follow the improved schedule.")
    directions: str = option("forward", _CHOICES["directions"], "also decode the reversed network.")
    tournament: int = option(0, int, "a parent is the best of so many; 0 spins the wheel.")
    crossing: str = option("one-point", _CHOICES["crossing"], "the kind of crossover.")
    redrawn: float | None = option(None, float, "genes redrawn per child, in place of --mutation.")
    replacement: str = option(
        "generation", _CHOICES["replacement"], "what children replace; a parent, only if no worse."
    )
    keys: str = option("uniform", _CHOICES["keys"], "polar priorities are mostly drawn as 0 or 1.")
    explore: int = option(0, int, "first children, with tournaments of 3, and no rewriting.")
    preset: str = option("paper", _CHOICES["preset"], "the defaults of the other options.")

    def __post_init__(self) -> None:
        counts = {
            "population": (2, 2**28),
            "generations": (0, MAX_SCHEDULES),
            "improve": (0, UNTIL_NO_GAIN),
            "tournament": (0, 1000),
            "explore": (0, 2**31 - 1),
        }
        for name, (least, most) in counts.items():
            if (count := getattr(self, name)) is not None or name not in ("population", "improve"):
                object.__setattr__(self, name, whole_number(name, count, least, most))
        for name, most in {"elite": 1, "mutation": 1, "crossover": 1, "delay_factor": 10}.items():
            object.__setattr__(self, name, real_number(name, getattr(self, name), 0, most))
        if not isinstance(self.rewrite, bool):
            raise InputError(f"rewrite must be True or False, not {self.rewrite!r}")
        if self.redrawn is not None:
            object.__setattr__(self, "redrawn", real_number("redrawn", self.redrawn, 0, 10**5))
        for name, choices in _CHOICES.items():
            check_one_of(name, getattr(self, name), choices)

    def plan(self, loaded: Loaded, budget: Budget, width: int, initial: object = None) -> Plan:
        instance = loaded.instance
        refuse_timed("the ga-rkv algorithm", "memetic", instance)
        size = self.population or 5 * len(instance)
        improve = UNTIL_NO_GAIN if self.improve is None else self.improve
        # The first generation follows the rule by which the kernels size the later ones.
        sides = min(1 + (self.directions == "both"), budget.schedules or 2)
        schedules = (budget.schedules or MAX_SCHEDULES) // sides
        children = min(size, max(schedules // (3 if improve else 1), 1))
        decoding = Decoding(
            self.decoder, min(improve, (schedules // children - 1) // 2), self.delay_factor
        )
        width, crowding = decoding.width(instance), self.replacement == "parent"
        mutation = self.mutation if self.redrawn is None else min(self.redrawn / width, 1)

        values, blank = search_fields(loaded, "GA_RKV", children, budget.schedules)
        known, given = modes.guidance(instance)
        values |= known | {
            "search.generation_limit": self.generations,
            "size": size,
            "elite": 0
            if crowding
            else min(size - 1, max(round(self.elite * size), self.elite > 0)),
            "improve": improve,
            "rewrite_scale": self.rewrite * _REWRITE_SCALE * instance.critical_path,
            "mutation": round(mutation * 2**32),
            "crossover": round(self.crossover * 2**32),
            "weighting": CONSTANTS[self.weighting.upper().replace("-", "_")],
            "sides": sides,
            "polar": len(instance) * (self.keys == "polar"),
            "explore": self.explore // size,
            "tournament": self.tournament,
            "uniform": self.crossing == "uniform",
            "crowding": crowding,
        }
        blank |= dict.fromkeys(["ranking", "wheel", "parent_makespans"], size)
        blank["parents"] = size * width
        evaluation = decoding.fields(instance, loaded.tables.address, size)
        arrays = {"rows": (size, width), "passes": (size,)} | decoding.outputs(instance, size, True)
        for side in _SIDES[:sides]:
            values |= {f"{side}.{name}": value for name, value in evaluation.items()}
            blank |= {f"{side}.{name}": prod(shape) for name, shape in arrays.items()}
        inner = {}
        if sides > 1:
            for into, contents in zip((values, given), table_contents(_reversed(instance))):
                into |= {f"mirror.{name}": value for name, value in contents.items()}
            inner["mirrored.tables"] = "mirror"
        state = Block("GaRkvState", values, given, blank, inner)
        return Plan(state, Stages("ga_rkv", size, size, decoding, _decode_offspring, sides=sides))


def _reversed(instance: Instance) -> Instance:
    return equivalent(instance, instance.parts.reversed())


def _decode_offspring(job: Job) -> None:
    from ..backends import definition

    read, values = job.state.read, job.state.block.values
    decoding = replace(job.stages.decoding, improve=read("offspring.improve").item())
    for side in _SIDES[: read("sides").item()]:
        instance = _reversed(job.loaded.instance) if side == "mirrored" else job.loaded.instance
        # The two populations exchange roles in every generation.
        genes = read("parents" if job.generations % 2 and side == "offspring" else f"{side}.rows")
        genes = genes.view(np.float32).reshape(job.stages.children, -1)
        for i in range(
            values["elite"] if job.generations else 0, read("search.child_count").item()
        ):
            for name, value in definition.outputs(instance, decoding, genes[i]).items():
                read(f"{side}.{name}")[i * np.size(value) :][: np.size(value)] = value
