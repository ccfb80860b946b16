"""Magalhães-Mendes's random-key genetic algorithm. Its operators are in kernels/common/ga_rkv.h."""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from ..backends.base import Job, Loaded, Stages
from ..backends.layout import GENE_DECODERS, UNTIL_NO_GAIN, Decoding, refuse_timed
from ..backends.structs import CONSTANTS, Block
from ..errors import InputError
from ..model.limits import check_one_of, real_number, whole_number
from .algorithm import Plan, option, search_fields
from .budget import MAX_SCHEDULES, Budget

WEIGHTINGS = ("gap", "gap-squared", "inverse", "makespan")
# The priority of an activity that starts at 0, in critical paths: genes can express 1 to 2.
_REWRITE_SCALE = 1.35
_first_option = partial(option, always_stored=True)


@dataclass(frozen=True)
class GaRkv:
    """The paper's parameters, and the choices that it leaves open."""

    name: ClassVar[str] = "ga-rkv"
    version: ClassVar[int] = 1
    takes_initial: ClassVar[bool] = False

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

    def __post_init__(self) -> None:
        counts = {
            "population": (2, 2**28),
            "generations": (0, MAX_SCHEDULES),
            "improve": (0, UNTIL_NO_GAIN),
        }
        for name, (least, most) in counts.items():
            if (count := getattr(self, name)) is not None or name == "generations":
                object.__setattr__(self, name, whole_number(name, count, least, most))
        for name, most in {"elite": 1, "mutation": 1, "crossover": 1, "delay_factor": 10}.items():
            object.__setattr__(self, name, real_number(name, getattr(self, name), 0, most))
        if not isinstance(self.rewrite, bool):
            raise InputError(f"rewrite must be True or False, not {self.rewrite!r}")
        check_one_of("decoder", self.decoder, GENE_DECODERS)
        check_one_of("weighting", self.weighting, WEIGHTINGS)

    def plan(self, loaded: Loaded, budget: Budget, width: int, initial: object = None) -> Plan:
        instance = loaded.instance
        refuse_timed("the ga-rkv algorithm", "memetic", instance)
        size = self.population or 5 * len(instance)
        improve = UNTIL_NO_GAIN if self.improve is None else self.improve
        # The first generation follows the rule by which the kernels size the later ones.
        schedules = budget.schedules or MAX_SCHEDULES
        children = min(size, max(schedules // (3 if improve else 1), 1))
        decoding = Decoding(
            self.decoder, min(improve, (schedules // children - 1) // 2), self.delay_factor
        )

        values, blank = search_fields(loaded, "GA_RKV", children, budget.schedules)
        evaluation = decoding.fields(instance, loaded.tables.address, size)
        values |= {f"offspring.{name}": value for name, value in evaluation.items()}
        values |= {
            "search.generation_limit": self.generations,
            "size": size,
            "elite": min(size - 1, max(round(self.elite * size), self.elite > 0)),
            "improve": improve,
            "rewrite_scale": self.rewrite * _REWRITE_SCALE * instance.critical_path,
            "mutation": round(self.mutation * 2**32),
            "crossover": round(self.crossover * 2**32),
            "weighting": CONSTANTS[self.weighting.upper().replace("-", "_")],
        }
        blank |= dict.fromkeys(["offspring.rows", "parents"], size * decoding.width(instance))
        blank |= dict.fromkeys(
            ["offspring.makespans", "offspring.passes", "ranking", "wheel"], size
        )
        blank["offspring.starts"] = size * len(instance)
        return Plan(
            Block("GaRkv", values, blank=blank), Stages("ga_rkv", size, decoding, _decode_offspring)
        )


def _decode_offspring(job: Job) -> None:
    from ..backends import definition

    instance, read, values = job.loaded.instance, job.state.read, job.state.block.values
    decoding = replace(job.stages.decoding, improve=read("offspring.improve").item())
    # The two populations exchange roles in every generation.
    genes = read("parents" if job.generations % 2 else "offspring.rows")
    genes = genes.view(np.float32).reshape(job.stages.children, -1)
    starts = read("offspring.starts").reshape(job.stages.children, -1)
    for i in range(values["elite"] if job.generations else 0, read("search.children").item()):
        schedule, read("offspring.passes")[i] = definition.decode(instance, decoding, genes[i])
        read("offspring.makespans")[i], starts[i] = schedule.makespan, schedule.start
