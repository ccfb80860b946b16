"""Running tasks on a GPU, in a batch in which a run that ends gives its place to the next."""

from __future__ import annotations

import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import TYPE_CHECKING, cast

from ..errors import BackendError, InputError
from ..search.built_in.search import KernelSearch, launch
from ..search.planner import Planner
from .engine import Ended, Engine, Finished, Group, Started, groups_of, halves

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator

    from ..backends.base import Backend
    from ..backends.cuda.backend import CudaBackend
    from .plan import Task

# A batch fills the device so many times over, so that the ragged end of a launch matters little:
_WAVES = 16  # with the children of a generation,
_SCOUT_WAVES = 4  # and with scouts, which are far fewer
# Its runs would take a core so long, and so last for many slices. A run that has ended keeps its
# place until the end of a slice.
_BATCH_SECONDS = 40
_MOST_RUNS = 16_384  # The host's work on a slice grows with them, however small they are.
_MEMORY_SHARE = 0.5  # of what is free, for the runs' states: launches need the rest
_GROUP_SECONDS = 5  # on one core. A GPU takes a hundredth of that, so a batch has many groups.
# The host serves the batch for as long as the device is busy, but at least so long.
_SERVING_SECONDS = 0.04
# The device idles while the host goes from one slice to the next, which takes longer in a batch of
# many groups. So a slice lasts so long for each, which is twenty times that, up to the longest.
_SLICE_SECONDS_PER_GROUP = 3e-4
_LONGEST_SLICE_SECONDS = 0.5
# A run that has ended waits so long for the rest of its group, whose results take one transfer.
_GATHERING_SECONDS = 0.3


class Batch:
    """A group is `waiting` in the device's memory, then `running`, then `ended` until verified.

    Under uncertain durations, helper threads start and verify several runs at once. Drawing their
    scenarios and assessing their policies takes far longer than all else. Half of it needs no GIL.
    """

    def __init__(self, tasks: Iterator[Task], backend: Backend) -> None:
        self._backend = cast("CudaBackend", backend)
        self._groups = groups_of(tasks, _GROUP_SECONDS, share_clocks=True)
        self._unstarted: deque[Group] = deque()  # They come before the other groups.
        self._waiting: deque[Started] = deque()
        self._running: list[Started] = []
        self._ended = Ended()
        self._is_out_of_tasks = False
        self._gathered_at = time.perf_counter()
        self._serving_until = 0.0
        self._planner = Planner(backend)
        self._most_runs = _MOST_RUNS
        self._most_bytes = int(_MEMORY_SHARE * self._planner.room)
        self._threads = self._backend.threads
        initializer = self._backend.thread_initializer()
        self._helpers = ThreadPoolExecutor(self._threads, initializer=initializer)

    def engine(self) -> Engine:
        """The host verifies the last runs, and starts the next, while the device works."""
        try:
            with self._helpers:
                while not self._is_out_of_tasks or self._unstarted or not self._is_empty:
                    with self._at_work():
                        self._serving_until = time.perf_counter() + _SERVING_SECONDS
                        yield self._conclude()
                        self._prepare()
        except (BackendError, KeyboardInterrupt):
            for started in self._running:
                self._ended.add(started)
            with suppress(BackendError):
                self._ended.conclude_all()
            yield self._ended.take_finished()
            raise
        yield self._ended.conclude()

    def unfinished(self) -> Iterator[Task]:
        """The tasks that are left once the engine has stopped."""
        started = dict.fromkeys([*self._ended, *self._running, *self._waiting])
        abandoned = [own.abandon() for own in started]
        return chain.from_iterable(chain(abandoned, self._unstarted, self._groups))

    @property
    def _is_empty(self) -> bool:
        return not self._running and not self._waiting and not self._ended

    @property
    def _has_time(self) -> bool:
        return time.perf_counter() < self._serving_until or self._backend.is_busy

    def _conclude(self) -> list[Finished]:
        """Verifies runs that have ended. Those that there is no time for stay for the next call."""
        while self._ended:
            self._ended.conclude_next(self._helpers, self._threads)
            if not self._has_time:
                break
        return self._ended.take_finished()

    def _prepare(self) -> None:
        """Starts a batch's worth of runs, but for no longer than the device has work for."""
        fill = _Fill(self._backend, self._most_runs, self._waiting)
        room = self._most_bytes - _bytes_of([*self._running, *self._waiting])
        while self._is_empty or (not fill.is_full and room > 0 and self._has_time):
            groups = self._next_groups()
            if not groups:
                return
            each = self._helpers.map if len(groups) > 1 else map
            outcomes = list(each(self._start, groups))
            for _ in groups:
                self._unstarted.popleft()
            for group, outcome in zip(groups, outcomes):
                if isinstance(outcome, Exception):
                    self._turn_away(group, outcome)
                elif outcome.run.stop:
                    self._ended.add(outcome)
                else:
                    self._waiting.append(outcome)
                    fill.add(outcome)
                    room -= _search_of(outcome).nbytes
            if any(isinstance(outcome, Exception) for outcome in outcomes):
                return

    def _next_groups(self) -> list[Group]:
        """The next one, or under uncertain durations one for each helper. They stay unstarted."""
        if not self._unstarted:
            self._unstarted += islice(self._groups, 1)
        self._is_out_of_tasks = not self._unstarted
        is_uncertain = self._unstarted and self._unstarted[0][0].settings.uncertainty
        count = self._threads if is_uncertain else 1
        self._unstarted += islice(self._groups, max(count - len(self._unstarted), 0))
        return list(islice(self._unstarted, count))

    def _start(self, group: Group) -> Started | Exception:
        """A run that has no state on the device, as a rule's, is made here and now."""
        try:
            started = Started(group, self._planner)
            if not isinstance(started.run.search, KernelSearch):
                started.run.complete()
        except (InputError, MemoryError) as cause:
            return cause
        started.run.control.pause()
        return started

    def _turn_away(self, group: Group, cause: Exception) -> None:
        """Runs for which there was no memory are tried again, unless a single one was alone."""
        if isinstance(cause, MemoryError) and len(group) > 1:
            self._unstarted.extendleft(reversed(halves(group)))
        elif isinstance(cause, MemoryError) and not self._is_empty:
            self._unstarted.appendleft(group)
            self._halve()
        else:
            self._ended.add_failure(group, cause)

    @contextmanager
    def _at_work(self) -> Iterator[None]:
        """The device works on a full batch for as long as the context lasts, and a while more."""
        wait = self._launch()
        try:
            yield
        finally:
            if wait:
                wait()
                self._retire()

    def _launch(self) -> Callable[[], None] | None:
        fill = _Fill(self._backend, self._most_runs, self._running)
        while self._waiting and not fill.is_full:
            self._running.append(self._waiting.popleft())
            fill.add(self._running[-1])
        if not self._running:
            return None
        for started in self._running:
            started.run.control.resume()
        searches = list(map(_search_of, self._running))
        seconds = min(_SLICE_SECONDS_PER_GROUP * len(searches), _LONGEST_SLICE_SECONDS)
        try:
            return launch(self._backend, searches, least_seconds=seconds)
        except MemoryError as cause:
            self._shed(cause)
            return None

    def _retire(self) -> None:
        """Reviews the slice. That may begin the next phase of a run, which is work for a helper."""
        for started in self._running:
            started.run.control.pause()
        heavy = []
        for started in self._running:
            search = _search_of(started)
            if started.is_uncertain and not search.job.running:
                heavy.append(self._helpers.submit(search.after_slice))
            else:
                search.after_slice()
        for future in heavy:
            future.result()

        gathers = time.perf_counter() > self._gathered_at + _GATHERING_SECONDS
        if gathers:
            self._gathered_at = time.perf_counter()
        for started in self._running:
            if started.run.stop or (gathers and started.due):
                self._ended.add(started)
        self._running = [started for started in self._running if not started.run.stop]

    def _halve(self) -> None:
        self._most_runs = max(1, sum(len(started.group) for started in self._running) // 2)

    def _shed(self, cause: MemoryError) -> None:
        """Runs are repeatable, so the younger half simply starts again later."""
        kept = len(self._running) // 2 or min(len(self._waiting) + len(self._ended), 1)
        self._halve()
        shed = [started.abandon() for started in (*self._running[kept:], *self._waiting)]
        del self._running[kept:]
        self._waiting.clear()
        self._most_bytes = _bytes_of(self._running)
        for started in self._running:
            started.run.control.pause()
        if kept:
            self._unstarted += shed
        else:
            self._turn_away(shed[0], cause)


class _Fill:
    """How far some runs fill the device."""

    def __init__(self, backend: CudaBackend, most_runs: int, runs: Iterable[Started]) -> None:
        self._runs_left = most_runs
        self._blocks_left = _WAVES * backend.width
        self._scouts_left = _SCOUT_WAVES * backend.scout_width
        self._seconds_left: float = _BATCH_SECONDS
        self._is_paced_by_time = False
        self._has_scouts = False
        for started in runs:
            self.add(started)

    def add(self, started: Started) -> None:
        search = _search_of(started)
        runs = max(len(search.job.running), 1)
        scouts = search.job.stages.scouts
        self._runs_left -= runs
        self._blocks_left -= search.blocks
        self._scouts_left -= runs * scouts.scouts if scouts else 0
        self._seconds_left -= runs * started.core_seconds
        self._is_paced_by_time = search.is_paced_by_time
        self._has_scouts = scouts is not None

    @property
    def is_full(self) -> bool:
        """Runs that time paces only fill the blocks, since more of them would slow each one."""
        lacks_scouts = self._has_scouts and self._scouts_left > 0
        wants_more = not self._is_paced_by_time and (lacks_scouts or self._seconds_left > 0)
        return self._runs_left <= 0 or (self._blocks_left <= 0 and not wants_more)


def _search_of(started: Started) -> KernelSearch:
    return cast("KernelSearch", started.run.search)


def _bytes_of(runs: Iterable[Started]) -> int:
    return sum(_search_of(started).nbytes for started in runs)
