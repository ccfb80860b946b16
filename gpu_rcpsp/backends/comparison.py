"""A quick comparison of a backend with another, against silently wrong results."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..errors import BackendError
from ..model.arguments import Arguments
from ..model.instance import Instance
from ..model.uncertainty.sampling import sample_durations
from ..model.uncertainty.ticks import Ticks
from .base import Population
from .layout.decoding import DECODERS, POLICIES, Decoding

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .base import Backend

# For each pair. It gives some activities more predecessors than a record holds.
_ARC_CHANCE = 0.08
# Small, because the reference backend runs every row on every scenario in plain Python.
_POLICY_ACTIVITIES = 12
_POLICY_SCENARIOS = 3
_POLICY_ROWS = 2


def random_rows(instance: Instance, decoding: Decoding, count: int, seed: int = 0) -> np.ndarray:
    """A population of random genes, or of random precedence-feasible lists."""
    rng = np.random.default_rng(seed)
    if decoding.has_genes:
        return rng.random((count, decoding.width(instance)), dtype=np.float32)
    before, after = instance.precedences.T
    keys = rng.random((len(instance), count)) + 1e-9
    for j in instance.parts.flat.order:
        keys[j] += keys[before[after == j]].max(axis=0, initial=0)
    lists = keys.argsort(axis=0).T
    if instance.has_modes:
        table = instance.parts.modes
        slots = table.numbers[table.slots()]
        chosen = np.take_along_axis(slots, rng.integers(len(slots), size=lists.shape), axis=0)
        lists = np.hstack([lists, chosen])
    return np.ascontiguousarray(lists, np.int32)


def compare(
    backend: Backend, trusted: Backend, rows: int = 3, size: int = 40, modes: int = 1
) -> None:
    """Raises unless every decoder agrees, on both kinds of profile."""
    decodings = [Decoding(decoder, improve=1) for decoder in DECODERS]
    for instance in _trial_instances(size, modes):
        compare_decodings(backend, trusted, instance, None, decodings, rows)


def compare_on_scenarios(backend: Backend, trusted: Backend) -> None:
    """Raises unless both policies agree, by events and on a profile."""
    decodings = [Decoding(decoder) for decoder in POLICIES]
    for instance in _trial_instances(_POLICY_ACTIVITIES, modes=1):
        ticks = Ticks.of(instance, sample_durations(instance, _POLICY_SCENARIOS, "U2"))
        compare_decodings(backend, trusted, instance, ticks, decodings, _POLICY_ROWS)


def compare_decodings(
    backend: Backend,
    trusted: Backend,
    instance: Instance,
    ticks: Ticks | None,
    decodings: list[Decoding],
    rows: int,
) -> None:
    """Raises unless both backends give the same outputs for so many random rows."""
    ours = backend.load(instance, ticks)
    theirs = trusted.load(instance, ticks)
    for decoding in decodings:
        population = random_rows(instance, decoding, rows)
        (found,) = backend.evaluate([Population(ours, population)], decoding, True)
        (expected,) = trusted.evaluate([Population(theirs, population)], decoding, True)
        if not all(map(np.array_equal, found.outputs.wanted(), expected.outputs.wanted())):
            raise BackendError(
                f"{backend.name} on {backend.device} disagrees with the {trusted.name} "
                f"backend on the {decoding.decoder} decoder{' with scenarios' if ticks else ''}"
            )


def _trial_instances(n: int, modes: int) -> Iterator[Instance]:
    """One with small numbers, for time slots, and one with large ones, for breakpoints."""
    rng = np.random.default_rng(0)
    arcs = np.argwhere(np.triu(rng.random((n, n)) < _ARC_CHANCE, 1))
    for longest, capacity in (10, 12), (5000, 10**6):
        demands = rng.integers(0, capacity * 2 // 3, (n * modes, 3))
        durations = rng.integers(0, longest, n * modes)
        choices = Arguments()
        if modes > 1:
            choices = Arguments(modes=[modes] * n, uses=demands[:, :1], budgets=[n])
        project = Arguments(
            durations=durations, demands=demands, capacities=[capacity] * 3, precedences=arcs
        )
        yield Instance(**project | choices)
