"""The tables of a results file, and how an instance is kept in one."""

import json
import zlib
from typing import Any

from .._cpu import json_list
from ..model.instance import Instance

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"RCPS", "big")

SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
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


def packed(instance: Instance) -> bytes:
    content = ",".join(
        f'"{name}":{json_of(value) if hasattr(value, "shape") else json.dumps(value)}'
        for name, value in instance._arguments().items()
    )
    # Setting up zlib's default tables would take longer than compressing a J120 instance.
    packer = zlib.compressobj(1, wbits=10, memLevel=4)
    return packer.compress(f"{{{content}}}".encode()) + packer.flush()


def json_of(table: Any) -> str:
    """An int32 array of one or two dimensions, at a tenth of the cost of `json.dumps`."""
    if not table.size:
        return json.dumps(table.tolist())
    return json_list(table)


def unpacked(content: bytes, name: str, path: str) -> Instance:
    return Instance(**json.loads(zlib.decompress(content)), name=name, path=path)
