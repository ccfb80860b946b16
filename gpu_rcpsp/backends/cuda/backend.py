"""The backend protocol on whichever GPU is current."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ...errors import InputError
from ...model.rounding import divide_up
from .. import clock
from ..base import Decoded, Job, Loaded, Population, Resident
from ..layout.block import Block
from ..layout.rows import converted_on_device, is_readable
from ..layout.scenario_tables import tables_with
from . import populations as evaluation
from .device import WARP, Device, DeviceBlock, DeviceTables, Kernel
from .searches import Batch, Slice, scouts_at_once

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from ...boundaries import CuPy, Given
    from ...model.instance import Instance
    from ...model.uncertainty.ticks import Ticks
    from ..layout import Decoding

_RESIDENT_BLOCKS = 32  # per multiprocessor, on the devices that allow most
_NARROWING_WARPS = 8  # in a block that converts genes: enough to hide the latency of memory
# A slice has at most so many times the generations of the last, in case later ones are slower.
_SLICE_GROWTH = 4
# A generation of which a smaller share fits a slice is queued piecemeal, so that Ctrl-C can cut it.
# Under a time limit, so is any that fills a slice.
_LEAST_AFFORDABLE = 0.2


class Checks(Protocol):
    """What must pass before kernels are launched. Each raises `UnfitDevice` if it does not."""

    def evaluation(self, device: Device, kernel: Kernel, decoding: Decoding) -> None: ...

    def search(self, device: Device, batch: Batch) -> None: ...


class CudaBackend:
    name = "cuda"
    slice_seconds = 0.05
    allows_shared = True  # memory, for the workspaces that fit there

    def __init__(
        self, cupy: CuPy, current_device: Callable[[], Device], checks: Checks, threads: int = 1
    ) -> None:
        self.cupy = cupy
        self.threads = threads  # that the host may use beside the GPU
        self._current_device = current_device
        self._checks = checks
        # The generations that fit between two reads of the progress, and their estimated size.
        self._affordable = 0.0
        self._instructions = 0
        self._under_way: Slice | None = None

    @property
    def current(self) -> Device:
        """The calling thread's."""
        return self._current_device()

    @property
    def device(self) -> str:
        return self.current.name

    @property
    def unit(self) -> int:
        return self.current.number

    @property
    def width(self) -> int:
        return self.current.multiprocessors * _RESIDENT_BLOCKS

    @property
    def scout_width(self) -> int:
        """How many scouts it takes to keep the hardware busy."""
        return scouts_at_once(self.current)

    @property
    def is_busy(self) -> bool:
        """Whether the device is still at work on the last slice."""
        with self.current.errors():
            return self._under_way is not None and not self._under_way.is_done

    def free_memory(self) -> int:
        return self.current.free_memory()

    def thread_initializer(self) -> Callable[[], None]:
        """A function that gives another thread the calling one's device and stream."""
        device = self.cupy.cuda.Device(self.unit)
        stream = self.cupy.cuda.get_current_stream()

        def initialize() -> None:
            device.use()
            stream.use()

        return initialize

    def place(self, block: Block) -> Resident:
        return DeviceBlock(self.current, block)

    def load(self, instance: Instance, ticks: Ticks | None = None) -> Loaded:
        tables = DeviceTables(self.current, tables_with(instance, ticks), self.allows_shared)
        return Loaded(instance, tables, ticks and ticks.without_durations())

    def adopt(self, population: Given) -> CuPy:
        """Another library's device array as CuPy's, without a copy."""
        cupy = self.cupy
        if not isinstance(population, cupy.ndarray):
            wrap = cupy.from_dlpack if hasattr(population, "__dlpack__") else cupy.asarray
            try:
                population = wrap(population)
            except (BufferError, TypeError, ValueError, RuntimeError) as cause:
                raise InputError(f"the population cannot be shared with CuPy: {cause}") from None
        if population.device.id != self.unit:
            raise InputError(
                f"the population is on device {population.device.id}, "
                f"but the current device is {self.unit}"
            )
        return population

    def convert(self, rows: CuPy, decoding: Decoding, n: int) -> CuPy:
        """Device rows as kernels read them, for an instance of n activities."""
        device = self.current
        dtype = rows.dtype.type if is_readable(rows.dtype, decoding, n) else decoding.dtype
        with device.errors():
            if rows.dtype != np.float64 or dtype is not np.float32:
                return converted_on_device(rows, dtype, self.cupy)
            genes = self.cupy.empty(rows.shape, np.float32)
            threads = WARP * _NARROWING_WARPS
            arguments = self.cupy.ascontiguousarray(rows), genes, np.int64(rows.size)
            grid = (divide_up(rows.size, threads),)
            device.function(Kernel("narrow_genes"))(grid, (WARP, _NARROWING_WARPS), arguments)
            return genes

    def request(self, decoding: Decoding, starts: bool) -> evaluation.Request:
        device = self.current
        check = partial(self._checks.evaluation, device)
        return evaluation.Request(device, decoding, starts, check)

    def evaluate(
        self, populations: Sequence[Population], decoding: Decoding, starts: bool
    ) -> list[Decoded]:
        request = self.request(decoding, starts)
        with request.device.errors():
            return evaluation.evaluate(request, populations)

    def launch(self, jobs: Sequence[Job], generations: int, seconds: float) -> Callable[[], None]:
        device = self.current
        with device.errors():
            launched = Slice(device, jobs)
            for batch in launched.batches:
                self._checks.search(device, batch)
            time_left = min(job.deadline for job in jobs) - clock.now()
            seconds = min(seconds, time_left)
            affordable = self._affordable * min(self._instructions / launched.instructions, 1)
            generations = max(min(generations, int(affordable)), 1)
            is_short = affordable >= (2 if time_left < math.inf else _LEAST_AFFORDABLE)
            launched.launch(generations, is_short)
        self._under_way = launched

        def collect() -> None:
            self._under_way = None
            with device.errors():
                took = launched.collect()
            most = _SLICE_GROWTH * max(self._affordable, 1)
            self._affordable = min(generations * seconds / took, most)
            self._instructions = launched.instructions

        return collect
