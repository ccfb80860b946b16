"""A sweep's results: one SQLite file, which alone is enough for every report."""

from __future__ import annotations

import json
import os
import sqlite3
import threading
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from .. import __version__, _cpu
from ..errors import InputError
from ..instance import Instance

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"RCPS", "big")
_BUSY_SECONDS = 60
_PAGE = 256

_SCHEMA = f"""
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
_CONTENT = "durations", "demands", "capacities", "precedences"
_LABELS = "ids", "names", "resources", "dummies"


class StoreError(InputError):
    """A results file that cannot be opened, read or written."""


class DiskFull(StoreError):
    """Or so it seems: SQLite reports some full disks as errors of input or output."""


class RunKey(NamedTuple):
    instance_id: int
    settings_id: int
    seed: int


class NewInstance(NamedTuple):
    instance: Instance
    location: str


class Outcome(NamedTuple):
    """What a run adds to its key. It is small enough to send from a worker."""

    makespan: int
    lower_bound: int
    schedules: int
    generations: int
    stop: str
    seconds: float
    backend: str
    device: str
    package_version: str
    starts: str

    @classmethod
    def of(cls, result: Any) -> Outcome:
        return cls._make((*_FIGURES(result), __version__, _json_of(result.starts)))


_FIGURES = attrgetter(*Outcome._fields[:-2])


class Store:
    """Writing takes short transactions, so several sweeps may share a file. Threads may share this.

    The rollback journal is used, and not the write-ahead log, because the file must be whole by
    itself after a kill, and must work on a cluster's network file system.
    """

    def __init__(self, path: str | os.PathLike[str], create: bool = False) -> None:
        self.path, self._lock = path, threading.RLock()
        with self._errors():
            _check_header(Path(path), create)
            # A reader opens for writing too, where it may, to roll back what a kill left.
            uri = f"{Path(path).absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
            self._db = sqlite3.connect(
                uri, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False, uri=True
            )
            self._db.row_factory = sqlite3.Row
            try:
                if create:
                    self._create()
                elif not self._has_schema():
                    raise StoreError("the file is empty: no sweep has written to it")
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except (sqlite3.Error, OSError, StoreError, zlib.error) as cause:
            reason = getattr(cause, "strerror", None) or str(cause)
            if "disk" in reason and "image" not in reason:
                hint = "is the disk full? Finished runs are kept"
                raise DiskFull(f"{self.path}: {reason}; {hint}") from None
            raise StoreError(f"{self.path}: {reason}") from None

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        with self._db:
            yield

    def _has_schema(self) -> bool:
        return bool(self._db.execute("PRAGMA user_version").fetchone()[0])

    def _create(self) -> None:
        with self._transaction():
            if not self._has_schema():
                for statement in _SCHEMA.split(";"):
                    self._db.execute(statement)

    def settings_id(self, settings: dict[str, Any], algorithm_version: int) -> int:
        key = json.dumps(settings, sort_keys=True), algorithm_version
        with self._errors(), self._transaction():
            self._db.execute("INSERT OR IGNORE INTO settings VALUES (NULL, ?, ?)", key)
            query = "SELECT id FROM settings WHERE settings = ? AND algorithm_version = ?"
            return int(self._db.execute(query, key).fetchone()[0])

    def instance_id(self, instance: Instance, location: str) -> int | None:
        """An instance is the same one again if its content is, and its location or its path.

        So a sweep resumes from another working directory, and after its folder was moved.
        """
        query = """SELECT id FROM instances WHERE content_hash = ? AND name = ?
                   AND (location = ? OR path = ?) ORDER BY location = ? DESC LIMIT 1"""
        key = instance.content_hash, instance.name, location, instance.path, location
        with self._errors():
            return next((row[0] for row in self._db.execute(query, key).fetchall()), None)

    def runs_of(self, instance_id: int) -> set[tuple[int, int]]:
        query = "SELECT settings_id, seed FROM runs WHERE instance_id = ?"
        with self._errors():
            return {(row[0], row[1]) for row in self._db.execute(query, [instance_id])}

    def add(
        self,
        outcomes: Mapping[RunKey, Outcome],
        new: Mapping[int, NewInstance],
        stored_as: dict[int, int],
    ) -> None:
        """Commits runs together. One that another writer has stored stays as it is.

        `new` are instances to store first, under the ids that stand in for them. `stored_as`
        takes such ids to real ones, and gains the new.
        """
        contents = {number: _packed(instance) for number, (instance, _) in new.items()}
        values = ", ?" * (len(RunKey._fields) + len(Outcome._fields))
        with self._errors(), self._transaction():
            for number, (instance, location) in new.items():
                if (stored := self.instance_id(instance, location)) is None:
                    row = location, instance.path, os.path.dirname(location), instance.name
                    figures = instance.content_hash, instance.critical_path, contents[number]
                    query = "INSERT INTO instances VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)"
                    stored = self._db.execute(query, (*row, *figures)).lastrowid
                stored_as[number] = stored or 0
            rows = [
                (stored_as.get(number, number), *rest, *outcome)
                for (number, *rest), outcome in outcomes.items()
            ]
            self._db.executemany(f"INSERT OR IGNORE INTO runs VALUES (NULL{values})", rows)

    def devices(self) -> list[sqlite3.Row]:
        with self._errors():
            return self._db.execute("SELECT DISTINCT backend, device FROM runs").fetchall()

    def instance(self, instance_id: int) -> Instance:
        with self._errors():
            (row,) = self._db.execute(
                "SELECT * FROM instances WHERE id = ?", [instance_id]
            ).fetchall()
            content = json.loads(zlib.decompress(row["content"]))
        return Instance(**content, name=row["name"], path=row["path"])

    def runs(self) -> Iterator[sqlite3.Row]:
        """Every run, by instance, settings and seed.

        It reads a page at a time, so that a slow reader never keeps a sweep from writing.
        """
        query = f"""
            SELECT runs.*, name, path, folder, content_hash, critical_path,
                   settings, algorithm_version
            FROM runs JOIN instances ON instances.id = instance_id
                      JOIN settings ON settings.id = settings_id
            WHERE (instance_id, settings_id, seed) > (?, ?, ?)
            ORDER BY instance_id, settings_id, seed LIMIT {_PAGE}"""
        after = RunKey(0, 0, 0)
        while True:
            with self._errors():
                page = self._db.execute(query, after).fetchall()
            if not page:
                return
            yield from page
            after = RunKey._make(page[-1][name] for name in RunKey._fields)


def _packed(instance: Instance) -> bytes:
    labels = json.dumps({name: getattr(instance, name) for name in _LABELS})
    tables = "".join(f'"{name}":{_json_of(getattr(instance, name))},' for name in _CONTENT)
    # Setting up zlib's default tables would take longer than compressing a J120 instance.
    packer = zlib.compressobj(1, wbits=10, memLevel=4)
    return packer.compress(f"{{{tables}{labels[1:]}".encode()) + packer.flush()


def _json_of(table: Any) -> str:
    """An int32 array of one or two dimensions, at a tenth of the cost of `json.dumps`."""
    if not table.size:
        return json.dumps(table.tolist())
    return _cpu.json_list(table)


def opened(path: str | os.PathLike[str], create: bool = False) -> closing[Store]:
    return closing(Store(path, create))


def _check_header(path: Path, create: bool) -> None:
    """Looks at the bytes, since SQLite may write to a file merely on opening it."""
    if create and not path.exists():
        if not path.parent.is_dir():
            raise StoreError(f"the folder {path.parent} does not exist")
        return
    if path.exists() and not path.is_file():
        raise StoreError("this is not a regular file")
    with path.open("rb") as file:
        header = file.read(100)
    if not header:
        return
    if (
        not header.startswith(b"SQLite format 3\0")
        or int.from_bytes(header[68:72], "big") != APPLICATION_ID
    ):
        raise StoreError("this is not a gpu-rcpsp results file; it was left untouched")
    if (version := int.from_bytes(header[60:64], "big")) > FORMAT_VERSION:
        raise StoreError(
            f"its format version {version} is newer than this release's {FORMAT_VERSION}: "
            "upgrade gpu-rcpsp; the file was left untouched"
        )
