"""The tables of a results file, and how instances and histories are kept in one."""

import json
import zlib
from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate
from operator import sub

import numpy as np
from numpy.typing import NDArray

from .._cpu import json_list
from ..boundaries import JsonObject
from ..model.arguments import content_arguments, labels_as_json
from ..model.instance import Instance
from ..search.result import Progress

APPLICATION_ID = int.from_bytes(b"RCPS", "big")

_FORMAT_1 = f"""
PRAGMA application_id = {APPLICATION_ID};
CREATE TABLE instances (
    id INTEGER PRIMARY KEY,
    location TEXT NOT NULL,
    path TEXT NOT NULL,
    folder TEXT NOT NULL,
    name TEXT NOT NULL,
    content_hash TEXT NOT NULL,
    critical_path INTEGER NOT NULL,
    content BLOB NOT NULL
);
CREATE INDEX instances_by_content ON instances (content_hash, name);
CREATE TABLE settings (
    id INTEGER PRIMARY KEY,
    settings TEXT NOT NULL,
    algorithm_version INTEGER NOT NULL,
    UNIQUE (settings, algorithm_version)
);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    instance_id INTEGER NOT NULL REFERENCES instances,
    settings_id INTEGER NOT NULL REFERENCES settings,
    seed INTEGER NOT NULL,
    makespan INTEGER NOT NULL,
    lower_bound INTEGER NOT NULL,
    schedules INTEGER NOT NULL,
    generations INTEGER NOT NULL,
    stop TEXT NOT NULL,
    seconds REAL NOT NULL,
    backend TEXT NOT NULL,
    device TEXT NOT NULL,
    package_version TEXT NOT NULL,
    starts TEXT NOT NULL,
    UNIQUE (instance_id, settings_id, seed)
)
"""
_FORMAT_2 = """
ALTER TABLE runs ADD COLUMN history BLOB NOT NULL DEFAULT x'';
ALTER TABLE runs ADD COLUMN modes TEXT NOT NULL DEFAULT ''
"""
_FORMAT_3 = """
ALTER TABLE runs ADD COLUMN mean REAL;
ALTER TABLE runs ADD COLUMN risk TEXT NOT NULL DEFAULT ''
"""
# Step i takes a file of format i to the next. A new file takes them all.
MIGRATIONS = _FORMAT_1, _FORMAT_2, _FORMAT_3
FORMAT_VERSION = len(MIGRATIONS)
# The columns of runs that a format added, each with what stands in for it in an older file.
ADDED_COLUMNS = {2: {"history": "x''", "modes": "''"}, 3: {"mean": "NULL", "risk": "''"}}
NO_SCHEDULE = -1  # in place of a makespan
# A byte of a varint has seven bits of a number, and its top bit tells that more follow.
_DIGIT_BITS = 7
_MORE = 1 << _DIGIT_BITS


def packed(instance: Instance) -> bytes:
    arguments = content_arguments(instance.parts, instance.unit).items()
    content = ",".join(f'"{name}":{_argument_as_json(value)}' for name, value in arguments)
    # Setting up zlib's default tables would take longer than compressing a J120 instance.
    packer = zlib.compressobj(1, wbits=10, memLevel=4)
    return packer.compress(f"{{{content}}}".encode()) + packer.flush()


def _argument_as_json(value: object) -> str:
    if isinstance(value, np.ndarray):
        return json_of(value)
    return labels_as_json(value) if isinstance(value, tuple) else json.dumps(value)


def json_of(table: np.ndarray) -> str:
    """An array of one or two dimensions. For int32 it costs a tenth of `json.dumps`."""
    if not table.size or table.dtype != np.int32:
        return json.dumps(table.tolist())
    return json_list(np.ascontiguousarray(table))


def unpacked(content: bytes) -> JsonObject:
    """The arguments of an `Instance`."""
    return dict(json.loads(zlib.decompress(content)))


def packed_histories(steps: NDArray[np.int64], sizes: NDArray[np.int64]) -> list[bytes]:
    """Each number's distance from the one before it in its column, as a LEB128 varint.

    `steps` has a row for each `Progress` of some histories, whose lengths are `sizes`.
    """
    ends = sizes.cumsum()
    firsts = ends - sizes
    gaps = np.empty_like(steps)
    gaps[1:] = abs(steps[1:] - steps[:-1])
    gaps[firsts] = steps[firsts]
    codes = list(map(_varint, gaps.ravel().tolist()))
    width = steps.shape[1]
    spans = zip(firsts.tolist(), ends.tolist())
    return [b"".join(codes[width * first : width * end]) for first, end in spans]


@lru_cache(2**14)
def _varint(number: int) -> bytes:
    if number < _MORE:
        return bytes([number])
    return bytes([number % _MORE | _MORE]) + _varint(number >> _DIGIT_BITS)


def unpacked_history(code: bytes) -> list[Progress]:
    gaps = list(_varints(code))
    # Generations and schedules rise, and makespans fall.
    columns = accumulate(gaps[::3]), accumulate(gaps[1::3]), accumulate(gaps[2::3], sub)
    return list(map(Progress, *columns))


def _varints(code: bytes) -> Iterator[int]:
    number = 0
    shift = 0
    for byte in code:
        number |= byte % _MORE << shift
        shift += _DIGIT_BITS
        if byte < _MORE:
            yield number
            number = 0
            shift = 0
