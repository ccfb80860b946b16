"""Adding settings, instances and runs to a results file."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Mapping
from operator import attrgetter
from typing import Any, NamedTuple

from .._version import __version__
from ..model.instance import Instance
from .database import Database
from .schema import NO_SCHEDULE, json_of, packed, packed_history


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
    history: bytes
    modes: str

    @classmethod
    def of(cls, result: Any) -> Outcome:
        modes = "" if result.modes is None else json_of(result.modes)
        schedule = json_of(result.starts), packed_history(result.history), modes
        return cls._make((*_FIGURES(result), __version__, *schedule))

    @classmethod
    def without_schedule(cls, stop: str) -> Outcome:
        return cls(NO_SCHEDULE, 0, 0, 0, stop, 0.0, "", "", __version__, "[]", b"", "[]")


_FIGURES = attrgetter(*Outcome._fields[:-4])


class Writer(Database):
    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path, create=True)

    def settings_id(self, settings: dict[str, Any], algorithm_version: int) -> int:
        key = json.dumps(settings, sort_keys=True), algorithm_version
        with self._errors(), self._transaction():
            query = "SELECT max(algorithm_version) FROM settings WHERE settings = ?"
            if self._db.execute(query, key[:1]).fetchone()[0] not in (None, algorithm_version):
                warnings.warn(
                    f"{self.path}: runs by another version of {settings['algorithm']} are kept, "
                    f"and version {algorithm_version} makes its own",
                    stacklevel=1,
                )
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
        contents = {number: packed(instance) for number, (instance, _) in new.items()}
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
