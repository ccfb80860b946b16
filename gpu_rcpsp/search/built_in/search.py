"""One of our algorithms at work in a backend's memory, alone or in a batch."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...backends.base import Job
from ...backends.layout.header import NO_MAKESPAN, WHOLE_SHARE
from ...backends.layout.search_state import Stop
from ...model.limits import check_memory
from ..algorithm import Best, Start
from ..result import Progress

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from ...backends.base import Backend, Plan
    from ..planner import Planner

REASONS: dict[int, str] = {stop: stop.name.lower() for stop in Stop if stop != Stop.RUNNING}
_ANY_NUMBER = 2**30  # of generations
# The host looks at the clock so often within a time limit, since a search narrows as time passes.
_SLICES_PER_LIMIT = 50
_ROOM_DIVISOR = 8  # One job of several runs takes at most this part of the memory.


class KernelSearch:
    """A `Search` whose step is a slice: the generations that a backend makes in a short time.

    With further seeds it goes on until all its runs have ended, and `best` is only the first's.
    """

    def __init__(self, plan: Plan, start: Start) -> None:
        self.control = start.control
        self._start = start
        self.backend = start.planner.backend
        self.take_up(plan)

    def take_up(self, plan: Plan) -> None:
        start = self._start
        self.is_paced_by_time = plan.paced_by_time
        parts = plan.loaded.instance.parts
        # Under uncertain durations a deadline is a wish, and an attempt that misses one will do.
        takes_attempts = start.uncertainty and parts.activities.has_deadlines
        self.longest_schedule = NO_MAKESPAN if takes_attempts else parts.longest_schedule
        self.job = job_of(plan, start.planner, [start.seed, *start.further_seeds])
        self.nbytes = self.job.state.block.nbytes
        self.progress = self._for_users(plan.progress)

    @property
    def jobs(self) -> list[Job]:
        """Those that the coming slice takes on."""
        return [self.job]

    @property
    def blocks(self) -> int:
        """That a generation launches on a GPU."""
        return self.job.stages.children * len(self.job.running)

    @property
    def pacing_seconds(self) -> float:
        """In which its job is to run its course, if time paces that."""
        return self.control.time_limit

    def advance(self) -> None:
        generations = 1 if self.control.is_watched else _ANY_NUMBER
        wait = launch(self.backend, [self], generations)
        wait()
        self.after_slice()

    def recover(self) -> None:
        self.job.fetch_progress()
        self.progress = self._for_users(self.job.progress)

    def best(self) -> Best:
        found = self.job.found()
        modes = None if found.modes is None else found.modes[0]
        steps = map(self._for_users, found.improvements[0].tolist())
        improvements = [step for step in steps if step.makespan < NO_MAKESPAN]
        return Best(found.starts[0], modes, improvements)

    def closest(self) -> Best | None:
        return self.best() if self.job.progress.makespan < NO_MAKESPAN else None

    def before_slice(self) -> None:
        self.job.deadline = self.control.deadline
        if self.is_paced_by_time:
            spent = min(self.control.seconds() / self.pacing_seconds, 1)
            self.job.time_share = int(spent * WHOLE_SHARE)

    def after_slice(self) -> None:
        self.progress = self._for_users(self.job.progress)
        reason = None if self.job.running else REASONS[self.job.progress.stop]
        self.control.review(self.progress, reason)

    def _for_users(self, progress: tuple[int, int, int, int]) -> Progress:
        """The kernels count the generations that are complete. Users number them from 0."""
        generations, schedules, makespan, _ = progress
        if makespan > self.longest_schedule:
            makespan = self._start.initial.makespan if self._start.initial else NO_MAKESPAN
        return Progress(generations - 1 if generations else 0, schedules, makespan)


def job_of(plan: Plan, planner: Planner, seeds: Sequence[int]) -> Job:
    """Raises a `MemoryError` if fewer runs at once would fit."""
    nbytes = plan.state.nbytes
    if nbytes > planner.room:  # Wording the error would slow a sweep of short runs.
        check_memory(f"a population of {plan.stages.children:,}", nbytes, planner.room)
    if len(seeds) > 1 and len(seeds) * nbytes > planner.room // _ROOM_DIVISOR:
        raise MemoryError
    return Job(plan, seeds, planner.backend)


def launch(
    backend: Backend,
    searches: Sequence[KernelSearch],
    generations: int = _ANY_NUMBER,
    least_seconds: float = 0,
) -> Callable[[], None]:
    """Sets out on a slice of all these searches. The function returned waits for its end.

    Each one's `after_slice` must follow that. `least_seconds` asks for a longer slice than usual,
    as far as time limits allow.
    """
    seconds = max(backend.slice_seconds, least_seconds)
    for search in searches:
        search.before_slice()
        seconds = min(seconds, search.pacing_seconds / _SLICES_PER_LIMIT)
    jobs = [job for search in searches for job in search.jobs]
    return backend.launch(jobs, generations, seconds)
