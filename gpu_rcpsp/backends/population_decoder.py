"""Takes users' populations, in whatever form, through a backend. `Evaluator` is its public face."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, cast

import numpy as np

from ..errors import InputError
from ..model.instance import Instance
from ..model.limits import check_memory
from .base import Backend, Loaded, Population
from .host import host_memory
from .layout.decoding import ITEM_BYTES, Decoding, Outputs

if TYPE_CHECKING:
    from ..boundaries import EitherArray, Given
    from ..model.uncertainty.ticks import Ticks
    from .cuda.backend import CudaBackend

_DLPACK_CUDA = 2, 13  # device memory and managed memory
_MOST_ROWS = 2**31 - 1  # Kernels count them in 32 bits.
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
        self.backend = backend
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
        self._by_unit: dict[int, list[Loaded]] = {}
        self._loaded()

    def decode(self, populations: Sequence[Given], starts: bool) -> list[Outputs]:
        """Takes a population for each instance."""
        outputs: dict[int, Outputs] = {}
        given: dict[int, EitherArray] = {}
        for_backend = []
        for index, (loaded, population) in enumerate(zip(self._loaded(), populations)):
            with self._blaming(index):
                rows = self.as_rows(loaded.instance, population)
                if len(rows):
                    given[index] = rows
                    self._check_size(Population(loaded, rows), starts)
                    for_backend.append(Population(loaded, self._convert(loaded.instance, rows)))
                else:
                    library = np if isinstance(rows, np.ndarray) else self._gpu().cupy
                    outputs[index] = Population(loaded, rows).blank_outputs(
                        self.decoding, starts, library
                    )

        decoded = self.backend.evaluate(for_backend, self.decoding, starts)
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
            check_memory(what, needed, self.backend.free_memory())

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

    def _loaded(self) -> list[Loaded]:
        """Threads on different GPUs may share an evaluator, so each GPU keeps its own tables."""
        unit = self.backend.unit
        if unit not in self._by_unit:
            self._by_unit.setdefault(unit, list(map(self.backend.load, self.instances, self.ticks)))
        return self._by_unit[unit]

    def _gpu(self) -> CudaBackend:
        if self.backend.name != "cuda":
            raise InputError(f"a device array needs the cuda backend, not {self.backend.name}")
        return cast("CudaBackend", self.backend)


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
