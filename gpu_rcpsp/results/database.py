"""The connection to a results file, and its errors."""

from __future__ import annotations

import os
import sqlite3
import threading
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TypeVar

from ..errors import InputError
from .schema import APPLICATION_ID, FORMAT_VERSION, MIGRATIONS

_BUSY_SECONDS = 60  # to wait for another process that is writing
_Self = TypeVar("_Self", bound="Database")


class StoreError(InputError):
    """A results file that cannot be opened, read or written."""


class DiskFull(StoreError):
    """Or so it seems: SQLite reports some full disks as errors of input or output."""


class Database:
    """Writing takes short transactions, so several sweeps may share a file. Threads may share this.

    The rollback journal is used, and not the write-ahead log, because the file must be whole by
    itself after a kill, and must work on a cluster's network file system.
    """

    def __init__(self, path: str | os.PathLike[str], create: bool = False) -> None:
        self.path = path
        self._lock = threading.RLock()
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
                    self._migrate()
                elif not self._version():
                    raise StoreError("the file is empty: no sweep has written to it")
            except BaseException:
                self.close()
                raise

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except (sqlite3.Error, OSError, StoreError, zlib.error) as cause:
            reason = getattr(cause, "strerror", None) or str(cause)
            if "readonly" in reason:
                reason = "the file is read-only, but a sweep or the recovery from a kill must write"
            if "disk" in reason and "image" not in reason:
                hint = "is the disk full? Finished runs are kept"
                raise DiskFull(f"{self.path}: {reason}; {hint}") from None
            raise StoreError(f"{self.path}: {reason}") from None

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        with self._db:
            yield

    def _version(self) -> int:
        return int(self._db.execute("PRAGMA user_version").fetchone()[0])

    def _migrate(self) -> None:
        """One transaction, so that a kill leaves the old format or the new."""
        with self._transaction():
            for version in range(self._version(), FORMAT_VERSION):
                for statement in MIGRATIONS[version].split(";"):
                    self._db.execute(statement)
                self._db.execute(f"PRAGMA user_version = {version + 1}")


def _check_header(path: Path, create: bool) -> None:
    if create and not path.exists():
        if not path.parent.is_dir():
            raise StoreError(f"the folder {path.parent} does not exist")
        return
    if path.exists() and not path.is_file():
        raise StoreError("this is not a regular file")
    if not path.stat().st_size:
        return
    application, version = _header(path)
    if application != APPLICATION_ID:
        raise StoreError("this is not a gpu-rcpsp results file; it was left untouched")
    if version > FORMAT_VERSION:
        raise StoreError(
            f"its format version {version} is newer than this release's {FORMAT_VERSION}: "
            "upgrade gpu-rcpsp; the file was left untouched"
        )


def _header(path: Path) -> tuple[int, ...]:
    """A file's application and version, or zeros if it is no database.

    An ordinary connection may write to a file merely on opening it, but an immutable one never.
    Nor will `open` do: closing any descriptor drops all of this process's POSIX locks on the file.
    """
    uri = f"{path.absolute().as_uri()}?mode=ro&immutable=1"
    with closing(sqlite3.connect(uri, uri=True)) as db:
        try:
            # This lets SQLite accept a file that is shorter than its header says, as in a commit.
            db.execute("PRAGMA writable_schema = ON")
            names = "application_id", "user_version"
            return tuple(db.execute(f"PRAGMA {name}").fetchone()[0] for name in names)
        except sqlite3.DatabaseError as cause:
            if "not a database" not in str(cause):
                raise
    return 0, 0
