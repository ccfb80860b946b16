"""One search from its start to a verified result, alone or beside others on a backend."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ..backends import clock
from ..backends.base import Backend, Job
from ..backends.layout.header import NO_MAKESPAN, WHOLE_SHARE, constant
from ..errors import BackendError
from ..model import feasibility
from ..model.instance import Instance
from ..model.limits import check_memory
from .initial import Initial
from .modes import none_found, refuse_infeasible
from .planner import Planner as Planner
from .result import Progress, Result
from .settings import Settings

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

_STOPS = {constant(name): name for name in ("bound", "schedules", "generations", "time")}
_SLICES_PER_LIMIT = 50


class FaultySchedule(BackendError):
    """A result that failed its check. The backend may still serve other runs."""


class Run:
    def __init__(
        self,
        planner: Planner,
        instance: Instance,
        settings: Settings,
        seed: int,
        initial: Initial | None = None,
    ) -> None:
        self._begin, self._paused = clock.now(), 0.0
        backend, algorithm = planner.backend, settings.built_in
        self._backend, self._settings, self._seed = backend, settings, seed
        self.stop: str | None = None
        self._instance = instance
        refuse_infeasible(instance)
        plan = planner.plan(algorithm, instance, settings.budget, initial)
        if initial is not None and initial.makespan == instance.lower_bound:
            self.stop = "bound"
        self.nbytes, self._paced = plan.state.nbytes, plan.paced_by_time
        check_memory(f"a population of {plan.stages.children:,}", self.nbytes, planner.room)
        state = backend.place(plan.state.with_value("search.seed", seed))
        self.job = Job(plan.loaded, state, plan.stages, plan.progress)

    @property
    def progress(self) -> Progress:
        generations, schedules, makespan, _ = self.job.progress
        return Progress(max(generations - 1, 0), schedules, makespan)

    @property
    def limit(self) -> float:
        return self._settings.budget.time_limit or math.inf

    def seconds(self) -> float:
        return (self._paused or clock.now()) - self._begin

    def pause(self) -> None:
        """Stops the clock, while the host sees to other runs of a batch."""
        self._paused = clock.now()

    def resume(self) -> None:
        self._begin, self._paused = clock.now() - self.seconds(), 0.0

    def _before_slice(self) -> None:
        self.job.deadline = self._begin + self.limit
        if self._paced:
            self.job.time_share = int(min(1, self.seconds() / self.limit) * WHOLE_SHARE)

    def _after_slice(self) -> None:
        self.stop = _STOPS.get(
            self.job.progress.stop, "time" if self.seconds() >= self.limit else None
        )

    def interrupt(self) -> bool:
        """Ends the run wherever it is, and tells whether it has a schedule."""
        self.stop = "interrupt"
        self.job.fetch_progress()
        return self.job.progress.makespan < NO_MAKESPAN

    def result(self) -> Result:
        instance = self._instance
        assert self.stop, "a run has a result once it has stopped"
        if self.job.progress.makespan == NO_MAKESPAN and instance.has_modes:
            raise none_found(instance)
        records = self.job.improvements()
        history = [Progress(count - 1, made, makespan) for count, made, makespan, _ in records]
        return verified(
            self._backend,
            instance=instance,
            makespan=self.job.progress.makespan,
            starts=self.job.best_starts(),
            modes=self.job.best_modes() if instance.has_modes else None,
            schedules=self.job.progress.schedules,
            seconds=self.seconds(),
            stop=self.stop,
            settings=self._settings.as_dict(),
            seed=self._seed,
            history=tuple(dict.fromkeys([*history, self.progress])),
        )


def verified(backend: Backend, **fields: Any) -> Result:
    result = Result(backend=backend.name, device=backend.device, **fields)
    makespan, faults = feasibility.verify(result.instance, result.starts, result.modes)
    if faults or makespan != result.makespan:
        cause = faults[0] if faults else "its makespan is misreported"
        raise FaultySchedule(f"the {backend.name} backend made a faulty schedule: {cause}")
    return result


def launch(backend: Backend, runs: Sequence[Run], generations: int = 2**30) -> Callable[[], None]:
    """Sets out to take the runs on. The function returned waits, and sets `stop` where one ends."""
    for run in runs:
        run._before_slice()
    seconds = min(backend.slice_seconds, min(run.limit for run in runs) / _SLICES_PER_LIMIT)
    wait = backend.launch([run.job for run in runs], generations, seconds)

    def collect() -> None:
        wait()
        for run in runs:
            run._after_slice()

    return collect


def advance(backend: Backend, runs: Sequence[Run], generations: int = 2**30) -> None:
    launch(backend, runs, generations)()
