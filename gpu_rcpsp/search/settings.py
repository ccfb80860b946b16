"""An algorithm with its options and budget: all that a result depends on but instance and seed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..backends.auto import Workload, pass_seconds
from ..errors import InputError
from ..model.limits import check_one_of
from ..model.uncertainty.distributions import distribution_named
from ..model.uncertainty.setting import NAMES, Uncertainty
from . import user_function
from .budget import Budget
from .built_in import BuiltIn, Configurable
from .built_in.options import options_of
from .ga_rkv import GaRkv
from .memetic import Memetic
from .memetic.tuning import GENERATIONS
from .rules import Rule

if TYPE_CHECKING:
    from ..boundaries import Function, Given, JsonObject
    from ..model.instance import Instance
    from .algorithm import Algorithm, Search, Start

ALGORITHMS: dict[str, type[Configurable]] = {kind.name: kind for kind in (Memetic, GaRkv, Rule)}


@dataclass(frozen=True)
class Settings:
    algorithm: Algorithm
    budget: Budget
    uncertainty: Uncertainty | None = None

    @classmethod
    def of(
        cls,
        algorithm: str | Function = "memetic",
        schedules: int | None = None,
        time_limit: float | None = None,
        **options: Given,
    ) -> Settings:
        uncertainty = _take_uncertainty(algorithm, options)
        chosen = _algorithm_of(algorithm, options, uncertainty is not None)
        if uncertainty:
            chosen.check_takes_scenarios()
        return cls(chosen, Budget(schedules, time_limit), uncertainty)

    def start(self, start: Start) -> Search:
        if self.uncertainty and isinstance(self.algorithm, BuiltIn):
            from .policies.search import PolicySearch

            return PolicySearch(self.algorithm, start)
        return self.algorithm.start(start)

    def takes_many_seeds(self, instance: Instance) -> bool:
        """Whether its runs on this instance can be one `RunGroup`."""
        return not self.uncertainty and self.algorithm.takes_many_seeds(instance)

    def workload(self, instance: Instance) -> Workload:
        """That of one run, if no bound ends it."""
        schedules = self.algorithm.expected_schedules(instance, self.budget)
        each = pass_seconds(len(instance))
        generations = min(schedules / GENERATIONS.least_children, GENERATIONS.ample_generations)
        return Workload(
            min(schedules * each, self.budget.time_limit or math.inf), generations * each
        )

    def binding_time_limit(self, instance: Instance) -> float:
        """The time limit, if a core is expected to use it up, and else 0."""
        limit = self.budget.time_limit or 0
        return limit if self.workload(instance).seconds == limit else 0

    def as_dict(self) -> JsonObject:
        """A run's identity, as `of` takes it."""
        return {
            "algorithm": self.algorithm.name,
            **vars(self.budget),
            **self.algorithm.stated_options,
            **(self.uncertainty.stated_options if self.uncertainty else {}),
        }


def means_uncertainty(algorithm: Given, distribution: Given) -> bool:
    """A user's function may have an option of that name, or take any, and then keeps it."""
    if not user_function.names_function(algorithm) or not has_option(algorithm, "distribution"):
        return distribution is not None
    is_its_own = user_function.declares(algorithm, "distribution")
    return not is_its_own and distribution_named(distribution) is not None


def _take_uncertainty(algorithm: Given, options: dict[str, Given]) -> Uncertainty | None:
    """Removes its settings from the options. One that is None counts as not given."""
    is_uncertain = means_uncertainty(algorithm, options.get("distribution"))
    ours = [name for name in NAMES if is_uncertain or not has_option(algorithm, name)]
    taken = {name: options.pop(name, None) for name in ours}
    given = {name: value for name, value in taken.items() if value is not None}
    if given and not is_uncertain:
        raise InputError(f"{next(iter(given))} is for uncertain durations: give a distribution too")
    return Uncertainty(**given) if given else None


def _algorithm_of(algorithm: Given, options: dict[str, Given], is_uncertain: bool) -> Algorithm:
    if user_function.names_function(algorithm):
        return user_function.UserFunction.of(algorithm, options, is_uncertain)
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
