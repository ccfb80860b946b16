"""The work on an instance that all its seeds share, done once."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Protocol

from ..model.instance import Instance, equivalent
from ..model.uncertainty.sampling import Sampler

if TYPE_CHECKING:
    from ..backends.base import Backend, Loaded, Plan
    from .budget import Budget
    from .initial import Initial


class Plannable(Protocol):
    def __hash__(self) -> int: ...

    def plan(self, loaded: Loaded, budget: Budget, width: int, initial: Initial | None) -> Plan:
        """`width` is how many individuals keep the hardware busy."""


class Planner:
    def __init__(self, backend: Backend, sharers: int = 1) -> None:
        """`sharers` is how many runs may be using the backend's memory at once."""
        self.backend = backend
        self.room = backend.free_memory() // sharers  # bytes for each
        self.sampler = Sampler()
        # Each sharer may be at another instance, and about to go on to the next.
        remembered = lru_cache(2 * sharers)
        self._reduced = remembered(self._load_reduced)
        self._from_nothing = remembered(self._plan_from_nothing)

    def plan(
        self, algorithm: Plannable, instance: Instance, budget: Budget, initial: Initial | None
    ) -> Plan:
        if initial is None:
            return self._from_nothing(algorithm, instance, budget)
        loaded = self.backend.load(instance)  # in full, as the schedule may have any modes
        return algorithm.plan(loaded, budget, self.backend.width, initial)

    def _plan_from_nothing(self, algorithm: Plannable, instance: Instance, budget: Budget) -> Plan:
        return algorithm.plan(self._reduced(instance), budget, self.backend.width, None)

    def _load_reduced(self, instance: Instance) -> Loaded:
        return self.backend.load(equivalent(instance, instance.parts.reduced()))
