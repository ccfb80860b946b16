"""An algorithm with its options and budget: all that a result depends on but instance and seed."""

import json
from dataclasses import dataclass
from typing import Any

from ..boundaries import JsonObject
from ..errors import InputError
from ..model.limits import check_one_of, whole_number
from .budget import Budget
from .built_in import BuiltIn
from .ga_rkv import GaRkv
from .memetic import Memetic
from .optimiser import Function, Optimiser, names_function
from .options import options_of

ALGORITHMS: dict[str, type[BuiltIn]] = {kind.name: kind for kind in (Memetic, GaRkv)}
MAX_SEED = 2**63 - 1


@dataclass(frozen=True)
class Settings:
    algorithm: BuiltIn | Optimiser
    budget: Budget

    @classmethod
    def of(
        cls,
        algorithm: str | Function = "memetic",
        schedules: int | None = None,
        time_limit: float | None = None,
        **options: Any,
    ) -> "Settings":
        if not isinstance(algorithm, str) and not callable(algorithm):
            raise InputError(f"algorithm must be a name or a function, not {algorithm!r}")
        if callable(algorithm) or names_function(algorithm):
            return cls(Optimiser.of(algorithm, options), Budget(schedules, time_limit))
        check_one_of("algorithm", algorithm, [*ALGORITHMS, "module:function"])
        for option in options:
            if not has_option(algorithm, option):
                owners = [name for name in ALGORITHMS if has_option(name, option)]
                hint = f"; it is one of {owners[0]}" if owners else ""
                raise InputError(f"{option!r} is not an option of the {algorithm} algorithm{hint}")
        return cls(ALGORITHMS[algorithm].of(options), Budget(schedules, time_limit))

    @property
    def is_users(self) -> bool:
        return isinstance(self.algorithm, Optimiser)

    @property
    def built_in(self) -> BuiltIn:
        assert not isinstance(self.algorithm, Optimiser)
        return self.algorithm

    def as_dict(self) -> JsonObject:
        """A run's identity, as `of` takes it. An option at its neutral value is no part of it."""
        if isinstance(self.algorithm, Optimiser):
            options = json.loads(self.algorithm.options)
        else:
            options = self.algorithm.stated_options
        return {"algorithm": self.algorithm.name, **vars(self.budget), **options}


def has_option(algorithm: str, option: str) -> bool:
    return algorithm in ALGORITHMS and option in options_of(ALGORITHMS[algorithm])


def check_seed(seed: object) -> int:
    return whole_number("seed", seed, 0, MAX_SEED)
