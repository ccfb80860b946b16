"""An algorithm with its options and budget: all that a result depends on but instance and seed."""

from dataclasses import dataclass, fields
from typing import Any

from ..errors import InputError
from ..limits import check_one_of, whole_number
from .budget import Budget
from .ga_rkv import GaRkv
from .memetic import Memetic

ALGORITHMS: dict[str, type[Memetic | GaRkv]] = {"memetic": Memetic, "ga-rkv": GaRkv}
MAX_SEED = 2**63 - 1


@dataclass(frozen=True)
class Settings:
    algorithm: Memetic | GaRkv
    budget: Budget

    @classmethod
    def of(
        cls,
        algorithm: str = "memetic",
        schedules: int | None = None,
        time_limit: float | None = None,
        **options: Any,
    ) -> "Settings":
        check_one_of("algorithm", algorithm, ALGORITHMS)
        for option in options:
            if option not in options_of(algorithm):
                hint = "; it is one of ga-rkv" if option in options_of("ga-rkv") else ""
                raise InputError(f"{option!r} is not an option of the {algorithm} algorithm{hint}")
        return cls(ALGORITHMS[algorithm](**options), Budget(schedules, time_limit))

    def as_dict(self) -> dict[str, Any]:
        """Every setting, as `of` takes them."""
        return {"algorithm": self.algorithm.name, **vars(self.budget), **vars(self.algorithm)}


def options_of(algorithm: str) -> dict[str, Any]:
    """An algorithm's options, with their defaults."""
    return {field.name: field.default for field in fields(ALGORITHMS[algorithm])}


def check_seed(seed: object) -> int:
    return whole_number("seed", seed, 0, MAX_SEED)
