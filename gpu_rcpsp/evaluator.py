"""A population in, makespans and start times out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .backends import open_backend
from .errors import InputError
from .instance import Instance
from .layout import Decoding
from .limits import check_memory, host_memory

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
        self._decoding = Decoding(decoder, improve)
        self._backend: Any = open_backend(backend, threads)
        self._loaded = self._backend.load(instance)

    @property
    def instance(self) -> Instance:
        return self._loaded.instance

    @property
    def backend(self) -> str:
        """The backend in use, which is never `auto`."""
        return str(self._backend.name)

    @property
    def width(self) -> int:
        """The length of a row."""
        return self._decoding.width(self.instance)

    def evaluate(self, population: Any, starts: bool = False) -> Batch:
        """Decodes each row. The first row that cannot be decoded raises an `InputError`."""
        if self.backend == "cuda" and not self._backend.holds(self._loaded):
            self._loaded = self._backend.load(self.instance)
        on_device = _is_on_device(population)
        if on_device and self.backend != "cuda":
            raise InputError(f"a device array needs the cuda backend, not {self.backend}")
        given = self._backend.adopt(population) if on_device else self._host_array(population)
        arrays = self._backend.cupy if on_device else np
        self._check_form(given)
        count, n = len(given), len(self.instance)
        if not count:
            return Batch(
                arrays.empty(0, np.int32), arrays.empty((0, n), np.int32) if starts else None
            )
        if not on_device:
            is_ready = given.flags.c_contiguous and given.dtype == self._decoding.dtype
            cells = count * (1 + n * bool(starts) + (0 if is_ready else self.width))
            if cells > 2**24:
                check_memory(f"a population of {count:,} rows", 4 * cells, host_memory())
        rows = self._convert(given, arrays)
        makespans, times, invalid = self._backend.evaluate(
            self._loaded, self._decoding, rows, bool(starts)
        )
        if invalid < count:
            from .backends.definition import fault

            row = given[invalid].get() if on_device else given[invalid]
            raise InputError(f"row {invalid}: {fault(self.instance, self._decoding, row)}")
        return Batch(makespans, times)

    def _host_array(self, population: Any) -> Any:
        try:
            array = np.asarray(population)
        except ValueError:
            odd = next((i for i, row in enumerate(population) if np.size(row) != self.width), 0)
            raise InputError(f"row {odd} is not {self.width} numbers") from None
        return array.reshape(0, self.width) if array.shape == (0,) else array

    def _check_form(self, rows: Any) -> None:
        if rows.ndim != 2 or rows.shape[1] != self.width:
            raise InputError(
                f"the population must have the shape (rows, {self.width}) for the "
                f"{self._decoding.decoder} decoder, not {rows.shape}"
            )
        if rows.dtype.kind not in "iuf":
            raise InputError(f"the population must hold real numbers, not {rows.dtype}")
        if len(rows) >= 2**31:
            raise InputError(f"a population of {len(rows):,} rows exceeds the limit of 2^31 - 1")

    def _convert(self, rows: Any, arrays: Any) -> Any:
        """Contiguous rows of the kernels' type. What was invalid stays so, and does not wrap."""
        dtype = self._decoding.dtype
        with np.errstate(all="ignore"):
            converted = arrays.ascontiguousarray(rows, dtype)
            if rows.dtype != dtype:
                kept = converted == rows if dtype is np.int32 else (rows >= 0) & (rows <= 1)
                converted = arrays.ascontiguousarray(arrays.where(kept, converted, dtype(-1)))
        return converted if arrays is not np or converted.flags.aligned else converted.copy()


def _is_on_device(population: Any) -> bool:
    if hasattr(population, "__dlpack_device__"):
        return population.__dlpack_device__()[0] in _DLPACK_CUDA
    return hasattr(population, "__cuda_array_interface__")
