"""The CUDA kernels through CuPy, on the current device and stream."""

from __future__ import annotations

import time
from collections import defaultdict
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import layout
from ..errors import InputError
from ..structs import DTYPES, Block
from .base import Decoded, Job, Loaded, Resident
from .cuda_launch import DeviceBlock, Kernels, Needs, Stage
from .cuda_source import Variant

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from ..instance import Instance

_RESIDENT_BLOCKS = 32  # per multiprocessor, on the devices that allow most
_USUAL_ROUNDS = 4
_MOST_ROWS = 2**22


class DeviceTables(DeviceBlock):
    def __init__(self, cupy: Any, block: Block) -> None:
        super().__init__(cupy, block)
        self.needs, self.device = Needs(block), cupy.cuda.runtime.getDevice()
        # Later calls may come on another stream.
        cupy.cuda.get_current_stream().synchronize()


class CudaBackend:
    name = "cuda"
    slice_seconds = 0.05

    def __init__(self, cupy: Any, on_device: Callable[[CudaBackend], None]) -> None:
        """`on_device` is called before an instance is loaded on the current device."""
        self.cupy, self.kernels, self._on_device = cupy, Kernels(cupy), on_device
        self._properties_of = cache(cupy.cuda.runtime.getDeviceProperties)  # a slow call
        self._generations = 1  # between two reads of the progress

    @property
    def device(self) -> str:
        properties = self._properties()
        return f"{properties['name'].decode()}, sm_{properties['major']}{properties['minor']}"

    @property
    def width(self) -> int:
        return int(self._properties()["multiProcessorCount"]) * _RESIDENT_BLOCKS

    def _properties(self) -> Any:
        return self._properties_of(self.cupy.cuda.runtime.getDevice())

    def free_memory(self) -> int:
        free, _ = self.cupy.cuda.runtime.memGetInfo()
        return int(free + self.cupy.get_default_memory_pool().free_bytes())

    def place(self, block: Block) -> Resident:
        return DeviceBlock(self.cupy, block)

    def load(self, instance: Instance) -> Loaded:
        self._on_device(self)
        return Loaded(instance, DeviceTables(self.cupy, layout.tables(instance)))

    def holds(self, loaded: Loaded) -> bool:
        """Whether an instance's tables are on the current device."""
        return bool(_tables(loaded).device == self.cupy.cuda.runtime.getDevice())

    def adopt(self, population: Any) -> Any:
        """Another library's device array as CuPy's, without a copy."""
        cupy = self.cupy
        if not isinstance(population, cupy.ndarray):
            wrap = cupy.from_dlpack if hasattr(population, "__dlpack__") else cupy.asarray
            population = wrap(population)
        if population.device.id != (current := cupy.cuda.runtime.getDevice()):
            raise InputError(
                f"the population is on device {population.device.id}, "
                f"but the current device is {current}"
            )
        return population

    def evaluate(
        self, loaded: Loaded, decoding: layout.Decoding, rows: Any, starts: bool
    ) -> Decoded:
        count, n = len(rows), len(loaded.instance)
        if not isinstance(rows, np.ndarray):
            return self._evaluate_resident(loaded, decoding, rows, starts)
        makespans = np.empty(count, np.int32)
        times = np.empty((count, n), np.int32) if starts else None
        row_bytes = 4 * (rows.shape[1] + 1 + n * starts)
        done, step = 0, min(count, _MOST_ROWS, max(1, self.free_memory() // 2 // row_bytes))
        while done < count:
            part = slice(done, done + step)
            try:
                decoded = self._evaluate_resident(
                    loaded, decoding, self.kernels.upload(rows[part]), starts
                )
            except MemoryError:
                if step == 1:
                    raise
                step //= 2
                continue
            if decoded.first_invalid < len(decoded.makespans):
                return Decoded(makespans, times, done + decoded.first_invalid)
            decoded.makespans.get(out=makespans[part])
            if times is not None:
                decoded.starts.get(out=times[part])
            done += step
            del decoded
        return Decoded(makespans, times, count)

    def prepare(
        self, loaded: Loaded, decoding: layout.Decoding, rows: Any, starts: bool
    ) -> tuple[Callable[[], None], Callable[[], Decoded]]:
        """Functions that launch the evaluation of device rows, and that wait for its outcome."""
        cupy, count = self.cupy, len(rows)
        makespans = cupy.empty(count, np.int32)
        times = cupy.empty((count, len(loaded.instance)), np.int32) if starts else None
        fields = decoding.fields(loaded.instance, loaded.tables.address, count)
        arrays = {"rows": rows, "makespans": makespans, "starts": times}
        fields |= {name: array.data.ptr for name, array in arrays.items() if array is not None}
        task = self.place(Block("Evaluation", fields))
        jobs = self.kernels.upload(np.array([task.address], np.uint64))
        genes = decoding.decoder != "list"
        name, passes = "evaluate_genes" if genes else "evaluate_lists", _passes(decoding.improve)
        stage = Stage(cupy, name, [_tables(loaded).needs], count, passes, genes)
        return (
            lambda: stage.launch(self.kernels, jobs),
            lambda: Decoded(arrays["makespans"], times, task.read("first_invalid").item()),
        )

    def _evaluate_resident(
        self, loaded: Loaded, decoding: layout.Decoding, rows: Any, starts: bool
    ) -> Decoded:
        launch, outcome = self.prepare(loaded, decoding, rows, starts)
        launch()
        return outcome()

    def advance(
        self, jobs: Sequence[Job], generations: int, seconds: float, deadline: float
    ) -> None:
        begin = time.perf_counter()
        groups: dict[tuple[str, Variant], list[Job]] = defaultdict(list)
        for job in jobs:
            groups[job.algorithm, _tables(job.loaded).needs.variant].append(job)
        batches = [_Batch(self, group) for group in groups.values()]
        generations = min(generations, self._generations)
        for generation in range(generations):
            for batch in batches:
                batch.launch(generation)
        for batch in batches:
            batch.collect()
        affordable = generations * min(seconds, deadline) / (time.perf_counter() - begin)
        self._generations = int(max(1, min(4 * self._generations, affordable)))


class _Batch:
    """Jobs of one algorithm and variant, which share every launch."""

    def __init__(self, backend: CudaBackend, jobs: list[Job]) -> None:
        cupy, kernels = backend.cupy, backend.kernels
        self._kernels, self._jobs = kernels, jobs
        # Everything is allocated first, so that running out of memory leaves no half generation.
        self._addresses = kernels.upload(np.array([job.state.address for job in jobs], np.uint64))
        self._shares = kernels.upload(np.array([job.time_share for job in jobs], np.int32))
        self._progress = cupy.empty(len(jobs) * DTYPES["Progress"].itemsize, np.uint8)
        needs = [_tables(job.loaded).needs for job in jobs]
        self._variant, children = needs[0].variant, max(job.children for job in jobs)
        self._founding = max(job.founding - job.generations for job in jobs)
        if jobs[0].algorithm == "memetic":
            self._children = Stage(cupy, "memetic_children", needs, children, 1, False)
        else:
            self._children = Stage(
                cupy, "ga_rkv_children", needs, children, _passes(_USUAL_ROUNDS), True
            )
        if self._founding > 0:
            self._founders = Stage(cupy, "memetic_founders", needs, children, 1, True)

    def launch(self, generation: int) -> None:
        stage = self._founders if generation < self._founding else self._children
        stage.launch(self._kernels, self._addresses)
        self._per_job("select_survivors")

    def collect(self) -> None:
        self._per_job("exchange", self._shares, self._progress)
        for job, progress in zip(self._jobs, self._progress.get().view(DTYPES["Progress"])):
            job.update(progress)

    def _per_job(self, name: str, *arguments: Any) -> None:
        self._kernels.launch(
            self._variant, name, (1, len(self._jobs)), (self._addresses, *arguments)
        )


def _tables(loaded: Loaded) -> DeviceTables:
    assert isinstance(loaded.tables, DeviceTables), "an instance loaded by another backend"
    return loaded.tables


def _passes(improve: int) -> int:
    """About what an individual costs, counting a first pass twice."""
    return 2 + 2 * min(improve, _USUAL_ROUNDS)
