"""Reading a results file, also while a sweep writes to it. An older format stays as it is."""

import json
from collections.abc import Iterator, Sequence
from sqlite3 import Row
from typing import NamedTuple

from ..boundaries import JsonObject
from ..formats.archives import natural_key
from ..model.instance import Instance
from .database import Database
from .schema import ADDED_COLUMNS, NO_SCHEDULE, unpacked

_PAGE = 256  # runs in one query


class StoredInstance(NamedTuple):
    """All that a file says of an instance, but for its content."""

    id: int
    name: str
    path: str
    location: str
    folder: str
    content_hash: str
    critical_path: int


class StoredRun(NamedTuple):
    """A run without a schedule has neither a makespan nor a lower bound."""

    instance: StoredInstance
    makespan: int | None
    lower_bound: int | None
    settings_id: int
    settings: str  # JSON
    algorithm_version: int
    seed: int
    schedules: int
    seconds: float
    stop: str
    mean: float | None  # of the makespans, under uncertain durations
    # A summary has no use for the rest.
    generations: int = 0
    backend: str = ""
    device: str = ""
    package_version: str = ""
    starts: str = "[]"  # JSON
    history: bytes = b""
    modes: str = ""  # JSON, or nothing in a single-mode project
    risk: str = ""  # JSON, or nothing without a distribution

    @property
    def score(self) -> float | None:
        """The makespan by which runs are compared."""
        return self.makespan if self.mean is None else self.mean

    def start_times(self) -> list[int]:
        return list(json.loads(self.starts))

    def mode_numbers(self) -> list[int] | None:
        return list(json.loads(self.modes)) if self.modes else None


class Reader(Database):
    def _rows(self, query: str, *arguments: object) -> list[Row]:
        with self._errors():
            return self._db.execute(query, arguments).fetchall()

    def devices(self) -> list[Row]:
        return self._rows("SELECT DISTINCT backend, device FROM runs WHERE backend != ''")

    def has_any(self, column: str) -> bool:
        """Whether any run has `modes`, or a `risk`."""
        return bool(self._rows(f"SELECT 1 FROM runs WHERE {self._spelled([column])} != '' LIMIT 1"))

    def instances(self) -> list[StoredInstance]:
        """By folder and name, in natural order."""
        rows = self._rows(f"SELECT {', '.join(StoredInstance._fields)} FROM instances")
        instances = map(StoredInstance._make, rows)
        return sorted(instances, key=lambda own: (natural_key(own.folder), natural_key(own.name)))

    def content(self, instance_id: int) -> JsonObject:
        """The arguments of an instance, which are far quicker to get than the instance."""
        query = "SELECT content, name, path FROM instances WHERE id = ?"
        ((content, name, path),) = self._rows(query, instance_id)
        with self._errors():
            return unpacked(content) | {"name": name, "path": path}

    def instance(self, instance_id: int) -> Instance:
        return Instance(**self.content(instance_id))

    def runs(self, only_figures: bool = False) -> Iterator[StoredRun]:
        """Every run, by instance, settings and seed.

        `only_figures` leaves out what a summary has no use for, such as the schedule.
        """
        names = StoredRun._fields
        columns = self._spelled(names[1 : names.index("generations") if only_figures else None])
        query = f"""
            SELECT {columns} FROM runs JOIN settings ON settings.id = settings_id
            WHERE instance_id = ? AND (settings_id, seed) > (?, ?)
            ORDER BY settings_id, seed LIMIT {_PAGE}"""
        for instance in self.instances():
            yield from self._runs_of(instance, query)

    def _runs_of(self, instance: StoredInstance, query: str) -> Iterator[StoredRun]:
        """It reads a page at a time, so that a slow reader never keeps a sweep from writing."""
        after = 0, 0
        while True:
            page = self._rows(query, instance.id, *after)
            for row in page:
                run = StoredRun(instance, *row)
                if run.makespan == NO_SCHEDULE:
                    run = run._replace(makespan=None, lower_bound=None)
                yield run
            if len(page) < _PAGE:
                return
            after = page[-1]["settings_id"], page[-1]["seed"]

    def _spelled(self, columns: Sequence[str]) -> str:
        """For a query. Those that this file's format lacks are constants."""
        with self._errors():
            version = self._version()
        lacking: dict[str, str] = {}
        for since, added in ADDED_COLUMNS.items():
            lacking |= added if since > version else {}
        return ", ".join(lacking.get(name, name) for name in columns)
