"""An algorithm with its options and budget: all that a result depends on but instance and seed."""

import json
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from ..errors import InputError
from ..model.limits import check_one_of, whole_number
from .algorithm import Algorithm
from .budget import Budget
from .ga_rkv import GaRkv
from .memetic import Memetic
from .optimiser import Function, Optimiser, names_function

ALGORITHMS: dict[str, type[Algorithm]] = {kind.name: kind for kind in (Memetic, GaRkv)}
MAX_SEED = 2**63 - 1


@dataclass(frozen=True)
class Settings:
    algorithm: Algorithm | Optimiser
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
            if option not in options_of(algorithm):
                owners = [name for name in ALGORITHMS if option in options_of(name)]
                hint = f"; it is one of {owners[0]}" if owners else ""
                raise InputError(f"{option!r} is not an option of the {algorithm} algorithm{hint}")
        options = options_of(algorithm, options.get("preset")) | options
        return cls(ALGORITHMS[algorithm](**options), Budget(schedules, time_limit))

    @property
    def is_users(self) -> bool:
        return isinstance(self.algorithm, Optimiser)

    @property
    def built_in(self) -> Algorithm:
        assert not isinstance(self.algorithm, Optimiser)
        return self.algorithm

    def as_dict(self) -> dict[str, Any]:
        """A run's identity, as `of` takes it. An option at its neutral value is no part of it."""
        if isinstance(self.algorithm, Optimiser):
            options = json.loads(self.algorithm.options)
        else:
            options = self._stated_options
        return {"algorithm": self.algorithm.name, **vars(self.budget), **options}

    @cached_property
    def _stated_options(self) -> dict[str, Any]:
        algorithm: Any = self.built_in
        defaults = options_of(algorithm.name, getattr(algorithm, "preset", None))
        return {
            field.name: value
            for field in fields(algorithm)
            if (value := getattr(algorithm, field.name)) != defaults[field.name]
            or field.metadata.get("always")
        }


def options_of(algorithm: str, preset: object = None) -> dict[str, Any]:
    """An algorithm's options, with their defaults under a preset."""
    kind = ALGORITHMS[algorithm]
    return {field.name: field.default for field in fields(kind)} | kind.presets.get(str(preset), {})


def check_seed(seed: object) -> int:
    return whole_number("seed", seed, 0, MAX_SEED)
