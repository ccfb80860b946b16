"""An algorithm with its options and budget: all that a result depends on but instance and seed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..errors import InputError
from ..model.limits import check_one_of
from . import user_function
from .budget import Budget
from .built_in.options import options_of
from .ga_rkv import GaRkv
from .memetic import Memetic

if TYPE_CHECKING:
    from ..boundaries import Function, Given, JsonObject
    from .algorithm import Algorithm
    from .built_in import BuiltIn

ALGORITHMS: dict[str, type[BuiltIn]] = {Memetic.name: Memetic, GaRkv.name: GaRkv}


@dataclass(frozen=True)
class Settings:
    algorithm: Algorithm
    budget: Budget

    @classmethod
    def of(
        cls,
        algorithm: str | Function = "memetic",
        schedules: int | None = None,
        time_limit: float | None = None,
        **options: Given,
    ) -> Settings:
        return cls(_algorithm_of(algorithm, options), Budget(schedules, time_limit))

    def as_dict(self) -> JsonObject:
        """A run's identity, as `of` takes it."""
        return {
            "algorithm": self.algorithm.name,
            **vars(self.budget),
            **self.algorithm.stated_options,
        }


def _algorithm_of(algorithm: Given, options: dict[str, Given]) -> Algorithm:
    if user_function.names_function(algorithm):
        return user_function.UserFunction.of(algorithm, options)
    if not isinstance(algorithm, str):
        raise InputError(f"algorithm must be a name or a function, not {algorithm!r}")
    check_one_of("algorithm", algorithm, [*ALGORITHMS, "module:function"])
    for option in options:
        if not has_option(algorithm, option):
            owners = [name for name in ALGORITHMS if has_option(name, option)]
            hint = f"; it is one of {owners[0]}" if owners else ""
            raise InputError(f"{option!r} is not an option of the {algorithm} algorithm{hint}")
    return ALGORITHMS[algorithm].of(options)


def has_option(algorithm: Given, option: str) -> bool:
    if user_function.names_function(algorithm):
        return user_function.takes(algorithm, option)
    is_ours = isinstance(algorithm, str) and algorithm in ALGORITHMS
    return is_ours and option in options_of(ALGORITHMS[algorithm])
