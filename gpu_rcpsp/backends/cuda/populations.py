"""Evaluates populations, of any instances, that lie on the device or on the host."""

from __future__ import annotations

from collections import deque
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import UnfitDevice
from ...model.rounding import divide_up, round_up
from ..base import Decoded, Loaded, Population
from ..layout.block import ALIGNMENT, as_table
from ..layout.header import DTYPES
from ..layout.rows import convert_into, narrowest_type
from .device import Device, Kernel, Kind, tables_of
from .launches import Queue, Stage

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence

    from ...boundaries import CuPy, EitherArray
    from ..layout.decoding import Decoding, Outputs

# Enough rows for several waves of blocks, and a copy that takes far longer than its start-up.
PIECE_BYTES = 2**24
_SHRINKAGE = 4  # of the pieces, each time that memory runs out
_STREAMS = 2  # One decodes while the other copies.
_EVALUATION = DTYPES["Evaluation"]
_LIST_KERNELS = {"list": "evaluate_lists", "ordered": "evaluate_ordered"}


class _Part(NamedTuple):
    """Rows of one instance, and the device addresses of them and of their outputs."""

    loaded: Loaded
    rows: EitherArray
    address: int
    outputs: Outputs


def _kind(population: Population | _Part) -> Kind:
    return tables_of(population.loaded.tables).kind


def _describe(parts: Sequence[_Part], decoding: Decoding) -> np.ndarray:
    """The bytes of an `Evaluation` for each part."""
    return as_table(
        Population(loaded, rows).evaluation(decoding, address, outputs)
        for loaded, rows, address, outputs in parts
    )


class Request(NamedTuple):
    """How the populations of one call are decoded."""

    device: Device
    decoding: Decoding
    starts: bool
    check: Callable[[Kernel, Decoding], None]  # is called before a kernel is used


def _stages(request: Request, parts: Sequence[_Part], jobs: CuPy) -> Iterator[Stage]:
    """A stage for each stretch of parts of one kind."""
    decoding = request.decoding
    kernel = _LIST_KERNELS.get(decoding.decoder, "evaluate_genes")
    if parts and parts[0].loaded.ticks:
        kernel = "evaluate_policies"
    begin = 0
    for _, members in groupby(parts, _kind):
        group = list(members)
        end = begin + len(group) * _EVALUATION.itemsize
        tables = [tables_of(part.loaded.tables) for part in group]
        counts = [len(part.rows) * part.loaded.spread().bundles for part in group]
        stage = Stage(kernel, jobs[begin:end], tables, counts, decoding.has_genes, decoding.improve)
        request.check(stage.kernel, decoding)
        yield stage
        begin = end


class ResidentEvaluation:
    """Device arrays in and out, on the current stream."""

    def __init__(self, request: Request, populations: Sequence[Population]) -> None:
        device, decoding, starts, _ = request
        self._device = device
        self._outputs = []
        self._parts = []  # They keep the rows alive.
        for population in populations:
            outputs = population.blank_outputs(decoding, starts, device.cupy)
            addresses = outputs.each(lambda array: array.data.ptr)
            self._parts.append(_Part(*population, population.rows.data.ptr, addresses))
            self._outputs.append(outputs)
        self._jobs = device.upload(_describe(self._parts, decoding))
        self._stages = list(_stages(request, self._parts, self._jobs))

    def launch(self) -> None:
        queue = Queue(self._device)
        for stage in self._stages:
            stage.launch(queue)

    def outcome(self) -> list[Decoded]:
        invalid = self._jobs.get().view(_EVALUATION)["first_invalid"].tolist()
        return [Decoded(outputs, row) for outputs, row in zip(self._outputs, invalid)]


class _Share(NamedTuple):
    """The rows from `first` on of the population with this index."""

    population: int
    first: int
    loaded: Loaded
    rows: np.ndarray


class _Piece:
    """Shares of host populations on their way through the device, by one copy in each direction.

    Its memory is the rows, the jobs, and the results: the first two go up and the last two down.
    """

    def __init__(self, request: Request, shares: list[_Share]) -> None:
        device, decoding, starts, _ = request
        self._shares = shares
        self._size = 0
        types = [narrowest_type(s.rows.dtype, decoding, len(s.loaded.instance)) for s in shares]
        inputs = [self._take(s.rows.size * own.itemsize) for s, own in zip(shares, types)]
        self._jobs = self._take(len(shares) * _EVALUATION.itemsize)
        self._outputs = []  # as slices of the memory
        for share in shares:
            forms = Population(share.loaded, share.rows).output_forms(decoding, starts)
            self._outputs.append(forms.each(lambda form: self._take(form.nbytes)))

        self._host = device.pinned(self._size)
        self._memory = device.cupy.empty(self._size, np.uint8)
        parts = []
        for share, dtype, rows, outputs in zip(shares, types, inputs, self._outputs):
            narrowed = self._host[rows].view(dtype).reshape(share.rows.shape)
            convert_into(narrowed, share.rows)
            parts.append(
                _Part(share.loaded, narrowed, self._address(rows), outputs.each(self._address))
            )
        self._host[self._jobs] = _describe(parts, decoding)
        self._stages = list(_stages(request, parts, self._memory[self._jobs]))

    def _take(self, size: int) -> slice:
        begin = round_up(self._size, ALIGNMENT)
        self._size = begin + size
        return slice(begin, self._size)

    def _address(self, span: slice) -> int:
        return int(self._memory.data.ptr + span.start)

    def launch(self, stream: CuPy, queue: Queue) -> None:
        up = slice(self._jobs.stop)
        down = slice(self._jobs.start, None)
        self._stream = stream
        self._memory[up].set(self._host[up], stream=stream)
        for stage in self._stages:
            stage.launch(queue)
        self._memory[down].get(stream=stream, out=self._host[down], blocking=False)

    def deliver(self, results: list[Decoded]) -> None:
        self._stream.synchronize()
        invalid = self._host[self._jobs].view(_EVALUATION)["first_invalid"].tolist()
        for (index, first, _, rows), spans, row in zip(self._shares, self._outputs, invalid):
            for array, span in zip(results[index].outputs.wanted(), spans.wanted()):
                array[first : first + len(rows)].reshape(-1)[:] = self._host[span].view(array.dtype)
            if row < len(rows) and first + row < results[index].first_invalid:
                results[index] = results[index]._replace(first_invalid=first + row)


def _cut(
    populations: Sequence[Population], decoding: Decoding, starts: bool, most: int
) -> Iterator[list[_Share]]:
    """Pieces of about `most` bytes, and of at least a row."""
    shares: list[_Share] = []
    room = most
    for index, (loaded, rows) in enumerate(populations):
        row_bytes = rows[0].nbytes + Population(loaded, rows[:1]).output_bytes(decoding, starts)
        first = 0
        while first < len(rows):
            taken = rows[first : first + divide_up(room, row_bytes)]
            shares.append(_Share(index, first, loaded, taken))
            first += len(taken)
            room -= len(taken) * row_bytes
            if room <= 0:
                yield shares
                shares = []
                room = most
    if shares:
        yield shares


def _stream_through(
    request: Request, populations: Sequence[Population], most: int
) -> list[Decoded]:
    """While one stream decodes a piece, the other copies the next."""
    device, decoding, starts, _ = request
    results = [
        Decoded(population.blank_outputs(decoding, starts), len(population.rows))
        for population in populations
    ]
    pieces = list(_cut(populations, decoding, starts, most))
    queue = Queue(device)
    borrowed = device.borrow_streams(_STREAMS) if len(pieces) > 1 else []
    streams = borrowed or [device.cupy.cuda.get_current_stream()]
    under_way: deque[_Piece] = deque()
    try:
        for number, shares in enumerate(pieces):
            if len(under_way) == _STREAMS:
                under_way[0].deliver(results)
                under_way.popleft()
            stream = streams[number % len(streams)]
            with device.on(stream):
                under_way.append(_Piece(request, shares))
                under_way[-1].launch(stream, queue)
        for piece in under_way:
            piece.deliver(results)
    except (KeyboardInterrupt, MemoryError, UnfitDevice):
        for stream in streams:  # No memory may be freed while a copy is still due.
            stream.synchronize()
        raise
    finally:
        device.give_back(borrowed)
    return results


def _from_host(request: Request, populations: Sequence[Population]) -> list[Decoded]:
    most = PIECE_BYTES
    while True:
        try:
            return _stream_through(request, populations, most)
        except MemoryError:
            most //= _SHRINKAGE
            if most < min(rows[0].nbytes for _, rows in populations):
                raise


def evaluate(request: Request, populations: Sequence[Population]) -> list[Decoded]:
    def is_on_host(index: int) -> bool:
        return isinstance(populations[index].rows, np.ndarray)

    results: dict[int, Decoded] = {}
    order = sorted(range(len(populations)), key=lambda i: (is_on_host(i), _kind(populations[i])))
    for on_host, members in groupby(order, is_on_host):
        indices = list(members)
        arguments = request, [populations[i] for i in indices]
        if on_host:
            results.update(zip(indices, _from_host(*arguments)))
        else:
            evaluation = ResidentEvaluation(*arguments)
            evaluation.launch()
            results.update(zip(indices, evaluation.outcome()))
    return [results[index] for index in range(len(populations))]
