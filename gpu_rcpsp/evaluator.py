"""A population in, makespans and start times out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from math import prod
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .backends import layout, open_backend
from .backends.base import Backend, Loaded, Population, blank_outputs
from .backends.host import host_memory
from .errors import InputError
from .model.instance import Instance
from .model.limits import check_memory
from .pickles import public

if TYPE_CHECKING:
    from .backends.cuda.backend import CudaBackend

_DLPACK_CUDA = 2, 13  # device memory and managed memory


@public
@dataclass(frozen=True, eq=False)
class Batch:
    """int32 arrays: NumPy's for a host population, CuPy's for a device one.

    With modes, `modes` has each row's mode numbers, and `excess` by how much it overspends each
    budget. A row is decoded whatever its excess.
    """

    makespans: Any
    starts: Any = None
    modes: Any = None
    excess: Any = None


def batch_of(arrays: dict[str, Any]) -> Batch:
    return Batch(*(arrays.get(field.name) for field in fields(Batch)))


@public
class Evaluator:
    """Decodes whole populations of one instance, or a population each of a list of instances.

    A row is 2n genes in [0, 1] for `parameterized` and `parameterized-precedence`, n genes for
    `serial` and `parallel`, and a precedence-feasible order of the activities for `list`.
    `improve` is the most rounds of forward-backward improvement to follow. With modes, n more
    entries follow: mode numbers from 1 for `list`, and else genes, whose range is shared equally
    among an activity's modes that can run.
    """

    def __init__(
        self,
        instance: Instance | Iterable[Instance],
        decoder: str = "parameterized",
        improve: int = 0,
        backend: str = "auto",
        threads: int | None = None,
    ) -> None:
        self._set_up(instance, layout.Decoding(decoder, improve), open_backend(backend, threads))

    def _set_up(self, given: Any, decoding: layout.Decoding, backend: Backend) -> None:
        self._is_single = not isinstance(given, Iterable) or isinstance(given, str)
        self._instances: tuple[Instance, ...] = (given,) if self._is_single else tuple(given)
        self._decoding, self._backend = decoding, backend
        for index, instance in enumerate(self._instances):
            if not isinstance(instance, Instance):
                raise InputError(f"an evaluator takes instances, not {type(instance).__name__}")
            with self._blaming(index):
                decoding.check_serves(instance)
        self._by_unit: dict[int, list[Loaded]] = {}
        self._loaded()

    @property
    def instances(self) -> tuple[Instance, ...]:
        return self._instances

    @property
    def instance(self) -> Instance:
        if not self._is_single:
            raise AttributeError("an evaluator of a list has `instances` and `widths`")
        return self._instances[0]

    @property
    def backend(self) -> str:
        """The backend in use, which is never `auto`."""
        return self._backend.name

    @property
    def widths(self) -> tuple[int, ...]:
        return tuple(map(self._decoding.width, self._instances))

    @property
    def width(self) -> int:
        """The length of a row."""
        return self._decoding.width(self.instance)

    def evaluate(self, population: Any, starts: bool = False) -> Any:
        """A `Batch` of the decoded rows, or for a list of instances a list of those.

        The first row that cannot be decoded raises an `InputError`.
        """
        if self._is_single:
            return batch_of(self._decode([population], bool(starts))[0])
        populations = list(population)
        if len(populations) != len(self._instances):
            raise InputError(
                f"{len(self._instances)} instances need a population each, not {len(populations)}"
            )
        return list(map(batch_of, self._decode(populations, bool(starts))))

    def _decode(self, populations: Sequence[Any], starts: bool) -> list[dict[str, Any]]:
        """Each population's outputs, by name."""
        outputs, given, filled = {}, {}, []
        for index, (loaded, population) in enumerate(zip(self._loaded(), populations)):
            with self._blaming(index):
                rows = self._array(loaded.instance, population)
                if len(rows):
                    given[index] = rows
                    filled.append(Population(loaded, self._convert(loaded.instance, rows, starts)))
                else:
                    arrays = np if isinstance(rows, np.ndarray) else self._gpu().cupy
                    outputs[index] = blank_outputs(loaded, self._decoding, 0, starts, arrays)
        decoded = self._backend.evaluate(filled, self._decoding, starts)
        for (index, rows), (outputs[index], invalid) in zip(given.items(), decoded):
            if invalid < len(rows):
                from .backends.definition import fault

                row = rows[invalid] if isinstance(rows, np.ndarray) else rows[invalid].get()
                cause = fault(self._instances[index], self._decoding, row)
                with self._blaming(index):
                    raise InputError(f"row {invalid}: {cause}")
        return [outputs[index] for index in range(len(populations))]

    @contextmanager
    def _blaming(self, index: int) -> Iterator[None]:
        try:
            yield
        except InputError as cause:
            if self._is_single:
                raise
            name = self._instances[index].name
            raise InputError(f"instance {index}{f' ({name})' * bool(name)}: {cause}") from None

    def _loaded(self) -> list[Loaded]:
        """Threads on different GPUs may share an evaluator, so each GPU keeps its own tables."""
        if (unit := self._backend.unit) not in self._by_unit:
            self._by_unit.setdefault(unit, list(map(self._backend.load, self._instances)))
        return self._by_unit[unit]

    def _gpu(self) -> CudaBackend:
        if self.backend != "cuda":
            raise InputError(f"a device array needs the cuda backend, not {self.backend}")
        return cast("CudaBackend", self._backend)

    def _array(self, instance: Instance, population: Any) -> Any:
        """The population as a NumPy or CuPy array of the right form."""
        width = self._decoding.width(instance)
        if getattr(population, "requires_grad", False):
            population = population.detach()  # PyTorch exports no tensor that records gradients.
        if _is_on_device(population):
            rows = self._gpu().adopt(population)
        else:
            try:
                rows = np.asarray(population)
            except ValueError:
                odd = next((i for i, row in enumerate(population) if np.size(row) != width), 0)
                raise InputError(f"row {odd} is not {width} numbers") from None
            rows = rows.reshape(0, width) if rows.shape == (0,) else rows
        if rows.ndim != 2 or rows.shape[1] != width:
            raise InputError(
                f"the population must have the shape (rows, {width}) for the "
                f"{self._decoding.decoder} decoder, not {rows.shape}"
            )
        if rows.dtype.kind not in "iuf":
            raise InputError(f"the population must hold real numbers, not {rows.dtype}")
        if len(rows) >= 2**31:
            raise InputError(f"a population of {len(rows):,} rows exceeds the limit of 2^31 - 1")
        return rows

    def _convert(self, instance: Instance, rows: Any, starts: bool) -> Any:
        """A backend converts host rows itself, on their way to its kernels."""
        if not isinstance(rows, np.ndarray):
            return self._gpu().convert(rows, self._decoding, len(instance))
        is_ready = rows.flags.c_contiguous and rows.dtype == self._decoding.dtype
        outputs = self._decoding.outputs(instance, len(rows), starts).values()
        cells = sum(map(prod, outputs)) + (0 if is_ready else rows.size)
        if cells > 2**24:
            check_memory(f"a population of {len(rows):,} rows", 4 * cells, host_memory())
        return rows


def _is_on_device(population: Any) -> bool:
    if hasattr(population, "__dlpack_device__"):
        return population.__dlpack_device__()[0] in _DLPACK_CUDA
    return hasattr(population, "__cuda_array_interface__")
