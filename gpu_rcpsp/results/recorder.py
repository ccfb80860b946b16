"""Commits a sweep's finished runs in groups, on a thread of its own."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from itertools import count
from typing import NamedTuple

from .database import DiskFull
from .writing import NewInstance, Outcome, RunKey, Writer

# With the commit's own time, this keeps what a kill can lose within a second.
COMMIT_SECONDS = 0.4


class Stored(NamedTuple):
    """What a file holds of an instance."""

    instance_id: int
    runs: set[tuple[int, int]]  # their settings' ids and their seeds


class Recorder:
    """An instance that the file lacks has a negative id here, and is stored with its first run."""

    def __init__(self, store: Writer) -> None:
        self._store = store
        self._numbers = count(-1, -1)
        self._new: dict[int, NewInstance] = {}
        self._stored_as: dict[int, int] = {}
        self._waiting: dict[RunKey, Outcome] = {}
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._fault: BaseException | None = None
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def settings_id(self, settings: dict[str, object], algorithm_version: int) -> int:
        return self._store.settings_id(settings, algorithm_version)

    def look_up(self, found: Sequence[NewInstance]) -> list[Stored]:
        known = self._store.known_contents([instance for instance, _ in found])
        return [self._look_up(one, one.instance.content_hash in known) for one in found]

    def _look_up(self, found: NewInstance, may_be_stored: bool) -> Stored:
        number = self._store.instance_id(*found) if may_be_stored else None
        if number is not None:
            return Stored(number, self._store.runs_of(number))
        number = next(self._numbers)
        self._new[number] = found
        return Stored(number, set())

    def add(self, outcomes: Mapping[RunKey, Outcome]) -> None:
        """Raises what an earlier commit has met."""
        with self._lock:
            self._waiting.update(outcomes)
        if self._fault:
            raise self._fault

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self.add({})

    def _work(self) -> None:
        try:
            while not self._closing.wait(COMMIT_SECONDS):
                self._commit()
            self._commit()
        except BaseException as cause:
            self._fault = cause

    def _commit(self) -> None:
        with self._lock:
            outcomes = self._waiting
            self._waiting = {}
        if outcomes:
            self._add(list(outcomes.items()))

    def _add(self, runs: list[tuple[RunKey, Outcome]]) -> None:
        numbers = dict.fromkeys(key.instance_id for key, _ in runs)
        new = {number: self._new[number] for number in numbers if number in self._new}
        try:
            self._store.add(dict(runs), new, self._stored_as)
        except DiskFull:
            if len(runs) == 1:
                raise
            self._add(runs[: len(runs) // 2])  # Whatever still fits is kept.
            self._add(runs[len(runs) // 2 :])
        else:
            for number in new:
                del self._new[number]
