"""A user's function at work. Its evaluator counts the schedules, and keeps the best."""

from __future__ import annotations

import os
import threading
from multiprocessing.dummy import DummyProcess
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from ...backends.layout.header import NO_MAKESPAN
from ...backends.population_decoder import PopulationDecoder, on_host
from ...errors import BackendError, Infeasible, InputError
from ...evaluator import Batch, Evaluator, batch_of
from ..algorithm import Best, Start
from ..budget import MAX_SCHEDULES, default_schedules
from ..result import Progress
from .failure import FunctionFailed

if TYPE_CHECKING:
    from collections.abc import Callable

    from ...backends.layout.decoding import Decoding, Outputs
    from ...boundaries import EitherArray, Given

# The threads of a Dask worker must not run functions side by side either.
_ONE_AT_A_TIME = threading.RLock()


class SearchOver(SystemExit):
    """Unwinds the user's function. A broad handler lets it pass, and it ends a thread quietly."""


class SearchOverInPool(SearchOver, Exception):
    """`multiprocessing`'s pools of threads hand on an `Exception`, but hang on anything else."""


def _search_over() -> SearchOver:
    is_in_pool = isinstance(threading.current_thread(), DummyProcess)
    return SearchOverInPool() if is_in_pool else SearchOver()


class FunctionSearch:
    """A `Search` whose step is a call of `evaluate`, which counts as a generation.

    The function has its own loop and must stay on the caller's thread, so one `advance` takes all
    the steps. Rows count in their order, and a call that overruns the budget does not return.
    Calls from several threads take turns.
    """

    def __init__(
        self, name: str, call: Callable[[Evaluator, int], None], decoding: Decoding, start: Start
    ) -> None:
        self._name = name
        self._call = call
        self._seed = start.seed
        self._control = start.control
        self._instance = start.instance
        self._control.pause()  # until the function is called
        self.decoder = PopulationDecoder([start.instance], True, decoding, start.planner.backend)

        unstated = (
            MAX_SCHEDULES if start.budget.time_limit else default_schedules(len(start.instance))
        )
        self._limit = start.budget.schedules or unstated
        self._turn = threading.RLock()
        self._process = os.getpid()
        self._calls = 0
        self._schedules = 0
        self._improvements: list[Progress] = []
        self._best_row: np.ndarray | None = None

    @property
    def progress(self) -> Progress:
        makespan = self._improvements[-1].makespan if self._improvements else NO_MAKESPAN
        return Progress(self._calls - 1, self._schedules, makespan)

    @property
    def remaining(self) -> int:
        return self._limit - self._schedules

    def advance(self) -> None:
        with _ONE_AT_A_TIME:
            self._control.resume()
            try:
                self._call(MeteredEvaluator(self), self._seed)
            except SearchOver:
                pass
            except (BackendError, Infeasible):
                raise
            except (Exception, SystemExit) as raised:
                raise FunctionFailed(self._name, raised) from None
            finally:
                with self._turn:  # A thread that outlives the function counts no more.
                    self._control.end("returned")
                    self._control.pause()

    def recover(self) -> None:
        """All that it knows is on the host already."""

    def best(self) -> Best:
        (outputs,) = self.decoder.decode([self._best_row], starts=True)
        return Best(
            outputs.starts[0],
            None if outputs.modes is None else outputs.modes[0],
            self._improvements,
        )

    def step(self, population: Given, starts: bool) -> Outputs:
        if os.getpid() != self._process:
            raise InputError("a run's evaluator cannot count what another process evaluates")
        with self._turn:
            return self._step(population, starts)

    def _step(self, population: Given, starts: bool) -> Outputs:
        if self._control.stop:
            raise _search_over()
        given = self.decoder.as_rows(self._instance, population)
        rows = given[: self.remaining]
        (outputs,) = self.decoder.decode([rows], starts)
        overruns = self._count(rows, outputs) < len(given)

        reason = None
        if self.progress.makespan <= self._instance.lower_bound:
            reason = "bound"
        elif overruns or not self.remaining:
            reason = "schedules"
        self._control.review(self.progress, reason)
        if overruns:
            raise _search_over()
        return outputs

    def _count(self, rows: EitherArray, outputs: Outputs) -> int:
        """Takes note of the rows that were within the budget, and returns how many those are."""
        passes = np.ones(len(rows), np.int32) if outputs.passes is None else on_host(outputs.passes)
        schedules = self._schedules + passes.cumsum(dtype=np.int64)  # by the end of each row
        counted = int(schedules.searchsorted(self._limit, "right"))
        if not counted:
            return 0

        makespans = on_host(outputs.makespans)[:counted]
        if outputs.excess is not None:
            overspends = on_host(outputs.excess)[:counted].any(axis=1)
            makespans = np.where(overspends, NO_MAKESPAN, makespans)
        if self._instance.parts.may_strand:
            makespans = np.where(makespans > self._instance.parts.horizon, NO_MAKESPAN, makespans)
        best_so_far = np.minimum.accumulate(np.append(self.progress.makespan, makespans))
        gains = np.flatnonzero(best_so_far[1:] < best_so_far[:-1]).tolist()
        if gains:
            self._best_row = on_host(rows[gains[-1] : gains[-1] + 1]).copy()
            self._improvements += [
                Progress(self._calls, int(schedules[i]), int(makespans[i])) for i in gains
            ]
        self._calls += 1
        self._schedules = int(schedules[counted - 1])
        return counted


class MeteredEvaluator(Evaluator):
    """What the function is given. A run has one budget, so a copy of it is the same one again."""

    def __init__(self, search: FunctionSearch) -> None:
        self._search = search
        self._decoder = search.decoder

    @property
    def remaining(self) -> int:
        """The schedules that the budget still allows."""
        return self._search.remaining

    def evaluate(self, population: Given, starts: bool = False) -> Batch:
        return batch_of(self.instance, None, self._search.step(population, bool(starts)))

    def __copy__(self) -> MeteredEvaluator:
        return self

    def __deepcopy__(self, memo: object) -> MeteredEvaluator:
        return self

    def __getstate__(self) -> NoReturn:
        raise TypeError(
            "a run's evaluator cannot be pickled, since its copy could not count against the budget"
        )
