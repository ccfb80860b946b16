"""Reading a results file, also while a sweep writes to it. An older format stays as it is."""

from collections.abc import Iterator
from sqlite3 import Row
from typing import Any

from ..formats.archives import natural_key
from ..model.instance import Instance
from .database import Database
from .schema import LATER_COLUMNS, NO_SCHEDULE, unpacked

_PAGE = 256
_FIGURES = "settings_id, seed, makespan, lower_bound, schedules, seconds, stop"
_UNSOLVED = {"makespan": None, "lower_bound": None}
# The columns of a run, of its instance but for the content, and of its settings.
StoredRun = dict[str, Any]


class Reader(Database):
    def _rows(self, query: str, *arguments: object) -> list[Row]:
        with self._errors():
            return self._db.execute(query, arguments).fetchall()

    def devices(self) -> list[Row]:
        return self._rows("SELECT DISTINCT backend, device FROM runs WHERE backend != ''")

    def instances(self) -> list[dict[str, Any]]:
        """By folder and name, in natural order."""
        columns = "id AS instance_id, name, path, location, folder, content_hash, critical_path"
        rows = map(dict, self._rows(f"SELECT {columns} FROM instances"))
        return sorted(rows, key=lambda row: (natural_key(row["folder"]), natural_key(row["name"])))

    def content(self, instance_id: int) -> dict[str, Any]:
        """The arguments of an instance, which are far quicker to get than the instance."""
        query = "SELECT content, name, path FROM instances WHERE id = ?"
        ((content, name, path),) = self._rows(query, instance_id)
        with self._errors():
            return unpacked(content) | {"name": name, "path": path}

    def instance(self, instance_id: int) -> Instance:
        return Instance(**self.content(instance_id))

    def runs(self, only_figures: bool = False) -> Iterator[StoredRun]:
        """Every run, by instance, settings and seed.

        It reads a page at a time, so that a slow reader never keeps a sweep from writing.
        `only_figures` leaves out what a summary has no use for, such as the schedule.
        """
        query = f"""
            SELECT {_FIGURES if only_figures else "runs.*"}, settings, algorithm_version
            FROM runs JOIN settings ON settings.id = settings_id
            WHERE instance_id = ? AND (settings_id, seed) > (?, ?)
            ORDER BY settings_id, seed LIMIT {_PAGE}"""
        for instance in self.instances():
            after: tuple[int, int] | None = 0, 0
            common = LATER_COLUMNS | instance
            while after:
                page = self._rows(query, instance["instance_id"], *after)
                columns = page[0].keys() if page else []
                for row in page:
                    run = common.copy()
                    run.update(zip(columns, row))
                    yield run | _UNSOLVED if run["makespan"] == NO_SCHEDULE else run
                after = (page[-1]["settings_id"], page[-1]["seed"]) if len(page) == _PAGE else None
