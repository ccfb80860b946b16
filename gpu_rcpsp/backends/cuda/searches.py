"""Generations of many searches at once, on a stream that leaves the current one free for copies."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.rounding import divide_up
from .. import clock
from ..layout.header import DTYPES, constant
from ..layout.search_state import SearchProgress, Stop
from .device import WARP, Device, tables_of
from .launches import Queue, Stage

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...boundaries import CuPy
    from ..base import Job

_SELECT_WARPS = 32  # the most in a block
_SCOUT_WARPS = constant("SCOUT_WARPS")  # the most on a multiprocessor


class Slice:
    """Some generations that have been launched. `collect` waits for them."""

    def __init__(self, device: Device, jobs: Sequence[Job], generations: int) -> None:
        groups: dict[object, list[Job]] = defaultdict(list)
        for job in jobs:
            groups[job.stages.kernels, tables_of(job.loaded.tables).kind].append(job)
        # Everything is allocated first, so that running out of memory leaves no half generation.
        self._batches = [_Batch(device, group) for group in groups.values()]
        (self._stream,) = device.side_streams(1)
        queue = Queue(device)
        try:
            with self._stream:
                for generation in range(generations):
                    for batch in self._batches:
                        batch.launch(generation, queue)
        except KeyboardInterrupt:
            self._stream.synchronize()
            raise

    def collect(self) -> None:
        self._stream.synchronize()
        for batch in self._batches:
            batch.collect()


class _Launch(NamedTuple):
    kernel: CuPy
    grid: tuple[int, int]
    block: tuple[int, int]


def crew_for(device: Device, scouts: int) -> int:
    """The warps that each of so many scouts gets, so that all are under way at once."""
    return max(_SCOUT_WARPS // divide_up(scouts, device.multiprocessors), 1)


def _scout_launches(device: Device, jobs: Sequence[Job]) -> list[_Launch]:
    """One for each kind of beam that is still due."""
    launches = []
    due = [job.stages.scouts for job in jobs if job.stages.scouts and not job.is_done_scouting]
    for name, is_small in ("small_scouts", True), ("scouts", False):
        stages = [stage for stage in due if stage.is_small == is_small]
        if not stages:
            continue
        counts = [stage.scouts for stage in stages]
        useful = max(stage.most_width for stage in stages) // WARP
        warps = min(crew_for(device, sum(counts)), useful)
        kernel = device.kernel(f"{jobs[0].stages.kernels}_{name}")
        launches.append(_Launch(kernel, (max(counts), len(jobs)), (WARP, warps)))
    return launches


class _Batch:
    """Jobs of one algorithm and kind, which share every launch."""

    def __init__(self, device: Device, jobs: list[Job]) -> None:
        self._jobs = jobs
        self._is_cut = False
        entries = np.zeros(len(jobs), DTYPES["SearchEntry"])
        entries["search"] = [job.state.address for job in jobs]
        entries["time_share"] = [job.time_share for job in jobs]
        self._entries = device.upload(entries)
        self._deadline = max(job.deadline for job in jobs)
        self._looking_left = max(
            job.stages.looking_ahead - job.progress.generations for job in jobs
        )

        prefix = jobs[0].stages.kernels
        counts = [job.stages.children for job in jobs]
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
        self._scouts = _scout_launches(device, jobs)
        self._select = device.kernel(f"{prefix}_select")
        # Warps share the end of a generation, which pays while multiprocessors are idle.
        spare = _SELECT_WARPS * device.multiprocessors // len(jobs)
        useful = divide_up(max(job.stages.members for job in jobs), WARP)
        self._warps = max(1, min(_SELECT_WARPS, spare, useful))

    def launch(self, generation: int, queue: Queue) -> None:
        if self._is_cut:
            return
        stage = self._looking if generation < self._looking_left else self._children
        launched = 0
        try:
            for kernel, grid, block in self._scouts:
                # Scouts share the placements of one generation's children, so one launch will do.
                queue.make_room(self._children.instructions)
                kernel(grid, block, (self._entries,))
            for launched in stage.launches(queue):
                if launched < stage.individuals and clock.now() > self._deadline:
                    break
        except KeyboardInterrupt:
            self._end_generation(launched, stage.individuals)
            raise
        self._end_generation(launched, stage.individuals)

    def _end_generation(self, launched: int, planned: int) -> None:
        if launched < planned:
            self._is_cut = True
            if not launched:
                return
            for job in self._jobs:
                job.cut_generation(launched)
        self._select((1, len(self._jobs)), (WARP, self._warps), (self._entries,))

    def collect(self) -> None:
        entries = self._entries.get().view(DTYPES["SearchEntry"])
        for job, progress, scouts in zip(
            self._jobs, entries["progress"].tolist(), entries["scouts"]
        ):
            job.progress = SearchProgress(*progress)
            job.is_done_scouting = not scouts
            if self._is_cut and job.progress.stop != Stop.BOUND:
                job.progress = job.progress._replace(stop=Stop.TIME)
