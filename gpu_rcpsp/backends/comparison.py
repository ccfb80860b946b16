"""A quick comparison of a backend with another, against silently wrong results."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import BackendError
from ..model.instance import Instance
from .base import Population
from .layout import DECODERS, Decoding

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .base import Backend


def random_rows(instance: Instance, decoding: Decoding, count: int, seed: int = 0) -> NDArray[Any]:
    """A population of random genes, or of random precedence-feasible lists."""
    rng = np.random.default_rng(seed)
    if decoding.decoder != "list":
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
    rng, n = np.random.default_rng(0), size
    arcs = np.argwhere(np.triu(rng.random((n, n)) < 0.08, 1))
    for longest, capacity in (10, 12), (5000, 10**6):
        demands = rng.integers(0, capacity * 2 // 3, (n * modes, 3))
        choices: dict[str, Any] = {"modes": [modes] * n, "uses": demands[:, :1], "budgets": [n]}
        durations = rng.integers(0, longest, n * modes)
        instance = Instance(
            durations, demands, [capacity] * 3, arcs, **choices if modes > 1 else {}
        )
        loaded = [(side, side.load(instance)) for side in (backend, trusted)]
        for decoder in DECODERS:
            decoding = Decoding(decoder, improve=1)
            population = random_rows(instance, decoding, rows)
            ours, theirs = (
                side.evaluate([Population(on, population)], decoding, True)[0]
                for side, on in loaded
            )
            if not all(np.array_equal(own, theirs.arrays[k]) for k, own in ours.arrays.items()):
                raise BackendError(
                    f"{backend.name} on {backend.device} disagrees with the {trusted.name} "
                    f"backend on the {decoder} decoder"
                )
