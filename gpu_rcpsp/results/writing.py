"""Adding settings, instances and runs to a results file."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from itertools import chain, repeat, starmap
from typing import NamedTuple

import numpy as np

from .._version import __version__
from ..boundaries import JsonObject
from ..model.instance import Instance
from ..search.result import Result
from ..search.run import Results
from .database import Database
from .schema import NO_SCHEDULE, json_of, packed, packed_histories

_MOST_PARAMETERS = 999  # of a statement, in SQLite before 3.32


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
    mean: float | None = None
    risk: str = ""

    @classmethod
    def of(cls, result: Result) -> Outcome:
        """A policy's search has only estimates on its way, and so no history."""
        risk = result.risk
        (history,) = packed_histories(np.array(result.history), np.array([len(result.history)]))
        return cls(
            result.makespan,
            result.lower_bound,
            result.schedules,
            result.generations,
            result.stop,
            result.seconds,
            result.backend,
            result.device,
            __version__,
            json_of(result.starts),
            b"" if risk else history,
            "" if result.modes is None else json_of(result.modes),
            risk.mean if risk else None,
            json.dumps(risk.as_dict(), separators=(",", ":")) if risk else "",
        )

    @classmethod
    def of_each(cls, results: Results) -> list[Outcome]:
        """One for each row. That of a failure is void."""
        generations, schedules, makespans = results.ends.T.tolist()
        columns = (
            makespans,
            repeat(results.lower_bound),
            schedules,
            generations,
            results.stops,
            results.seconds,
            repeat(results.backend),
            repeat(results.device),
            repeat(__version__),
            map(json_of, results.starts),
            packed_histories(results.history, results.history_sizes),
            repeat("") if results.modes is None else map(json_of, results.modes),
        )
        return list(starmap(cls, zip(*columns)))

    @classmethod
    def without_schedule(cls, stop: str) -> Outcome:
        return cls(NO_SCHEDULE, 0, 0, 0, stop, 0.0, "", "", __version__, "[]", b"", "[]")


class Writer(Database):
    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path, create=True)

    def settings_id(self, settings: JsonObject, algorithm_version: int) -> int:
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

    def known_contents(self, instances: Sequence[Instance]) -> set[str]:
        """Those of their content hashes that a stored instance has."""
        hashes = [instance.content_hash for instance in instances]
        query = "SELECT content_hash FROM instances WHERE content_hash IN ({})"
        known: set[str] = set()
        with self._errors():
            for first in range(0, len(hashes), _MOST_PARAMETERS):
                some = hashes[first : first + _MOST_PARAMETERS]
                found = self._db.execute(query.format(", ".join("?" * len(some))), some)
                known.update(row[0] for row in found)
        return known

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
        with self._errors(), self._transaction():
            stored_as |= self._add_instances(new, contents)
            rows = [
                (None, stored_as.get(number, number), *rest, *outcome)
                for (number, *rest), outcome in outcomes.items()
            ]
            self._insert("INSERT OR IGNORE INTO runs", rows)

    def _add_instances(
        self, new: Mapping[int, NewInstance], contents: Mapping[int, bytes]
    ) -> dict[int, int]:
        """Returns their real ids. One that is stored already keeps its id."""
        known = self.known_contents([instance for instance, _ in new.values()])
        last_id = self._db.execute("SELECT max(id) FROM instances").fetchone()[0] or 0
        ids: dict[int, int] = {}
        rows: list[tuple[object, ...]] = []
        for number, (instance, location) in new.items():
            if instance.content_hash in known:
                self._insert("INSERT INTO instances", rows)  # Its twin may be among them.
                rows.clear()
                stored = self.instance_id(instance, location)
                if stored is not None:
                    ids[number] = stored
                    continue
            known.add(instance.content_hash)
            last_id += 1
            ids[number] = last_id
            names = location, instance.path, os.path.dirname(location), instance.name
            figures = instance.content_hash, instance.critical_path, contents[number]
            rows.append((last_id, *names, *figures))
        self._insert("INSERT INTO instances", rows)
        return ids

    def _insert(self, command: str, rows: Sequence[Sequence[object]]) -> None:
        """Many rows to a statement. Each statement lets go of the GIL, and getting that back from
        a busy sweep takes longer than the statement."""
        if not rows:
            return
        blanks = f"({', '.join('?' * len(rows[0]))})"
        at_once = _MOST_PARAMETERS // len(rows[0])
        for first in range(0, len(rows), at_once):
            some = rows[first : first + at_once]
            statement = f"{command} VALUES {', '.join([blanks] * len(some))}"
            self._db.execute(statement, list(chain.from_iterable(some)))
