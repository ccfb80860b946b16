"""Runs that differ only in their seeds. They are planned, fetched and verified as arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..errors import InputError
from ..model import feasibility
from .built_in.search import REASONS, KernelSearch
from .control import never
from .run import FaultySchedule, Run
from .verdicts import none_found

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from numpy.typing import NDArray

    from ..backends.base import Found
    from ..model.instance import Instance
    from .planner import Planner
    from .settings import Settings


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
    """The settings must be ones that `takes_many_seeds`. Its runs are numbered from 0."""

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
