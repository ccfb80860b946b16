"""A population in, makespans and start times out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .backends import layout, open_backend
from .backends.base import Loaded, Population
from .errors import InputError
from .model.instance import Instance
from .model.limits import check_memory, host_memory

if TYPE_CHECKING:
    from .backends.cuda.backend import CudaBackend

_DLPACK_CUDA = 2, 13  # device memory and managed memory


@dataclass(frozen=True, eq=False)
class Batch:
    """int32 arrays: NumPy's for a host population, CuPy's for a device one."""

    makespans: Any
    starts: Any = None


class Evaluator:
    """Decodes whole populations of one instance.

    A row is 2n genes in [0, 1] for `parameterized` and `parameterized-precedence`, n genes for
    `serial` and `parallel`, and a precedence-feasible order of the activities for `list`.
    `improve` is the most rounds of forward-backward improvement to follow.
    """

    def __init__(
        self,
        instance: Instance,
        decoder: str = "parameterized",
        improve: int = 0,
        backend: str = "auto",
        threads: int | None = None,
    ) -> None:
        self._instance, self._decoding = instance, layout.Decoding(decoder, improve)
        self._decoding.check_serves(instance)
        self._backend = open_backend(backend, threads)
        self._by_unit: dict[int, Loaded] = {}
        self._loaded()

    @property
    def instance(self) -> Instance:
        return self._instance

    @property
    def backend(self) -> str:
        """The backend in use, which is never `auto`."""
        return self._backend.name

    @property
    def width(self) -> int:
        """The length of a row."""
        return self._decoding.width(self.instance)

    def evaluate(self, population: Any, starts: bool = False) -> Batch:
        """Decodes each row. The first row that cannot be decoded raises an `InputError`."""
        given = self._array(population)
        on_host = isinstance(given, np.ndarray)
        count, n = len(given), len(self.instance)
        if not count:
            arrays = np if on_host else self._gpu().cupy
            return Batch(
                arrays.empty(0, np.int32), arrays.empty((0, n), np.int32) if starts else None
            )
        rows = Population(self._loaded(), self._convert(given, bool(starts)))
        ((makespans, times, invalid),) = self._backend.evaluate(
            [rows], self._decoding, bool(starts)
        )
        if invalid < count:
            from .backends.definition import fault

            row = given[invalid] if on_host else given[invalid].get()
            raise InputError(f"row {invalid}: {fault(self.instance, self._decoding, row)}")
        return Batch(makespans, times)

    def _loaded(self) -> Loaded:
        """Threads on different GPUs may share an evaluator, so each GPU keeps its own tables."""
        unit = self._backend.unit
        known = self._by_unit.get(unit)
        return known or self._by_unit.setdefault(unit, self._backend.load(self.instance))

    def _gpu(self) -> CudaBackend:
        if self.backend != "cuda":
            raise InputError(f"a device array needs the cuda backend, not {self.backend}")
        return cast("CudaBackend", self._backend)

    def _array(self, population: Any) -> Any:
        """The population as a NumPy or CuPy array of the right form."""
        if getattr(population, "requires_grad", False):
            population = population.detach()  # PyTorch exports no tensor that records gradients.
        if _is_on_device(population):
            rows = self._gpu().adopt(population)
        else:
            try:
                rows = np.asarray(population)
            except ValueError:
                odd = next((i for i, row in enumerate(population) if np.size(row) != self.width), 0)
                raise InputError(f"row {odd} is not {self.width} numbers") from None
            rows = rows.reshape(0, self.width) if rows.shape == (0,) else rows
        if rows.ndim != 2 or rows.shape[1] != self.width:
            raise InputError(
                f"the population must have the shape (rows, {self.width}) for the "
                f"{self._decoding.decoder} decoder, not {rows.shape}"
            )
        if rows.dtype.kind not in "iuf":
            raise InputError(f"the population must hold real numbers, not {rows.dtype}")
        if len(rows) >= 2**31:
            raise InputError(f"a population of {len(rows):,} rows exceeds the limit of 2^31 - 1")
        return rows

    def _convert(self, rows: Any, starts: bool) -> Any:
        n = len(self.instance)
        dtype = self._decoding.dtype_for(rows.dtype, n)
        if not isinstance(rows, np.ndarray):
            return self._gpu().convert(rows, dtype)
        is_ready = rows.flags.c_contiguous and rows.dtype == dtype
        cells = len(rows) * (1 + n * starts + (0 if is_ready else self.width))
        if cells > 2**24:
            check_memory(f"a population of {len(rows):,} rows", 4 * cells, host_memory())
        return layout.convert(rows, dtype)


def _is_on_device(population: Any) -> bool:
    if hasattr(population, "__dlpack_device__"):
        return population.__dlpack_device__()[0] in _DLPACK_CUDA
    return hasattr(population, "__cuda_array_interface__")
