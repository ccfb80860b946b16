"""From paths, seeds and a grid of settings to the runs that a store does not hold yet."""

from __future__ import annotations

import itertools
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from ..errors import InputError, InstanceError
from ..formats import NotAnInstance, load
from ..formats.archives import ARCHIVE_ERRORS, Member, estimate_count, walk
from ..formats.table.options import ReadOptions
from ..formats.text import blame, printable_path
from ..model.instance import Instance
from ..pickles import public
from ..results.recorder import Recorder
from ..results.writing import NewInstance, RunKey
from ..search.budget import Budget
from ..search.control import never
from ..search.planner import Planner
from ..search.run import Run
from ..search.settings import Settings, has_option
from ..search.user_function import UserFunction

# Prose may quote enough of a format to pass for a broken instance.
_PROSE = re.compile(r"(^|/)readme[^/]*$|\.(md|rst|html|log)$", re.IGNORECASE)
_ACTIVITIES_AHEAD = 4000


_File = NewInstance | str | None


class Task(NamedTuple):
    key: RunKey
    instance: Instance
    settings: Settings

    def start(self, planner: Planner, is_cancelled: Callable[[], bool] = never) -> Run:
        return Run(planner, self.instance, self.settings, self.key.seed, is_cancelled=is_cancelled)


class _Found(NamedTuple):
    instance: Instance
    number: int
    stored: set[tuple[int, int]]


_LookedUp = _Found | str | None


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
    # Of the completed runs, those in which no schedule keeps the budgets, with proof or without.
    infeasible: int = 0
    none_found: int = 0


def expand_grid(grid: Mapping[str, Any]) -> list[Settings]:
    """Every combination of the listed values. An option goes to the algorithms that have it."""
    axes: dict[str, list[Any]] = {
        name: list(v) if isinstance(v, list | tuple | range) else [v] for name, v in grid.items()
    }
    for name, values in axes.items():
        if not values:
            raise InputError(f"the grid has no value for {name}")
    algorithms = axes.pop("algorithm", ["memetic"])
    budget = {field.name for field in fields(Budget)}
    owners = {name: [a for a in algorithms if has_option(a, name)] for name in set(axes) - budget}
    combinations = []
    for algorithm in algorithms:
        # An option that no algorithm has stays, and is refused by name.
        own = [name for name in axes if algorithm in (owners.get(name) or algorithms)]
        for chosen in itertools.product(*map(axes.__getitem__, own)):
            combinations.append(Settings.of(algorithm, **dict(zip(own, chosen))))
    functions = {
        (one.name, one.load()) for s in combinations if isinstance(one := s.algorithm, UserFunction)
    }
    for name, count in Counter(name for name, _ in functions).items():
        if count > 1:
            raise InputError(f"{count} functions are named {name}: tell them apart by an option")
    return list(dict.fromkeys(combinations))


@dataclass(frozen=True)
class Plan:
    paths: Sequence[str | os.PathLike[str]]
    grid: Sequence[Settings]
    seeds: Sequence[int]
    reading: ReadOptions

    def tasks(
        self, recorder: Recorder, tally: Tally, changed: Callable[[], None], helpers: int
    ) -> Iterator[Task]:
        """Reads a file shortly before its runs are due, so `tally.total` starts as an estimate."""
        per_file, expected = len(self.grid) * len(self.seeds), estimate_count(self.paths)
        numbered = [(recorder.settings_id(s.as_dict(), s.algorithm.version), s) for s in self.grid]
        for seen, found in enumerate(_prepared(self._read_all(), recorder, helpers), 1):
            tally.instances += isinstance(found, _Found)
            tally.total = per_file * (tally.instances + max(expected - seen, 0))
            if found is None:
                tally.skipped_files += 1
            elif isinstance(found, str):
                tally.errors.append(found)
            else:
                for (settings_id, settings), seed in _pairs(numbered, self.seeds):
                    if (settings_id, seed) in found.stored:
                        tally.resumed += 1
                    else:
                        yield Task(
                            RunKey(found.number, settings_id, seed), found.instance, settings
                        )
            changed()
        tally.total = per_file * tally.instances

    def _read_all(self) -> Iterator[_File]:
        """For each file its instance, or its error, or None if it was never meant as one."""
        for member in walk(self.paths):
            try:
                instance = self._read(member)
            except InstanceError as cause:
                is_other = isinstance(cause, NotAnInstance) or _PROSE.search(member.path)
                yield None if is_other else str(cause)
            else:
                yield NewInstance(instance, printable_path(member.location))

    def _read(self, member: Member) -> Instance:
        with blame(member.path, InstanceError):
            try:
                with member.open() as stream:
                    return load(stream, member.path, self.reading)
            except ARCHIVE_ERRORS as cause:
                raise InstanceError(
                    f"cannot be read: {getattr(cause, 'strerror', None) or cause}"
                ) from None


def _prepared(files: Iterator[_File], recorder: Recorder, helpers: int) -> Iterator[_LookedUp]:
    """Takes some files at a time through each step, whose code so stays in the processor's caches.

    Helper threads work out the lower bounds, which needs no GIL, while the first runs begin.
    """
    with ThreadPoolExecutor(max(helpers, 1)) as pool:
        while group := _next_group(files):
            found = _looked_up(group, recorder)
            yield from pool.map(_with_bound, found) if helpers else list(map(_with_bound, found))


def _looked_up(group: list[_File], recorder: Recorder) -> list[_LookedUp]:
    answers = iter(recorder.look_up([file for file in group if isinstance(file, NewInstance)]))
    return [
        _Found(file.instance, *next(answers)) if isinstance(file, NewInstance) else file
        for file in group
    ]


def _with_bound(found: _LookedUp) -> _LookedUp:
    """An instance keeps its lower bound. One with stored runs may never need it."""
    if isinstance(found, _Found) and not found.stored:
        _ = found.instance.lower_bound
    return found


def _next_group(files: Iterator[_File]) -> list[_File]:
    group, activities = [], 0
    for file in files:
        group.append(file)
        activities += len(file.instance) if isinstance(file, NewInstance) else 1
        if activities >= _ACTIVITIES_AHEAD:
            break
    return group


def _pairs(settings: Iterable[Any], seeds: Sequence[int]) -> Iterator[tuple[Any, int]]:
    """Like `itertools.product`, which would hold every seed in memory."""
    return ((setting, seed) for setting in settings for seed in seeds)
