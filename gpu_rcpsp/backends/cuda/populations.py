"""Evaluates populations, of any instances, that lie on the device or on the host."""

from __future__ import annotations

from collections import deque
from itertools import groupby
from math import prod
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..base import Decoded, Loaded, Population, blank_outputs
from ..rows import convert_into, narrowest_type
from ..structs import DTYPES
from .device import Device, tables_of
from .launches import Queue, Stage

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from numpy.typing import NDArray

    from ..layout import Decoding

# Enough rows for several waves of blocks, and a copy that takes far longer than its start-up.
PIECE_BYTES = 2**24
_STREAMS = 2
_ALIGNMENT = 128
_EVALUATION = DTYPES["Evaluation"]


class _Part(NamedTuple):
    """Rows of one instance, and the device addresses of them and of their results."""

    loaded: Loaded
    rows: Any
    addresses: dict[str, int]


def _kind(population: Population | _Part) -> Any:
    return tables_of(population.loaded.tables).kind


def _describe(parts: Sequence[_Part], decoding: Decoding) -> NDArray[Any]:
    jobs = np.zeros(len(parts), _EVALUATION)
    for job, (loaded, rows, addresses) in zip(jobs, parts):
        fields = decoding.fields(loaded.instance, loaded.tables.address, len(rows))
        fields.update(addresses, item_bytes=rows.itemsize)
        for name, value in fields.items():
            job[name] = value
    return jobs


def _stages(parts: Sequence[_Part], decoding: Decoding, jobs: Any) -> Iterator[Stage]:
    """A stage for each stretch of parts of one kind."""
    genes, done = decoding.decoder != "list", 0
    for _, members in groupby(parts, _kind):
        group = list(members)
        yield Stage(
            "evaluate_genes" if genes else "evaluate_lists",
            jobs[done : (done := done + len(group) * _EVALUATION.itemsize)],
            [tables_of(part.loaded.tables) for part in group],
            [len(part.rows) for part in group],
            genes,
            decoding.improve,
        )


class ResidentEvaluation:
    """Device arrays in and out, on the current stream."""

    def __init__(
        self, device: Device, populations: Sequence[Population], decoding: Decoding, starts: bool
    ) -> None:
        self._device, self._results, parts = device, [], []
        for loaded, rows in populations:
            arrays = blank_outputs(loaded, decoding, len(rows), starts, device.cupy)
            addresses = {name: array.data.ptr for name, array in {"rows": rows, **arrays}.items()}
            parts.append(_Part(loaded, rows, addresses))
            self._results.append(arrays)
        self._parts, self._jobs = parts, device.upload(_describe(parts, decoding))
        self._stages = list(_stages(parts, decoding, self._jobs))

    def launch(self) -> None:
        queue = Queue(self._device)
        for stage in self._stages:
            stage.launch(queue)

    def outcome(self) -> list[Decoded]:
        invalid = self._jobs.get().view(_EVALUATION)["first_invalid"].tolist()
        return [Decoded(arrays, row) for arrays, row in zip(self._results, invalid)]


class _Share(NamedTuple):
    """The rows from `first` on of the population with this index."""

    population: int
    first: int
    loaded: Loaded
    rows: Any


class _Piece:
    """Shares of host populations on their way through the device, by one copy in each direction.

    Its memory is the rows, the jobs, and the results: the first two go up and the last two down.
    """

    def __init__(
        self, device: Device, shares: list[_Share], decoding: Decoding, starts: bool
    ) -> None:
        self._size = 0
        types = [narrowest_type(s.rows.dtype, decoding, len(s.loaded.instance)) for s in shares]
        inputs = [self._take(s.rows.size * own.itemsize) for s, own in zip(shares, types)]
        self._jobs = self._take(len(shares) * _EVALUATION.itemsize)
        self._shares, self._outputs = shares, []
        for share in shares:
            shapes = decoding.outputs(share.loaded.instance, len(share.rows), starts)
            self._outputs.append({name: self._take(4 * prod(s)) for name, s in shapes.items()})
        self._host = device.pinned(self._size)
        self._memory = device.cupy.empty(self._size, np.uint8)
        base, parts = self._memory.data.ptr, []
        for share, dtype, rows, outputs in zip(shares, types, inputs, self._outputs):
            narrowed = self._host[rows].view(dtype).reshape(share.rows.shape)
            convert_into(narrowed, share.rows)
            addresses = {
                name: base + span.start for name, span in {"rows": rows, **outputs}.items()
            }
            parts.append(_Part(share.loaded, narrowed, addresses))
        self._host[self._jobs] = _describe(parts, decoding).view(np.uint8)
        self._stages = list(_stages(parts, decoding, self._memory[self._jobs]))

    def _take(self, size: int) -> slice:
        begin = -(-self._size // _ALIGNMENT) * _ALIGNMENT
        self._size = begin + size
        return slice(begin, self._size)

    def launch(self, stream: Any, queue: Queue) -> None:
        up, down = slice(self._jobs.stop), slice(self._jobs.start, None)
        self._stream = stream
        self._memory[up].set(self._host[up], stream=stream)
        for stage in self._stages:
            stage.launch(queue)
        self._memory[down].get(stream=stream, out=self._host[down], blocking=False)

    def deliver(self, results: list[Decoded]) -> None:
        self._stream.synchronize()
        invalid = self._host[self._jobs].view(_EVALUATION)["first_invalid"].tolist()
        for (index, first, _, rows), spans, row in zip(self._shares, self._outputs, invalid):
            for name, array in results[index].arrays.items():
                array[first : first + len(rows)].reshape(-1)[:] = self._host[spans[name]].view("i4")
            if row < len(rows) and first + row < results[index].first_invalid:
                results[index] = results[index]._replace(first_invalid=first + row)


def _cut(
    populations: Sequence[Population], decoding: Decoding, starts: bool, most: int
) -> Iterator[list[_Share]]:
    """Pieces of about `most` bytes, and of at least a row."""
    shares: list[_Share] = []
    room = most
    for index, (loaded, rows) in enumerate(populations):
        outputs = decoding.outputs(loaded.instance, 1, starts).values()
        first, row_bytes = 0, rows[0].nbytes + 4 * sum(map(prod, outputs))
        while first < len(rows):
            shares.append(_Share(index, first, loaded, rows[first : first - (-room // row_bytes)]))
            first, room = first + len(shares[-1].rows), room - len(shares[-1].rows) * row_bytes
            if room <= 0:
                yield shares
                shares, room = [], most
    if shares:
        yield shares


def _stream_through(
    device: Device, populations: Sequence[Population], decoding: Decoding, starts: bool, most: int
) -> list[Decoded]:
    """While one stream decodes a piece, the other copies the next."""
    results = [
        Decoded(blank_outputs(loaded, decoding, len(rows), starts), len(rows))
        for loaded, rows in populations
    ]
    pieces, queue = list(_cut(populations, decoding, starts, most)), Queue(device)
    streams = [device.cupy.cuda.get_current_stream()]
    if len(pieces) > 1:
        streams = device.side_streams(_STREAMS)
    under_way: deque[_Piece] = deque()
    try:
        for number, shares in enumerate(pieces):
            if len(under_way) == _STREAMS:
                under_way[0].deliver(results)
                under_way.popleft()
            with (stream := streams[number % len(streams)]):
                under_way.append(_Piece(device, shares, decoding, starts))
                under_way[-1].launch(stream, queue)
        for piece in under_way:
            piece.deliver(results)
    except (KeyboardInterrupt, MemoryError):
        for stream in streams:  # No memory may be freed while a copy is still due.
            stream.synchronize()
        raise
    return results


def _from_host(
    device: Device, populations: Sequence[Population], decoding: Decoding, starts: bool
) -> list[Decoded]:
    most = PIECE_BYTES
    while True:
        try:
            return _stream_through(device, populations, decoding, starts, most)
        except MemoryError:
            if (most := most // 4) < min(rows[0].nbytes for _, rows in populations):
                raise


def evaluate(
    device: Device, populations: Sequence[Population], decoding: Decoding, starts: bool
) -> list[Decoded]:
    def is_on_host(index: int) -> bool:
        return isinstance(populations[index].rows, np.ndarray)

    results: dict[int, Decoded] = {}
    order = sorted(range(len(populations)), key=lambda i: (is_on_host(i), _kind(populations[i])))
    for on_host, members in groupby(order, is_on_host):
        indices = list(members)
        arguments = device, [populations[i] for i in indices], decoding, starts
        if on_host:
            results.update(zip(indices, _from_host(*arguments)))
        else:
            evaluation = ResidentEvaluation(*arguments)
            evaluation.launch()
            results.update(zip(indices, evaluation.outcome()))
    return [results[index] for index in range(len(populations))]
