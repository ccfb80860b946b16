"""The backend protocol on whichever GPU is current."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...errors import BackendError, InputError
from ...model.rounding import divide_up
from .. import clock
from ..base import Decoded, Job, Loaded, Population, Resident
from ..layout.block import Block
from ..layout.rows import converted_on_device, is_readable
from ..layout.scenario_tables import tables_with
from . import populations as evaluation
from .device import WARP, Device, DeviceBlock, DeviceTables
from .searches import Slice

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


class CudaBackend:
    name = "cuda"
    slice_seconds = 0.05

    def __init__(self, cupy: CuPy, on_device: Callable[[CudaBackend, bool], None]) -> None:
        """`on_device` is called before an instance is loaded on the current device, and is told
        whether that has scenarios."""
        self.cupy = cupy
        self._on_device = on_device
        self._devices: dict[int, Device] = {}
        self._generations = 1  # between two reads of the progress

    @property
    def current(self) -> Device:
        """The calling thread's."""
        try:
            number = self.cupy.cuda.runtime.getDevice()
            return self._devices.get(number) or self._devices.setdefault(number, Device(self.cupy))
        except RuntimeError as cause:
            raise BackendError(f"the current GPU does not answer: {cause}") from cause

    @property
    def device(self) -> str:
        return self.current.name

    @property
    def unit(self) -> int:
        return self.current.number

    @property
    def width(self) -> int:
        return self.current.multiprocessors * _RESIDENT_BLOCKS

    def free_memory(self) -> int:
        return self.current.free_memory()

    def place(self, block: Block) -> Resident:
        return DeviceBlock(self.current, block)

    def load(self, instance: Instance, ticks: Ticks | None = None) -> Loaded:
        self._on_device(self, ticks is not None)
        return Loaded(instance, DeviceTables(self.current, tables_with(instance, ticks)), ticks)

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
            device.kernel("narrow_genes")(grid, (WARP, _NARROWING_WARPS), arguments)
            return genes

    def evaluate(
        self, populations: Sequence[Population], decoding: Decoding, starts: bool
    ) -> list[Decoded]:
        device = self.current
        with device.errors():
            return evaluation.evaluate(device, populations, decoding, starts)

    def launch(self, jobs: Sequence[Job], generations: int, seconds: float) -> Callable[[], None]:
        begin = clock.now()
        generations = min(generations, self._generations)
        seconds = min(seconds, min(job.deadline for job in jobs) - begin)
        device = self.current
        with device.errors():
            launched = Slice(device, jobs, generations)

        def collect() -> None:
            with device.errors():
                launched.collect()
            affordable = generations * seconds / (clock.now() - begin)
            self._generations = int(max(1, min(_SLICE_GROWTH * self._generations, affordable)))

        return collect
