"""The run loop: a search for one seed or for several, from its start to verified results."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..backends.layout.header import NO_MAKESPAN
from ..errors import BackendError, InputError
from ..model import feasibility
from .algorithm import Best, Start
from .built_in.search import REASONS, KernelSearch
from .control import Control, Watch, never
from .policies import assessment
from .result import Result
from .verdicts import none_found, refuse_infeasible

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from numpy.typing import NDArray

    from ..backends.base import Found
    from ..model.instance import Instance
    from ..model.uncertainty.setting import Uncertainty
    from .initial import Initial
    from .planner import Planner
    from .settings import Settings


class FaultySchedule(BackendError):
    """A result that failed its check. The backend may still serve other runs."""

    @classmethod
    def of(cls, backend: str, faults: list[str]) -> FaultySchedule:
        cause = faults[0] if faults else "its makespan is misreported"
        return cls(f"the {backend} backend made a faulty schedule: {cause}")


class Run:
    """Its clock starts when it is made."""

    def __init__(
        self,
        planner: Planner,
        instance: Instance,
        settings: Settings,
        seed: int,
        *,
        initial: Initial | None = None,
        watch: Watch | None = None,
        is_cancelled: Callable[[], bool] = never,
        further_seeds: Sequence[int] = (),
    ) -> None:
        self.control = Control(settings.budget.time_limit, watch, is_cancelled)
        self._sampler = planner.sampler
        self._instance = instance
        self._settings = settings
        self._seed = seed
        uncertainty = settings.uncertainty
        if uncertainty:
            assessment.check_assessable(instance, uncertainty)
        refuse_infeasible(instance, self.control.must_begin, heeds_deadlines=not uncertainty)
        budget = settings.budget
        start = Start(
            planner, instance, budget, seed, initial, self.control, uncertainty, further_seeds
        )
        self.search = settings.start(start)
        if initial and not uncertainty and initial.makespan == instance.lower_bound:
            self.control.end("bound")

    @property
    def stop(self) -> str | None:
        return self.control.stop

    def complete(self) -> None:
        while not self.stop:
            self.search.advance()

    def interrupt(self) -> bool:
        """Ends the run wherever it is, and tells whether it has a schedule."""
        self.control.stop = "interrupt"
        self.search.recover()
        return self.search.progress.makespan < NO_MAKESPAN

    def result(self, is_brief: bool = False) -> Result:
        """A brief one leaves out of its `risk` what a results file does not store."""
        progress = self.search.progress
        if progress.makespan == NO_MAKESPAN and not progress.schedules:
            raise self._nothing_evaluated()
        if progress.makespan == NO_MAKESPAN and self._may_have_none:
            raise none_found(self._instance, self.search.closest())
        return self.result_with(self.search.best(), progress.makespan, is_brief)

    @property
    def _may_have_none(self) -> bool:
        return self._instance.has_modes or self._instance.parts.may_fail

    def _nothing_evaluated(self) -> InputError:
        name = self._settings.algorithm.name
        return InputError(f"{name} evaluated no schedule within the budget")

    def result_with(self, best: Best, makespan: int, is_brief: bool = False) -> Result:
        """The schedule is the search's own, unless that has found none."""
        assert self.stop, "a run has a result once it has stopped"
        progress = self.search.progress._replace(makespan=makespan)
        result = Result(
            instance=self._instance,
            makespan=makespan,
            starts=best.starts,
            modes=best.modes,
            schedules=progress.schedules,
            seconds=self.control.seconds(),
            stop=self.stop,
            settings=self._settings.as_dict(),
            seed=self._seed,
            backend=self.search.backend.name,
            device=self.search.backend.device,
            history=tuple(dict.fromkeys([*best.improvements, progress])),
        )
        if self._settings.uncertainty:
            result = self._with_risk(result, best, self._settings.uncertainty, is_brief)
        _verify(result)
        return result

    def _with_risk(
        self, result: Result, best: Best, uncertainty: Uncertainty, is_brief: bool
    ) -> Result:
        """The search has only estimates. The makespan is the policy's on the planned durations."""
        assert best.policy
        project = self._instance.with_modes(best.modes)
        makespan = feasibility.makespan(project, best.starts)
        backend = self.search.backend
        risk = assessment.assess(
            project, best.policy, uncertainty, self._seed, backend, self._sampler, is_brief
        )
        last = result.history[-1]._replace(makespan=makespan)
        return replace(result, makespan=makespan, history=(last,), risk=risk)


def _verify(result: Result) -> None:
    makespan, faults = feasibility.verify(result.instance, result.starts, result.modes)
    if result.risk:  # Its deadlines have their chances instead.
        missed = feasibility.missed_deadlines(result.risk.instance, result.starts)
        faults = [fault for fault in faults if fault not in missed]
    if faults or makespan != result.makespan:
        raise FaultySchedule.of(result.backend, faults)


class Results(NamedTuple):
    """The results of some runs of a group, with a row for each."""

    lower_bound: int
    backend: str
    device: str
    ends: NDArray[np.int64]  # the fields of the last `Progress`
    stops: list[str]
    seconds: list[float]
    starts: NDArray[np.int32]
    modes: NDArray[np.int32] | None
    history: NDArray[np.int64]  # the fields of each `Progress`, for one run after the other
    history_sizes: NDArray[np.int64]
    failures: dict[int, Exception]  # by row: why it is no result


class RunGroup(Run):
    """Runs that differ only in their seeds. They are planned, fetched and verified as arrays.

    The settings must be ones that `takes_many_seeds`. The runs are numbered from 0.
    """

    search: KernelSearch

    def __init__(
        self,
        planner: Planner,
        instance: Instance,
        settings: Settings,
        seeds: Sequence[int],
        is_cancelled: Callable[[], bool] = never,
    ) -> None:
        first, *others = seeds
        super().__init__(
            planner, instance, settings, first, is_cancelled=is_cancelled, further_seeds=others
        )
        self._size = len(seeds)
        self._preparing_seconds = self.control.seconds() / len(seeds)

    @property
    def ended(self) -> list[int]:
        """The runs that have ended, in the order in which they did."""
        job = self.search.job
        return [*job.ended, *job.running] if self.stop == "time" else job.ended

    def results(self, runs: list[int]) -> Results:
        """The verified results of these runs, which have ended."""
        job = self.search.job
        found = job.found(runs)
        history, sizes = _histories(found, self.search.longest_schedule)
        ends = history[sizes.cumsum() - 1]
        makespans, is_feasible = feasibility.check_all(self._instance, found.starts, found.modes)
        is_sound = is_feasible & (makespans == ends[:, -1])
        seconds = [self._preparing_seconds + job.seconds[run] for run in runs]
        return Results(
            lower_bound=0 if self._instance.approximations else self._instance.lower_bound,
            backend=self.search.backend.name,
            device=self.search.backend.device,
            ends=ends,
            stops=[REASONS.get(stop, "time") for stop in found.progress["stop"].tolist()],
            seconds=[self.control.seconds()] if self._size == 1 else seconds,
            starts=found.starts,
            modes=found.modes,
            history=history,
            history_sizes=sizes,
            failures={row: self._failure(found, row) for row in np.flatnonzero(~is_sound).tolist()},
        )

    def _failure(self, found: Found, row: int) -> Exception:
        instance = self._instance
        _, schedules, makespan, _ = found.progress[row].item()
        if makespan > self.search.longest_schedule and not schedules:
            return self._nothing_evaluated()
        if makespan > self.search.longest_schedule and self._may_have_none:
            return none_found(instance)
        try:
            modes = None if found.modes is None else found.modes[row]
            _, faults = feasibility.verify(instance, found.starts[row], modes)
        except InputError as cause:
            faults = [str(cause)]
        return FaultySchedule.of(self.search.backend.name, faults)


def _histories(found: Found, longest: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each run's `Result.history`, one after the other, and their lengths.

    A makespan beyond the `longest` is an attempt's, and no improvement.
    """
    count, most = found.improvements.shape
    steps = np.empty((count, most + 1, 3), np.int64)
    for column, name in enumerate(("generations", "schedules", "makespan")):
        steps[:, :most, column] = found.improvements[name]
        steps[:, most, column] = found.progress[name]
    generations = steps[..., 0]
    is_kept = np.arange(most + 1) < found.improvement_counts[:, None]
    is_kept &= (steps[..., 2] <= longest) & (generations < generations[:, most:])
    is_kept[:, most] = True
    generations -= 1  # The kernels count those that are complete. Users number them from 0.
    return steps[is_kept], is_kept.sum(axis=1)
