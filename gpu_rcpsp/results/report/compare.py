"""The runs on which two sweeps differ."""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

from ..reading import Reader, StoredRun
from .labels import run_label


class ComparedRun(NamedTuple):
    """`difference` is None for equal runs. A run that is not `shared` is in one file only."""

    run: str
    shared: bool
    difference: str | None


class _Outcome(NamedTuple):
    run: str
    makespan: int | None
    schedules: int
    starts: bytes
    mean: float | None


def compare(ours: Reader, theirs: Reader) -> Iterator[ComparedRun]:
    """Runs are matched by instance name and content, settings and seed: not by path or backend."""
    others = {_identity(run): _outcome(run) for run in theirs.runs()}
    unmatched = set(others)
    for run in ours.runs():
        own = _outcome(run)
        identity = _identity(run)
        other = others.get(identity)
        unmatched.discard(identity)
        if other is None:
            yield ComparedRun(own.run, False, f"only in {ours.path}")
        else:
            yield ComparedRun(own.run, True, _difference(own, other))
    for identity, other in others.items():
        if identity in unmatched:
            yield ComparedRun(other.run, False, f"only in {theirs.path}")


def _difference(own: _Outcome, other: _Outcome) -> str | None:
    if own.makespan != other.makespan:
        return f"makespan {own.makespan} against {other.makespan}"
    if own.mean != other.mean:
        return f"mean makespan {own.mean} against {other.mean}"
    if own.schedules != other.schedules:
        return f"{own.schedules} schedules against {other.schedules}"
    return None if own.starts == other.starts else "other start times"


def _identity(run: StoredRun) -> tuple[object, ...]:
    instance = run.instance
    return instance.name, instance.content_hash, run.settings, run.algorithm_version, run.seed


def _outcome(run: StoredRun) -> _Outcome:
    digest = hashlib.sha256((run.starts + run.modes).encode()).digest()
    return _Outcome(run_label(run), run.makespan, run.schedules, digest, run.mean)
