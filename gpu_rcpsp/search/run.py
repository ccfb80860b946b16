"""One search from its start to a verified result, alone or beside others on a backend."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from ..backends import clock
from ..backends.base import Backend, Job, Loaded
from ..backends.structs import CONSTANTS
from ..errors import BackendError
from ..model import feasibility
from ..model.instance import Instance, equivalent
from ..model.limits import check_memory
from .algorithm import Plan
from .initial import Initial
from .modes import none_found, refuse_infeasible
from .result import Progress, Result
from .settings import Settings

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

_STOPS = {CONSTANTS[name.upper()]: name for name in ("bound", "schedules", "generations", "time")}
_SLICES_PER_LIMIT = 50


class FaultySchedule(BackendError):
    """A result that failed its check. The backend may still serve other runs."""


class Planner:
    """Does the work on an instance that all its seeds and settings share, once."""

    def __init__(self, backend: Backend, sharers: int = 1) -> None:
        """`sharers` is how many runs may be using the backend's memory at once."""
        self.backend, self.room = backend, backend.free_memory() // sharers
        self.load = lru_cache(2 * sharers)(backend.load)
        self._load_reduced = lru_cache(2 * sharers)(
            lambda instance: backend.load(equivalent(instance, instance.parts.reduced()))
        )
        self.plan = lru_cache(2 * sharers)(self._plan)

    def _plan(self, instance: Instance, settings: Settings) -> tuple[Loaded, Plan]:
        loaded = self._load_reduced(instance)
        return loaded, settings.built_in.plan(loaded, settings.budget, self.backend.width)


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
        if initial is None:
            loaded, plan = planner.plan(instance, settings)
        else:
            loaded = planner.load(instance)  # in full, as the schedule may have any modes
            plan = algorithm.plan(loaded, settings.budget, backend.width, initial)
            if initial.makespan == instance.lower_bound:
                self.stop = "bound"
        self.nbytes, self._paced = plan.state.nbytes, plan.paced_by_time
        check_memory(f"a population of {plan.stages.children:,}", self.nbytes, planner.room)
        state = backend.place(plan.state.with_values({"search.seed": seed}))
        self.job = Job(loaded, state, plan.stages)
        if self.stop:
            self.job.makespan = instance.lower_bound

    @property
    def progress(self) -> Progress:
        return Progress(max(self.job.generations - 1, 0), self.job.schedules, self.job.makespan)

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
            self.job.time_share = int(
                min(1, self.seconds() / self.limit) * CONSTANTS["WHOLE_SHARE"]
            )

    def _after_slice(self) -> None:
        self.stop = _STOPS.get(self.job.stop, "time" if self.seconds() >= self.limit else None)

    def interrupt(self) -> bool:
        """Ends the run wherever it is, and tells whether it has a schedule."""
        self.stop = "interrupt"
        self.job.update(self.job.state.read("search.progress"))
        return self.job.makespan < CONSTANTS["NO_MAKESPAN"]

    def result(self) -> Result:
        instance, read = self._instance, self.job.state.read
        assert self.stop, "a run has a result once it has stopped"
        if self.job.makespan == CONSTANTS["NO_MAKESPAN"] and instance.has_modes:
            raise none_found(instance)
        records = read("search.history")[: read("search.history_size").item()].tolist()
        history = [Progress(count - 1, made, makespan) for count, made, makespan, _ in records]
        return verified(
            self._backend,
            instance=instance,
            makespan=self.job.makespan,
            starts=read("search.best_starts").copy(),
            modes=read("search.best_modes").copy() if instance.has_modes else None,
            schedules=self.job.schedules,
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
