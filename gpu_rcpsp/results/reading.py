"""Reading a results file, also while a sweep writes to it."""

import sqlite3
from collections.abc import Iterator

from ..model.instance import Instance
from .database import Database
from .schema import unpacked

_PAGE = 256


class Reader(Database):
    def devices(self) -> list[sqlite3.Row]:
        with self._errors():
            return self._db.execute("SELECT DISTINCT backend, device FROM runs").fetchall()

    def instance(self, instance_id: int) -> Instance:
        with self._errors():
            (row,) = self._db.execute(
                "SELECT * FROM instances WHERE id = ?", [instance_id]
            ).fetchall()
            return unpacked(row["content"], row["name"], row["path"])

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
        after = [0, 0, 0]
        while True:
            with self._errors():
                page = self._db.execute(query, after).fetchall()
            if not page:
                return
            yield from page
            after = [page[-1][name] for name in ("instance_id", "settings_id", "seed")]
