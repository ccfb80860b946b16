"""The backend protocol on whichever GPU is current."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import BackendError, InputError
from .. import clock, layout
from ..base import Decoded, Job, Loaded, Population, Resident
from ..rows import converted_on_device, is_readable
from . import populations as evaluation
from .device import WARP, Device, DeviceBlock, DeviceTables
from .searches import Slice

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from ...model.instance import Instance
    from ..structs import Block

_RESIDENT_BLOCKS = 32  # per multiprocessor, on the devices that allow most
_NARROWING_WARPS = 8


class CudaBackend:
    name = "cuda"
    slice_seconds = 0.05

    def __init__(self, cupy: Any, on_device: Callable[[CudaBackend], None]) -> None:
        """`on_device` is called before an instance is loaded on the current device."""
        self.cupy, self._on_device = cupy, on_device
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

    def load(self, instance: Instance) -> Loaded:
        self._on_device(self)
        return Loaded(instance, DeviceTables(self.current, layout.tables(instance)))

    def adopt(self, population: Any) -> Any:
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

    def convert(self, rows: Any, decoding: layout.Decoding, n: int) -> Any:
        """Device rows as kernels read them, for an instance of n activities."""
        device = self.current
        dtype = rows.dtype.type if is_readable(rows.dtype, decoding, n) else decoding.dtype
        with device.errors():
            if rows.dtype != np.float64 or dtype is not np.float32:
                return converted_on_device(rows, dtype, self.cupy)
            genes, threads = self.cupy.empty(rows.shape, np.float32), WARP * _NARROWING_WARPS
            arguments = self.cupy.ascontiguousarray(rows), genes, np.int64(rows.size)
            grid = (-(-rows.size // threads),)
            device.kernel("narrow_genes")(grid, (WARP, _NARROWING_WARPS), arguments)
            return genes

    def evaluate(
        self, populations: Sequence[Population], decoding: layout.Decoding, starts: bool
    ) -> list[Decoded]:
        with (device := self.current).errors():
            return evaluation.evaluate(device, populations, decoding, starts)

    def launch(self, jobs: Sequence[Job], generations: int, seconds: float) -> Callable[[], None]:
        begin, generations = clock.now(), min(generations, self._generations)
        seconds = min(seconds, min(job.deadline for job in jobs) - begin)
        with (device := self.current).errors():
            launched = Slice(device, jobs, generations)

        def collect() -> None:
            with device.errors():
                launched.collect()
            affordable = generations * seconds / (clock.now() - begin)
            self._generations = int(max(1, min(4 * self._generations, affordable)))

        return collect
