"""One run of a user's optimiser, through an evaluator that counts and keeps the best schedule."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ..backends import clock
from ..backends.base import Backend
from ..backends.layout.decoding import Outputs
from ..backends.layout.header import NO_MAKESPAN
from ..backends.population_decoder import PopulationDecoder
from ..errors import InputError
from ..evaluator import Batch, Evaluator, batch_of
from ..model.instance import Instance
from .budget import MAX_SCHEDULES, default_schedules
from .modes import none_found, refuse_infeasible
from .optimiser import Optimiser
from .result import Interrupted, Progress, Result
from .run import verified
from .settings import Settings

# A function may keep global state, such as NumPy's random numbers, and must still be repeatable.
_ONE_AT_A_TIME = threading.RLock()


class SearchOver(BaseException):
    """Unwinds the user's function. As it is no `Exception`, a broad handler lets it pass."""


class MeteredEvaluator(Evaluator):
    """Rows count in their order. A call that overruns the budget does not return."""

    def __init__(
        self,
        backend: Backend,
        instance: Instance,
        settings: Settings,
        seed: int,
        watch: Callable[[Progress], bool],
    ) -> None:
        """`watch` follows each call, and ends the search by returning True."""
        assert isinstance(settings.algorithm, Optimiser)
        self._optimiser, self._settings, self._seed = settings.algorithm, settings, seed
        self._decoder = PopulationDecoder([instance], True, self._optimiser.decoding, backend)
        schedules, seconds = settings.budget.schedules, settings.budget.time_limit
        self._limit = schedules or (MAX_SCHEDULES if seconds else default_schedules(len(instance)))
        self._seconds, self._watch = seconds or math.inf, watch
        self._calls = self._made = 0
        self._history: list[Progress] = []
        self._best_row: Any = None
        self._stop: str | None = None

    def __deepcopy__(self, _: object) -> MeteredEvaluator:
        """There is one budget, so a copy must count against it too."""
        return self

    @property
    def remaining(self) -> int:
        """The schedules that the budget still allows."""
        return self._limit - self._made

    def evaluate(self, population: Any, starts: bool = False) -> Batch:
        if self._stop:
            raise SearchOver
        given = self._decoder.as_rows(self.instance, population)
        rows = given[: self.remaining]
        (arrays,) = self._decoder.decode([rows], bool(starts))
        counted = self._count(rows, arrays)
        if counted < len(given):
            self._stop = self._stop or "schedules"
        if self._made and self._watch(self._progress()):
            self._stop = self._stop or "callback"
        if clock.now() - self._begin >= self._seconds:
            self._stop = self._stop or "time"
        if counted < len(given):
            raise SearchOver
        return batch_of(arrays)

    def _count(self, rows: Any, arrays: Outputs) -> int:
        """Returns how many rows were within the budget."""
        makespans = _on_host(arrays.makespans)
        passes = _on_host(arrays.passes) if arrays.passes is not None else np.ones_like(makespans)
        made = self._made + passes.cumsum(dtype=np.int64)
        counted = int(made.searchsorted(self._limit, "right"))
        before = self._history[-1].makespan if self._history else math.inf
        fits = ~_on_host(arrays.excess).any(axis=1) if arrays.excess is not None else True
        best = np.minimum.accumulate(np.append(before, np.where(fits, makespans, np.inf)[:counted]))
        gains = np.flatnonzero(best[1:] < best[:-1]).tolist()
        if gains:
            self._best_row = _on_host(rows[gains[-1] : gains[-1] + 1]).copy()
            self._history += [Progress(self._calls, int(made[i]), int(makespans[i])) for i in gains]
        if counted:
            self._calls, self._made = self._calls + 1, int(made[counted - 1])
        if best[-1] <= self.instance.lower_bound:
            self._stop = "bound"
        elif not self.remaining:
            self._stop = "schedules"
        return counted

    def _progress(self) -> Progress:
        return Progress(
            self._calls - 1,
            self._made,
            self._history[-1].makespan if self._history else NO_MAKESPAN,
        )

    def _run(self) -> None:
        """Raises whatever the function does."""
        with _ONE_AT_A_TIME:
            self._begin = clock.now()
            try:
                self._optimiser.call(self, self._seed)
            except SearchOver:
                pass
            except KeyboardInterrupt:
                self._stop = "interrupt"
                raise
            finally:
                self._took = clock.now() - self._begin

    def _result(self) -> Result:
        if not self._history and self._made:
            raise none_found(self.instance)
        if not self._history:
            raise InputError(f"{self._optimiser.name} evaluated no schedule within the budget")
        (arrays,) = self._decoder.decode([self._best_row], True)
        return verified(
            self._decoder.backend,
            instance=self.instance,
            makespan=self._history[-1].makespan,
            starts=_on_host(arrays.starts)[0],
            modes=_on_host(arrays.modes)[0] if arrays.modes is not None else None,
            schedules=self._made,
            seconds=self._took,
            stop=self._stop or "returned",
            settings=self._settings.as_dict(),
            seed=self._seed,
            history=tuple(dict.fromkeys([*self._history, self._progress()])),
        )


def run_optimiser(
    backend: Backend,
    instance: Instance,
    settings: Settings,
    seed: int,
    watch: Callable[[Progress], bool],
) -> Result:
    """Raises what the function raises. Ctrl-C raises `Interrupted`, if there is a schedule."""
    refuse_infeasible(instance)
    evaluator = MeteredEvaluator(backend, instance, settings, seed, watch)
    try:
        evaluator._run()
    except KeyboardInterrupt as interrupt:
        if type(interrupt) is not KeyboardInterrupt or not evaluator._history:
            raise
        raise Interrupted(evaluator._result()) from None
    return evaluator._result()


def _on_host(array: Any) -> Any:
    return array if isinstance(array, np.ndarray) else array.get()
