"""From paths, seeds and a grid of settings to the runs that a store does not hold yet."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, NamedTuple

from ..errors import InputError, InstanceError
from ..formats import NotAnInstance, load
from ..formats.archives import ARCHIVE_ERRORS, Member, walk
from ..formats.text import blame, printable_path
from ..instance import Instance
from ..search.settings import ALGORITHMS, Settings, options_of
from .store import RunKey, Store

# Prose may quote enough of a format to pass for a broken instance.
_PROSE = re.compile(r"(^|/)readme[^/]*$|\.(md|rst|html|log)$", re.IGNORECASE)


class Task(NamedTuple):
    key: RunKey
    instance: Instance
    settings: Settings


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


def expand_grid(grid: Mapping[str, Any]) -> list[Settings]:
    """Every combination of the listed values. An option goes to the algorithms that have it."""
    axes: dict[str, list[Any]] = {
        name: list(v) if isinstance(v, list | tuple | range) else [v] for name, v in grid.items()
    }
    for name, values in axes.items():
        if not values:
            raise InputError(f"the grid has no value for {name}")
    algorithms = [name for name in axes.get("algorithm", ["memetic"]) if name in ALGORITHMS]
    shared = {option for name in algorithms for option in options_of(name)}
    combinations = []
    for combination in itertools.product(*axes.values()):
        chosen = dict(zip(axes, combination))
        algorithm = chosen.get("algorithm", "memetic")
        foreign = shared - set(options_of(algorithm)) if algorithm in ALGORITHMS else shared
        combinations.append(Settings.of(**{k: v for k, v in chosen.items() if k not in foreign}))
    return list(dict.fromkeys(combinations))


@dataclass(frozen=True)
class Plan:
    paths: Sequence[str | os.PathLike[str]]
    grid: Sequence[Settings]
    seeds: Sequence[int]
    capacities: Mapping[str, int] | None
    encoding: str | None

    def tasks(self, store: Store, tally: Tally, changed: Callable[[], None]) -> Iterator[Task]:
        """Reads a file only when its runs are due, so `tally.total` starts as an estimate."""
        per_file = len(self.grid) * len(self.seeds)
        tally.total = per_file * sum(1 for _ in walk(self.paths))
        numbered = [(store.settings_id(s.as_dict(), s.algorithm.version), s) for s in self.grid]
        for member in walk(self.paths):
            try:
                instance = self._read(member)
            except InstanceError as cause:
                if isinstance(cause, NotAnInstance) or _PROSE.search(member.path):
                    tally.skipped_files += 1
                else:
                    tally.errors.append(str(cause))
                tally.total -= per_file
            else:
                tally.instances += 1
                location = printable_path(member.location)
                number = store.instance_id(instance, location, str(PurePath(location).parent))
                for (settings_id, settings), seed in _pairs(numbered, self.seeds):
                    if store.has(key := RunKey(number, settings_id, seed)):
                        tally.resumed += 1
                    else:
                        yield Task(key, instance, settings)
            changed()

    def _read(self, member: Member) -> Instance:
        with blame(member.path, InstanceError):
            try:
                with member.open() as stream:
                    return load(stream, member.path, self.capacities, self.encoding, strict=False)
            except ARCHIVE_ERRORS as cause:
                raise InstanceError(
                    f"cannot be read: {getattr(cause, 'strerror', None) or cause}"
                ) from None


def _pairs(settings: Iterable[Any], seeds: Sequence[int]) -> Iterator[tuple[Any, int]]:
    """Like `itertools.product`, which would hold every seed in memory."""
    return ((setting, seed) for setting in settings for seed in seeds)
