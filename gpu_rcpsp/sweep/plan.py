"""From paths, seeds and settings to the tasks: the runs that a results file does not hold yet."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple

from ..formats.archives import estimate_count, walk
from ..formats.table.options import ReadOptions
from ..model.instance import Instance
from ..pickles import public
from ..results.recorder import Recorder, Stored
from ..results.writing import NewInstance, RunKey
from ..search.settings import Settings
from .files import File, Unusable, read_all

# Files are read ahead until they have so many activities, which is some thirty of J120.
_ACTIVITIES_AHEAD = 4000


class Task(NamedTuple):
    key: RunKey
    instance: Instance
    settings: Settings


class _Found(NamedTuple):
    instance: Instance
    stored: Stored


_LookedUp = _Found | Unusable


@public
@dataclass
class Tally:
    """How a sweep is going, or how it went. `errors` name the broken files and failed runs."""

    total: int = 0
    completed: int = 0
    resumed: int = 0
    failed: int = 0
    instances: int = 0
    skipped_files: int = 0
    errors: list[str] = field(default_factory=list)
    # Of the completed runs, those that have no feasible schedule, with proof or without.
    infeasible: int = 0
    none_found: int = 0
    backends: tuple[str, ...] = ()  # that have made the completed runs


@dataclass(frozen=True)
class Sweep:
    """What a user has asked for."""

    paths: Sequence[str | os.PathLike[str]]
    grid: Sequence[Settings]
    seeds: Sequence[int]
    reading: ReadOptions

    def tasks(
        self, recorder: Recorder, tally: Tally, changed: Callable[[], None], helpers: int
    ) -> Generator[Task, None, None]:
        """Reads a file shortly before its runs are due, so `tally.total` starts as an estimate."""
        per_file = len(self.grid) * len(self.seeds)
        expected_files = estimate_count(self.paths)
        settings_ids = [
            recorder.settings_id(own.as_dict(), own.algorithm.version) for own in self.grid
        ]
        files = read_all(walk(self.paths), self.reading, helpers)
        for seen, file in enumerate(_prepared(files, recorder, helpers), 1):
            _count(file, tally)
            tally.total = per_file * (tally.instances + max(expected_files - seen, 0))
            if isinstance(file, _Found):
                yield from self._missing_runs(file, settings_ids, tally)
            changed()
        tally.total = per_file * tally.instances

    def _missing_runs(self, found: _Found, settings_ids: list[int], tally: Tally) -> Iterator[Task]:
        instance, stored = found
        for settings_id, settings in zip(settings_ids, self.grid):
            for seed in self.seeds:
                if (settings_id, seed) in stored.runs:
                    tally.resumed += 1
                else:
                    yield Task(RunKey(stored.instance_id, settings_id, seed), instance, settings)


def _count(file: _LookedUp, tally: Tally) -> None:
    if isinstance(file, _Found):
        tally.instances += 1
    elif file.error:
        tally.errors.append(file.error)
    else:
        tally.skipped_files += 1


def _prepared(files: Iterator[File], recorder: Recorder, helpers: int) -> Iterator[_LookedUp]:
    """Takes some files at a time through each step, whose code so stays in the processor's caches.

    Helper threads work out the lower bounds, which needs no GIL, while the first runs begin.
    """
    with ThreadPoolExecutor(max(helpers, 1)) as pool:
        for group in _groups(files):
            found = _looked_up(group, recorder)
            yield from pool.map(_with_bound, found) if helpers else list(map(_with_bound, found))


def _looked_up(group: list[File], recorder: Recorder) -> list[_LookedUp]:
    answers = iter(recorder.look_up([file for file in group if isinstance(file, NewInstance)]))
    return [
        _Found(file.instance, next(answers)) if isinstance(file, NewInstance) else file
        for file in group
    ]


def _with_bound(found: _LookedUp) -> _LookedUp:
    """An instance keeps its lower bound. One with stored runs may never need it."""
    if isinstance(found, _Found) and not found.stored.runs:
        _ = found.instance.lower_bound
    return found


def _groups(files: Iterator[File]) -> Iterator[list[File]]:
    group: list[File] = []
    activities = 0
    for file in files:
        group.append(file)
        activities += len(file.instance) if isinstance(file, NewInstance) else 1
        if activities >= _ACTIVITIES_AHEAD:
            yield group
            group = []
            activities = 0
    if group:
        yield group
