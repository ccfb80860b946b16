"""A sweep's results: one SQLite file, which alone is enough for every report."""

from __future__ import annotations

import json
import os
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from .. import __version__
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


class RunKey(NamedTuple):
    instance_id: int
    settings_id: int
    seed: int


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
        fields = [getattr(result, name) for name in cls._fields[:-2]]
        return cls._make(
            [*fields, __version__, json.dumps(result.starts.tolist(), separators=(",", ":"))]
        )


class Store:
    """Writing takes a short transaction per run, so several sweeps may share a file.

    The rollback journal is used, and not the write-ahead log, because the file must be whole by
    itself after a kill, and must work on a cluster's network file system.
    """

    def __init__(self, path: str | os.PathLike[str], create: bool = False) -> None:
        self.path = path
        with self._errors():
            _check_header(Path(path), create)
            # A reader opens for writing too, where it may, to roll back what a kill left.
            uri = f"{Path(path).absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
            self._db = sqlite3.connect(uri, _BUSY_SECONDS, isolation_level=None, uri=True)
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
            yield
        except (sqlite3.Error, OSError, StoreError, zlib.error) as cause:
            reason = getattr(cause, "strerror", None) or str(cause)
            hint = (
                "; is the disk full? Finished runs are kept"
                if "disk" in reason and "image" not in reason
                else ""
            )
            raise StoreError(f"{self.path}: {reason}{hint}") from None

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

    def instance_id(self, instance: Instance, location: str, folder: str) -> int:
        """An instance is the same one again if its content is, and its location or its path.

        So a sweep resumes from another working directory, and after its folder was moved.
        """
        content = {name: getattr(instance, name).tolist() for name in _CONTENT}
        content |= {name: getattr(instance, name) for name in _LABELS}
        query = """SELECT id FROM instances WHERE content_hash = ? AND name = ?
                   AND (location = ? OR path = ?) ORDER BY location = ? DESC"""
        key = instance.content_hash, instance.name, location, instance.path, location
        with self._errors(), self._transaction():
            if known := self._db.execute(query, key).fetchone():
                return int(known[0])
            packed = zlib.compress(json.dumps(content, separators=(",", ":")).encode())
            row = (
                location,
                instance.path,
                folder,
                instance.name,
                instance.content_hash,
                instance.critical_path,
                packed,
            )
            return (
                self._db.execute(
                    "INSERT INTO instances VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", row
                ).lastrowid
                or 0
            )

    def has(self, key: RunKey) -> bool:
        query = "SELECT 1 FROM runs WHERE instance_id = ? AND settings_id = ? AND seed = ?"
        with self._errors():
            return bool(self._db.execute(query, key).fetchall())

    def add(self, outcomes: Mapping[RunKey, Outcome]) -> None:
        """Commits runs that ended together. One that another writer has stored stays as it is."""
        values = ", ?" * (len(RunKey._fields) + len(Outcome._fields))
        rows = [(*key, *outcome) for key, outcome in outcomes.items()]
        with self._errors(), self._transaction():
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
