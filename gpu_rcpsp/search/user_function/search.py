"""A user's function at work. Its evaluator counts the schedules, and keeps the best."""

from __future__ import annotations

import os
import threading
from dataclasses import replace
from multiprocessing.dummy import DummyProcess
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from ...backends.layout.header import NO_MAKESPAN
from ...backends.policy import Policy
from ...backends.population_decoder import PopulationDecoder, on_host
from ...errors import BackendError, Infeasible, InputError
from ...evaluator import Batch, Evaluator, batch_of
from ...model.uncertainty.sampling import Purpose, draw
from ..algorithm import Best, Start
from ..budget import MAX_SCHEDULES, default_schedules
from ..policies.assessment import planned_schedule
from ..result import Progress
from .failure import FunctionFailed

if TYPE_CHECKING:
    from collections.abc import Callable

    from numpy.typing import NDArray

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
        self,
        name: str,
        call: Callable[[Evaluator, int], None],
        decoding: Decoding,
        scenarios: int,
        start: Start,
    ) -> None:
        """Under uncertain durations, each row is decoded on so many `scenarios`."""
        self._name = name
        self._call = call
        self._seed = start.seed
        self._control = start.control
        self._instance = start.instance
        self._control.pause()  # until the function is called
        self._uncertainty = start.uncertainty
        self._least_passes = max(scenarios, 1)  # of a row
        drawn = None
        if start.uncertainty:
            distribution = start.uncertainty.distribution
            drawn = [draw(start.instance, distribution, start.seed, Purpose.SEARCH, scenarios)]
        self.decoder = PopulationDecoder(
            [start.instance], True, decoding, start.planner.backend, drawn
        )

        self.backend = self.decoder.backend  # the GPU, once that has taken any call
        unstated = (
            MAX_SCHEDULES if start.budget.time_limit else default_schedules(len(start.instance))
        )
        self._limit = start.budget.schedules or unstated
        self._turn = threading.RLock()
        self._process = os.getpid()
        self._calls = 0
        self._schedules = 0
        self._odd_placements = 0  # that repairs have made beyond the whole schedules
        self._improvements: list[Progress] = []
        self._best_score: float = NO_MAKESPAN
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
        assert self._best_row is not None
        (outputs,) = self.decoder.decode([self._best_row], starts=not self._uncertainty)
        modes = None if outputs.modes is None else outputs.modes[0]
        if not self._uncertainty:
            return Best(outputs.starts[0], modes, self._improvements)
        project = self._instance.with_modes(modes)
        policy = Policy.of_row(project, self._best_row[0], self.decoder.decoding.decoder)
        return planned_schedule(project, modes, policy, self.decoder.backend)

    def closest(self) -> Best | None:
        return None if self._best_row is None else self.best()

    def step(self, population: Given, starts: bool) -> Batch:
        if os.getpid() != self._process:
            raise InputError("a run's evaluator cannot count what another process evaluates")
        with self._turn:
            return self._step(population, starts)

    def _step(self, population: Given, starts: bool) -> Batch:
        if self._control.stop:
            raise _search_over()
        given = self.decoder.as_rows(self._instance, population)
        rows = given[: self.remaining // self._least_passes]
        (outputs,) = self.decoder.decode([rows], starts)
        if self.backend.name != "cuda":
            self.backend = self.decoder.backend
        batch = self._batch_of(outputs)
        overruns = self._count(rows, batch, outputs) < len(given)

        reason = None
        if not self._uncertainty and self._best_score <= self._instance.lower_bound:
            reason = "bound"
        elif overruns or self.remaining < self._least_passes:
            reason = "schedules"
        self._control.review(self.progress, reason)
        if overruns:
            raise _search_over()
        return batch

    def _batch_of(self, outputs: Outputs) -> Batch:
        """With scenarios a row's makespan is its objective, so that any function will do."""
        batch = batch_of(self._instance, self.decoder.ticks[0], outputs)
        if not self._uncertainty:
            return batch
        scores = self._uncertainty.scores(on_host(batch.makespans))
        worst = None if batch.infeasibility is None else on_host(batch.infeasibility).max(axis=1)
        return replace(
            batch,
            makespans=self.decoder.beside(batch.makespans, scores),
            infeasibility=None if worst is None else self.decoder.beside(batch.makespans, worst),
            by_scenario=batch.makespans,
        )

    def _count(self, rows: EitherArray, batch: Batch, outputs: Outputs) -> int:
        """Takes note of the rows that were within the budget, and returns how many those are."""
        n = len(self._instance)
        placements = self._odd_placements + self._placements(outputs).cumsum()
        schedules = self._schedules + placements // n  # by the end of each row
        counted = int(schedules.searchsorted(self._limit, "right"))
        if not counted:
            return 0

        makespans = on_host(batch.makespans)[:counted]
        if batch.excess is not None:
            overspends = on_host(batch.excess)[:counted].any(axis=1)
            makespans = np.where(overspends, NO_MAKESPAN, makespans)
        is_schedule = np.ones(counted, bool)
        if batch.infeasibility is not None:
            is_schedule = on_host(batch.infeasibility)[:counted] == 0
        if self._uncertainty:  # Otherwise an attempt ranks behind every schedule as it is.
            makespans = np.where(is_schedule, makespans, NO_MAKESPAN)
        best_so_far = np.minimum.accumulate(np.append(self._best_score, makespans))
        self._best_score = best_so_far[-1].item()
        gains = np.flatnonzero(best_so_far[1:] < best_so_far[:-1]).tolist()
        if gains:
            self._best_row = on_host(rows[gains[-1] : gains[-1] + 1]).copy()
            self._improvements += [
                Progress(self._calls, int(schedules[i]), round(makespans[i].item()))
                for i in gains
                if is_schedule[i]
            ]
        self._calls += 1
        self._schedules = int(schedules[counted - 1])
        self._odd_placements = int(placements[counted - 1]) % n
        return counted

    def _placements(self, outputs: Outputs) -> NDArray[np.int64]:
        """Of each row."""
        passes = np.full(len(outputs.makespans), self._least_passes)
        if outputs.passes is not None:
            passes = on_host(outputs.passes).astype(np.int64)
        repaired = 0 if outputs.repaired is None else on_host(outputs.repaired)
        return np.asarray(passes * len(self._instance) + repaired)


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
        return self._search.step(population, bool(starts))

    def __copy__(self) -> MeteredEvaluator:
        return self

    def __deepcopy__(self, memo: object) -> MeteredEvaluator:
        return self

    def __getstate__(self) -> NoReturn:
        raise TypeError(
            "a run's evaluator cannot be pickled, since its copy could not count against the budget"
        )
