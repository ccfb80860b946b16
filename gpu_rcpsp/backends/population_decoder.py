"""Takes users' populations, in whatever form, through a backend. `Evaluator` is its public face."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, cast

import numpy as np

from ..errors import InputError, UnfitDevice
from ..model.instance import Instance
from ..model.limits import check_memory
from .auto import AutoBackend, Workload, pass_seconds
from .base import Backend, Loaded, Population
from .host import host_memory
from .layout.decoding import ITEM_BYTES, Decoding, Outputs

if TYPE_CHECKING:
    from ..boundaries import EitherArray, Given
    from ..model.uncertainty.ticks import Ticks
    from .cuda.backend import CudaBackend

_DLPACK_CUDA = 2, 13  # device memory and managed memory
_MOST_ROWS = 2**31 - 1  # Kernels count them in 32 bits.
_GENE_PASS_COST = 3  # in list passes
_USUAL_ROUNDS = 2  # of improvement, if so many are allowed
_UNCHECKED_ENTRIES = 2**20  # Any host has memory for so many, and asking would slow a small call.


class PopulationDecoder:
    """`is_single` tells that there is one instance and no list, so that errors need not name it."""

    def __init__(
        self,
        instances: Sequence[Instance],
        is_single: bool,
        decoding: Decoding,
        backend: Backend,
        scenarios: Sequence[Given] | None = None,
    ) -> None:
        """`scenarios` has an array for each instance."""
        self.instances = tuple(instances)
        self.is_single = is_single
        self.decoding = decoding
        self.backend = backend  # of the last call
        self._given_backend = backend
        self.ticks: list[Ticks | None] = [None] * len(self.instances)
        if scenarios is not None:
            decoding.check_is_policy()
        for index, instance in enumerate(self.instances):
            if not isinstance(instance, Instance):
                raise InputError(f"an evaluator takes instances, not {type(instance).__name__}")
            with self._blaming(index):
                decoding.check_serves(instance)
                if scenarios is not None:
                    self.ticks[index] = self._ticks_of(instance, scenarios[index])
        self._tables: dict[tuple[str, int], list[Loaded]] = {}
        self._loaded(backend)

    def decode(self, populations: Sequence[Given], starts: bool) -> list[Outputs]:
        """Takes a population for each instance."""
        tables = []
        for index, (instance, population) in enumerate(zip(self.instances, populations)):
            with self._blaming(index):
                tables.append(self.as_rows(instance, population))
        backend = self._given_backend
        if not isinstance(backend, AutoBackend):
            return self._decode_on(backend, tables, starts)
        if not all(isinstance(rows, np.ndarray) for rows in tables):
            return self._decode_on(self._gpu(), tables, starts)
        try:
            return self._decode_on(self._choose(backend, tables), tables, starts)
        except UnfitDevice as cause:
            return self._decode_on(backend.instead_of_gpu(cause), tables, starts)

    def _choose(self, auto: AutoBackend, populations: list[np.ndarray]) -> Backend:
        if not auto.may_have_gpu:
            return auto
        passes = _GENE_PASS_COST if self.decoding.has_genes else 1
        passes += 2 * min(self.decoding.improve, _USUAL_ROUNDS)
        work = Workload()
        for instance, ticks, rows in zip(self.instances, self.ticks, populations):
            each = pass_seconds(len(instance)) * (1 if ticks else passes)
            count = len(rows) * (len(ticks.durations) if ticks else 1)
            work = work.beside(Workload(count * each, each))
        return auto.for_populations(work, sum(rows.nbytes for rows in populations))

    def _decode_on(
        self, backend: Backend, populations: list[EitherArray], starts: bool
    ) -> list[Outputs]:
        self.backend = backend
        outputs: dict[int, Outputs] = {}
        given: dict[int, EitherArray] = {}
        for_backend = []
        for index, (loaded, rows) in enumerate(zip(self._loaded(backend), populations)):
            with self._blaming(index):
                if len(rows):
                    given[index] = rows
                    self._check_size(Population(loaded, rows), starts)
                    for_backend.append(Population(loaded, self._convert(loaded.instance, rows)))
                else:
                    library = np if isinstance(rows, np.ndarray) else self._gpu().cupy
                    outputs[index] = Population(loaded, rows).blank_outputs(
                        self.decoding, starts, library
                    )

        decoded = backend.evaluate(for_backend, self.decoding, starts)
        for (index, rows), own in zip(given.items(), decoded):
            if own.first_invalid < len(rows):
                self._refuse_row(index, rows, own.first_invalid)
            outputs[index] = own.outputs
        return [outputs[index] for index in range(len(populations))]

    def as_rows(self, instance: Instance, population: Given) -> EitherArray:
        """The population as a NumPy or CuPy array of the right form."""
        width = self.decoding.width(instance)
        if getattr(population, "requires_grad", False):
            population = population.detach()  # PyTorch exports no tensor that records gradients.
        if _is_on_device(population):
            rows = self._gpu().adopt(population)
        else:
            rows = _host_rows(population, width)
        if rows.ndim != 2 or rows.shape[1] != width:
            raise InputError(
                f"the population must have the shape (rows, {width}) for the "
                f"{self.decoding.decoder} decoder, not {rows.shape}"
            )
        if rows.dtype.kind not in "iuf":
            raise InputError(f"the population must hold real numbers, not {rows.dtype}")
        return rows

    def beside(self, other: EitherArray, array: np.ndarray) -> EitherArray:
        """The array where the other one lies: on the host, or on the device."""
        return array if isinstance(other, np.ndarray) else self._gpu().cupy.asarray(array)

    def _ticks_of(self, instance: Instance, scenarios: Given) -> Ticks:
        """Scenarios on a device visit the host once, to be checked and rounded."""
        from ..model.uncertainty.ticks import Ticks

        if isinstance(scenarios, Ticks):
            return scenarios
        if _is_on_device(scenarios):
            scenarios = self._gpu().adopt(scenarios).get()
        return Ticks.of(instance, scenarios)

    def _convert(self, instance: Instance, rows: EitherArray) -> EitherArray:
        """A backend converts host rows itself, on their way to its kernels."""
        if isinstance(rows, np.ndarray):
            return rows
        return self._gpu().convert(rows, self.decoding, len(instance))

    def _check_size(self, population: Population, starts: bool) -> None:
        rows = population.rows
        scenarios, bundles = population.loaded.spread()
        if rows.size * max(scenarios, 1) <= _UNCHECKED_ENTRIES:
            return
        what = f"a population of {len(rows):,} rows"
        if scenarios:
            what += f" on {scenarios:,} scenarios"
        if len(rows) * bundles > _MOST_ROWS:
            raise InputError(f"{what} exceeds the limit of 2^31 - 1")
        needed = population.output_bytes(self.decoding, starts)
        if isinstance(rows, np.ndarray):
            is_ready = rows.flags.c_contiguous and rows.dtype == self.decoding.dtype
            check_memory(
                what, needed if is_ready else needed + ITEM_BYTES * rows.size, host_memory()
            )
        elif scenarios:
            check_memory(what, needed, self._gpu().free_memory())

    def _refuse_row(self, index: int, rows: EitherArray, invalid: int) -> None:
        from .definition import fault

        cause = fault(self.instances[index], self.decoding, on_host(rows[invalid]))
        with self._blaming(index):
            raise InputError(f"row {invalid}: {cause}")

    @contextmanager
    def _blaming(self, index: int) -> Iterator[None]:
        try:
            yield
        except InputError as cause:
            if self.is_single:
                raise
            name = self.instances[index].name
            label = f"{index} ({name})" if name else index
            raise InputError(f"instance {label}: {cause}") from None

    def _loaded(self, backend: Backend) -> list[Loaded]:
        """The tables in a backend's memory. Threads on different GPUs each get their own."""
        place = backend.name, backend.unit
        if place not in self._tables:
            self._tables.setdefault(place, list(map(backend.load, self.instances, self.ticks)))
        return self._tables[place]

    def _gpu(self) -> CudaBackend:
        backend = self._given_backend
        if isinstance(backend, AutoBackend):
            backend = backend.gpu()
        if backend.name != "cuda":
            raise InputError(f"a device array needs the cuda backend, not {backend.name}")
        return cast("CudaBackend", backend)


def on_host(array: EitherArray) -> np.ndarray:
    host: np.ndarray = array if isinstance(array, np.ndarray) else array.get()
    return host


def _is_on_device(population: Given) -> bool:
    if hasattr(population, "__dlpack_device__"):
        return population.__dlpack_device__()[0] in _DLPACK_CUDA
    return hasattr(population, "__cuda_array_interface__")


def _host_rows(population: Given, width: int) -> np.ndarray:
    try:
        rows = np.asarray(population)
    except ValueError:
        odd = next((i for i, row in enumerate(population) if np.size(row) != width), 0)
        raise InputError(f"row {odd} is not {width} numbers") from None
    return rows.reshape(0, width) if rows.shape == (0,) else rows
