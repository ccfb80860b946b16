"""The runs on which two sweeps differ."""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

from ..reading import Reader, StoredRun
from .labels import run_label


class Verdict(NamedTuple):
    """`difference` is None for equal runs. A run that is not `shared` is in one file only."""

    run: str
    shared: bool
    difference: str | None


class _Outcome(NamedTuple):
    run: str
    makespan: int
    schedules: int
    starts: bytes


def compare(ours: Reader, theirs: Reader) -> Iterator[Verdict]:
    """Runs are matched by instance name and content, settings and seed: not by path or backend."""
    others = {_identity(run): _outcome(run) for run in theirs.runs()}
    unmatched = set(others)
    for run in ours.runs():
        own, other = _outcome(run), others.get(_identity(run))
        unmatched.discard(_identity(run))
        if other is None:
            yield Verdict(own.run, False, f"only in {ours.path}")
        elif own.makespan != other.makespan:
            yield Verdict(own.run, True, f"makespan {own.makespan} against {other.makespan}")
        elif own.schedules != other.schedules:
            yield Verdict(own.run, True, f"{own.schedules} schedules against {other.schedules}")
        else:
            yield Verdict(
                own.run, True, None if own.starts == other.starts else "other start times"
            )
    for identity, other in others.items():
        if identity in unmatched:
            yield Verdict(other.run, False, f"only in {theirs.path}")


def _identity(run: StoredRun) -> tuple[object, ...]:
    return tuple(
        run[name] for name in ("name", "content_hash", "settings", "algorithm_version", "seed")
    )


def _outcome(run: StoredRun) -> _Outcome:
    digest = hashlib.sha256((run["starts"] + run["modes"]).encode()).digest()
    return _Outcome(run_label(run), run["makespan"], run["schedules"], digest)
