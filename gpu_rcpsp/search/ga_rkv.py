"""Magalhães-Mendes's random-key genetic algorithm. Its operators are in kernels/common/ga_rkv.h."""

from dataclasses import dataclass
from typing import ClassVar

from ..backends.base import Loaded
from ..errors import InputError
from ..layout import GENE_DECODERS, UNTIL_NO_GAIN, Decoding
from ..limits import check_one_of, real_number, whole_number
from ..structs import CONSTANTS, Block
from .budget import MAX_SCHEDULES, Budget
from .plan import Plan, search_fields

WEIGHTINGS = ("gap", "gap-squared", "inverse", "makespan")
# The priority of an activity that starts at 0, in critical paths: genes can express 1 to 2.
_REWRITE_SCALE = 1.35


@dataclass(frozen=True)
class GaRkv:
    """The paper's parameters, and the choices that it leaves open."""

    name: ClassVar[str] = "ga-rkv"
    # Raised whenever the same settings come to give other results.
    version: ClassVar[int] = 1

    population: int | None = None  # five per activity
    generations: int = 250
    elite: float = 0.01
    mutation: float = 0.001
    delay_factor: float = 1.5
    decoder: str = "parameterized"
    improve: int | None = None  # until a round gains nothing
    crossover: float = 1.0
    weighting: str = "gap"
    rewrite: bool = False  # genes after improvement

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

    def plan(self, loaded: Loaded, budget: Budget, width: int) -> Plan:
        instance = loaded.instance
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
        return Plan(Block("GaRkv", values, blank=blank), size, decoding)
