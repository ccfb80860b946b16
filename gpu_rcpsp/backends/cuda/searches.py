"""Generations of many searches at once, on a stream that leaves the current one free for copies."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.rounding import divide_up
from .. import clock
from ..base import ALWAYS
from ..layout.header import DTYPES, constant
from ..layout.search_state import SearchProgress, Stop
from .device import WARP, Device, Kernel, tables_of
from .launches import Queue, Stage

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..base import Job

_SELECT_WARPS = 32  # the most in a block
_SCOUT_WARPS = constant("SCOUT_WARPS")  # the most on a multiprocessor


class Slice:
    """Some generations of some jobs, which are allocated, then launched, and then collected."""

    def __init__(self, device: Device, jobs: Sequence[Job]) -> None:
        self._device = device
        groups: dict[object, list[Job]] = defaultdict(list)
        for job in jobs:
            if job.running:
                groups[job.stages.kernels, tables_of(job.loaded.tables).kind].append(job)
        # Everything is allocated first, so that running out of memory leaves no half generation.
        self.batches = [Batch(device, group) for group in groups.values()]
        self.instructions = sum(batch.instructions for batch in self.batches)  # of a generation

    def launch(self, generations: int, is_short: bool) -> None:
        """Work that has been measured to be short is queued without a wait."""
        device = self._device
        (self._stream,) = device.borrow_streams(1)
        queue = Queue(device, is_bounded=not is_short)
        try:
            with device.on(self._stream):
                self._begin = self._stream.record()
                for generation in range(generations):
                    for batch in self.batches:
                        batch.launch(generation, queue)
                self._end = self._stream.record()
        except KeyboardInterrupt:
            self._stream.synchronize()
            raise

    @property
    def is_done(self) -> bool:
        return bool(self._end.done)

    def collect(self) -> float:
        """Waits for the work, updates the jobs, and returns the seconds by the device's clock."""
        self._stream.synchronize()
        self._device.give_back([self._stream])
        seconds: float = self._device.cupy.cuda.get_elapsed_time(self._begin, self._end) / 1000
        for batch in self.batches:
            batch.collect(seconds)
        return seconds


class _Launch(NamedTuple):
    kernel: Kernel
    grid: tuple[int, int]
    block: tuple[int, int]


def scouts_at_once(device: Device) -> int:
    """How many scouts are under way together if each has one warp."""
    return _SCOUT_WARPS * device.multiprocessors


def _scout_launches(device: Device, jobs: Sequence[Job], runs: int) -> list[_Launch]:
    """One for each kind of beam that is still due. Few scouts get several warps each."""
    launches = []
    due = [(job.stages.scouts, len(job.running)) for job in jobs if not job.is_done_scouting]
    for name, is_small in ("small_scouts", True), ("scouts", False):
        own = [(stage, count) for stage, count in due if stage and stage.is_small == is_small]
        if not own:
            continue
        all_scouts = sum(stage.scouts * count for stage, count in own)
        useful = max(stage.most_width for stage, _ in own) // WARP
        spare = _SCOUT_WARPS // divide_up(all_scouts, device.multiprocessors)
        grid = max(stage.scouts for stage, _ in own), runs
        kernel = Kernel(f"{jobs[0].stages.kernels}_{name}")
        launches.append(_Launch(kernel, grid, (WARP, max(min(spare, useful), 1))))
    return launches


class Batch:
    """The running searches of one algorithm and kind, which share every launch.

    The host and the device exchange one array, which has an entry for each of them.
    """

    def __init__(self, device: Device, jobs: list[Job]) -> None:
        self.jobs = jobs
        self._device = device
        self._is_cut = False
        self._sizes = [len(job.running) for job in jobs]
        self._runs = sum(self._sizes)
        entries = np.zeros(self._runs, DTYPES["SearchEntry"])
        entries["search"] = [address for job in jobs for address in job.running.values()]
        entries["time_share"] = np.repeat([job.time_share for job in jobs], self._sizes)
        self._entries = device.upload(entries)
        self._deadline = max(job.deadline for job in jobs)
        self._looking_left = max(
            job.stages.looking_ahead - job.progress.generations for job in jobs
        )

        prefix = jobs[0].stages.kernels
        counts = np.repeat([job.stages.children for job in jobs], self._sizes).tolist()
        tables = [tables_of(job.loaded.tables) for job in jobs]
        improve = max(job.stages.decoding.improve for job in jobs)
        sides = max(job.stages.sides for job in jobs)

        def stage(name: str, priorities: bool) -> Stage:
            return Stage(
                f"{prefix}_{name}", self._entries, tables, counts, priorities, improve, sides
            )

        # A search that looks ahead decodes no genes.
        self._children = stage("children", not jobs[0].stages.looking_ahead)
        self._looking = stage("look_ahead", True) if self._looking_left > 0 else self._children
        self.instructions = self._children.instructions
        self._scouts = _scout_launches(device, jobs, self._runs)
        # Warps share the end of a generation, which pays while multiprocessors are idle.
        spare = _SELECT_WARPS * device.multiprocessors // self._runs
        useful = divide_up(max(job.stages.members for job in jobs), WARP)
        warps = max(1, min(_SELECT_WARPS, spare, useful))
        self._select = _Launch(Kernel(f"{prefix}_select"), (1, self._runs), (WARP, warps))

    @property
    def kernels(self) -> list[Kernel]:
        """Those that its runs launch, now or later."""
        used: list[Stage | _Launch] = [self._looking, *self._scouts, self._select]
        if all(job.stages.looking_ahead != ALWAYS for job in self.jobs):
            used.append(self._children)
        return list(dict.fromkeys(own.kernel for own in used))

    def launch(self, generation: int, queue: Queue) -> None:
        if self._is_cut:
            return
        stage = self._looking if generation < self._looking_left else self._children
        launched = 0
        try:
            for scouts in self._scouts:
                # Scouts share the placements of one generation's children, so one launch will do.
                queue.make_room(self.instructions)
                self._launch(scouts)
            for launched in stage.launches(queue):
                if launched < stage.individuals and clock.now() > self._deadline:
                    break
        except KeyboardInterrupt:
            self._end_generation(launched, stage.individuals)
            raise
        self._end_generation(launched, stage.individuals)

    def _launch(self, launch: _Launch) -> None:
        self._device.function(launch.kernel)(launch.grid, launch.block, (self._entries,))

    def _end_generation(self, launched: int, planned: int) -> None:
        if launched < planned:
            self._is_cut = True
            if not launched:
                return
            for job in self.jobs:
                job.cut_generation(launched)
        self._launch(self._select)

    def collect(self, seconds: float) -> None:
        entries = self._entries.get().view(DTYPES["SearchEntry"])
        progress = entries["progress"]
        if self._is_cut:  # The runs go on no further, and the host tells them that time is up.
            progress["stop"][progress["stop"] != Stop.BOUND] = Stop.TIME
        firsts = np.cumsum([0, *self._sizes[:-1]])
        scouts = np.maximum.reduceat(entries["scouts"], firsts).tolist()
        runs = [(job, run) for job in self.jobs for run in job.running]
        for job, run in runs:
            job.seconds[run] += seconds
        for job, own, scouts_left in zip(self.jobs, progress[firsts].tolist(), scouts):
            job.progress = SearchProgress(*own)
            job.is_done_scouting = not scouts_left
        for index in np.flatnonzero(progress["stop"] != Stop.RUNNING).tolist():
            job, run = runs[index]
            job.end(run)
