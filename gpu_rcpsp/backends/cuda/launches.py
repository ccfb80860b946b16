"""Cuts work into short launches, and bounds how much of it is queued."""

from __future__ import annotations

import warnings
from collections import deque
from typing import TYPE_CHECKING, Any

import numpy as np

from ..layout import Workspace
from ..structs import DTYPES
from .device import SHARED_BYTES, WARP, Device, DeviceTables
from .source import Variant

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

# Warp instructions per launch and multiprocessor: some 50 ms, far from the seconds after which a
# display GPU kills a kernel.
LAUNCH_INSTRUCTIONS = 2**27
SCRATCH_BYTES = 2**28
# A multiprocessor runs this many blocks in the time of one, so no smaller launch is shorter.
SCHEDULERS = 4
# A warp issues an instruction every seventh cycle or so, and it takes this many to reach the pace
# that `LAUNCH_INSTRUCTIONS` assumes. Where fewer fit, a launch is smaller in proportion.
_BLOCKS_FOR_FULL_PACE = 12
_MOST_QUEUED = 2  # launches' worth
_MOST_JOBS = 2**16 - 1  # a grid's height
_WATCHDOG_INSTRUCTIONS = 2**28  # of one block: about two seconds


class Queue:
    """Keeps the host from running far ahead of a stream, so that it sees the clock and Ctrl-C."""

    def __init__(self, device: Device) -> None:
        self._device, self._instructions = device, 0
        self._marks: deque[Any] = deque()

    def make_room(self, instructions: int) -> None:
        """Comes before a launch on the current stream."""
        if self._instructions + instructions > LAUNCH_INSTRUCTIONS * self._device.multiprocessors:
            self._marks.append(self._device.cupy.cuda.get_current_stream().record())
            self._instructions = 0
            if len(self._marks) >= _MOST_QUEUED:
                self._marks.popleft().synchronize()
        self._instructions += instructions


class Stage:
    """A kernel that gives a block to each individual of some jobs of one kind."""

    def __init__(
        self,
        name: str,
        jobs: Any,
        tables: Sequence[DeviceTables],
        counts: Sequence[int],
        priorities: bool,
        improve: int = 0,
        sides: int = 1,
    ) -> None:
        """`jobs` are the bytes of an array on the device, with an element for each of `tables`."""
        device, self.individuals = tables[0].device, max(counts)
        merged = Workspace._make(map(max, zip(*(own.workspace for own in tables))))
        offsets = merged.offsets(priorities or tables[0].variant.profile == "timed")
        variant, size = tables[0].variant, offsets[-1]
        if size > SHARED_BYTES:
            profile = "slots" if variant.profile == "word" else variant.profile
            variant = Variant(profile, False, variant.has_modes)
        self._kernel = device.kernel(name, variant)
        self._workspace = np.array([offsets], DTYPES["Workspace"])
        self._shared, scratch = (size, 0) if variant.in_shared else (0, size)

        effort = sides * max(own.effort.of_individual(priorities, improve) for own in tables)
        if device.has_watchdog and effort > _WATCHDOG_INSTRUCTIONS:
            warnings.warn(
                f"GPU {device.number} drives a display, and may stop a pass as long as this "
                "instance's: use another GPU or the cpu backend if it does",
                RuntimeWarning,
                stacklevel=1,
            )
        resident = min(device.blocks_that_fit(self._shared), _BLOCKS_FOR_FULL_PACE)
        self._effort = effort * _BLOCKS_FOR_FULL_PACE // resident
        blocks = (
            max(min(SCHEDULERS, resident), LAUNCH_INSTRUCTIONS // self._effort)
            * device.multiprocessors
        )
        blocks = min(blocks, self.individuals * len(tables), SCRATCH_BYTES // max(scratch, 1) or 1)
        while True:
            try:
                self._scratch = device.cupy.empty(blocks * scratch, np.uint8)
                break
            except MemoryError:
                if not (blocks := blocks // 2):
                    raise
        height, job_bytes = min(len(tables), blocks, _MOST_JOBS), len(jobs) // len(tables)
        self._columns = blocks // height
        self._bands = [
            (jobs[top * job_bytes :], len(band), max(band))
            for top in range(0, len(tables), height)
            for band in [counts[top : top + height]]
        ]

    def launches(self, queue: Queue) -> Iterator[int]:
        """Yields how many individuals of every job have been launched so far."""
        for first in range(0, self.individuals, self._columns):
            for jobs, height, count in self._bands:
                if (width := min(self._columns, count - first)) > 0:
                    queue.make_room(width * height * self._effort)
                    # CuPy checks no argument, and would pass a Python int as 64 bits.
                    arguments = jobs, np.int32(first), self._scratch, self._workspace
                    self._kernel((width, height), (WARP,), arguments, shared_mem=self._shared)
            yield min(first + self._columns, self.individuals)

    def launch(self, queue: Queue) -> None:
        for _ in self.launches(queue):
            pass
