"""Cuts work into short launches, and bounds how much of it is queued."""

from __future__ import annotations

import math
import warnings
from collections import deque
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..layout.header import DTYPES
from ..layout.tables import Workspace, WorkspaceSizes
from .device import SHARED_BYTES, WARP, Device, DeviceTables, Kernel
from .effort import Effort
from .source import Variant

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from ...boundaries import CuPy

# Warp instructions per launch and multiprocessor: some 50 ms, far from the seconds after which a
# display GPU kills a kernel.
LAUNCH_INSTRUCTIONS = 2**27
SCRATCH_BYTES = 2**28  # per launch, for workspaces that do not fit shared memory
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

    def __init__(self, device: Device, is_bounded: bool = True) -> None:
        """Work that has been measured to be short need not be bounded."""
        self._device = device
        self._most = LAUNCH_INSTRUCTIONS * device.multiprocessors if is_bounded else math.inf
        self._instructions = 0
        self._marks: deque[CuPy] = deque()

    def make_room(self, instructions: int) -> None:
        """Comes before a launch on the current stream."""
        if self._instructions + instructions > self._most:
            self._marks.append(self._device.cupy.cuda.get_current_stream().record())
            self._instructions = 0
            if len(self._marks) >= _MOST_QUEUED:
                self._marks.popleft().synchronize()
        self._instructions += instructions


class _Band(NamedTuple):
    """Some jobs that are the rows of one grid."""

    jobs: CuPy
    height: int
    individuals: int  # the most of one job


class Stage:
    """A kernel that gives a block to each individual of some jobs of one kind."""

    def __init__(
        self,
        name: str,
        jobs: CuPy,
        tables: Sequence[DeviceTables],
        counts: Sequence[int],
        priorities: bool,
        improve: int = 0,
        sides: int = 1,
    ) -> None:
        """`jobs` are the bytes of an array on the device, with an element for each of `counts`.

        `tables` has each of their instances at least once.
        """
        device = tables[0].device
        self.individuals = max(counts)
        variant, workspace = _common_workspace(tables, priorities)
        self.kernel = Kernel(name, variant)
        self._device = device
        self._workspace = np.array([workspace], DTYPES["Workspace"])
        self._shared = workspace.bytes if variant.in_shared else 0
        scratch = 0 if variant.in_shared else workspace.bytes

        costliest = Effort(*map(max, zip(*(own.effort for own in tables))))
        effort = sides * costliest.of_individual(priorities, improve)
        _warn_of_watchdog(device, effort)
        resident = min(device.blocks_that_fit(self._shared), _BLOCKS_FOR_FULL_PACE)
        self._effort = effort * _BLOCKS_FOR_FULL_PACE // resident
        self.instructions = self._effort * sum(counts)  # of all its launches
        per_multiprocessor = max(min(SCHEDULERS, resident), LAUNCH_INSTRUCTIONS // self._effort)
        blocks = min(per_multiprocessor * device.multiprocessors, self.individuals * len(counts))
        blocks, self._scratch = _allocate_scratch(device, blocks, scratch)

        height = min(len(counts), blocks, _MOST_JOBS)
        self._columns = blocks // height
        self._bands = []
        job_bytes = len(jobs) // len(counts)
        for top in range(0, len(counts), height):
            own = counts[top : top + height]
            self._bands.append(_Band(jobs[top * job_bytes :], len(own), max(own)))

    def launches(self, queue: Queue) -> Iterator[int]:
        """Yields how many individuals of every job have been launched so far."""
        function = self._device.function(self.kernel)
        for first in range(0, self.individuals, self._columns):
            for band in self._bands:
                width = min(self._columns, band.individuals - first)
                if width > 0:
                    queue.make_room(width * band.height * self._effort)
                    # CuPy checks no argument, and would pass a Python int as 64 bits.
                    arguments = band.jobs, np.int32(first), self._scratch, self._workspace
                    function((width, band.height), (WARP,), arguments, shared_mem=self._shared)
            yield min(first + self._columns, self.individuals)

    def launch(self, queue: Queue) -> None:
        for _ in self.launches(queue):
            pass


def _common_workspace(
    tables: Sequence[DeviceTables], priorities: bool
) -> tuple[Variant, Workspace]:
    """One that serves all the instances. It may outgrow the shared memory that each fitted."""
    variant = tables[0].variant
    by_array = zip(*(own.workspace for own in tables))
    largest = WorkspaceSizes(*map(max, by_array))
    workspace = largest.laid_out(priorities or variant.is_timed)
    if workspace.bytes > SHARED_BYTES:
        profile = "slots" if variant.profile == "word" else variant.profile
        variant = Variant(profile, False, variant.has_modes)
    return variant, workspace


def _warn_of_watchdog(device: Device, effort: int) -> None:
    if device.has_watchdog and effort > _WATCHDOG_INSTRUCTIONS:
        warnings.warn(
            f"GPU {device.number} drives a display, and may stop a pass as long as this "
            "instance's: use another GPU or the cpu backend if it does",
            RuntimeWarning,
            stacklevel=1,
        )


def _allocate_scratch(device: Device, blocks: int, bytes_each: int) -> tuple[int, CuPy]:
    """Returns for how many of the blocks there is memory, and that memory."""
    blocks = min(blocks, max(SCRATCH_BYTES // max(bytes_each, 1), 1))
    while True:
        try:
            return blocks, device.cupy.empty(blocks * bytes_each, np.uint8)
        except MemoryError:
            blocks //= 2
            if not blocks:
                raise
