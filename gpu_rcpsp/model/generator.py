"""Seeded instances with the parameters of ProGen (Kolisch, Sprecher and Drexl, 1995)."""

import random
from collections.abc import Iterable

import numpy as np

from .feasibility import resource_use
from .instance import Instance
from .limits import (
    MAX_ACTIVITIES,
    MAX_BUDGETS,
    MAX_MODES,
    MAX_RESOURCES,
    MAX_TOTAL_DURATION,
    check_modes,
    real_number,
    whole_number,
)

_MOST_LINKS = 3  # predecessors or successors, as in PSPLIB
_MOST_DEMAND = 10  # as in PSPLIB
_FAILED_TRIES = 2000  # random arcs in a row, after which the network counts as full


def generate(
    activities: int = 120,
    *,
    resources: int = 4,
    network_complexity: float = 1.8,
    resource_factor: float = 0.5,
    resource_strength: float = 0.3,
    max_duration: int = 10,
    seed: int = 1,
    modes: int = 1,
    budgets: int = 0,
    budget_strength: float = 0.5,
) -> Instance:
    """A random instance, the same for the same arguments.

    `network_complexity` is the non-redundant arcs per node, counting source and sink; a network
    that cannot hold so many gets what fits. `resource_factor` is the mean share of the resources
    that an activity uses. `resource_strength` puts each capacity between the largest demand (0)
    and the peak use of the earliest-start schedule (1). Of several `modes`, the longer ask for
    less. `budget_strength` puts each of the `budgets` between the least and the most use.
    """
    n = whole_number("activities", activities, 1, MAX_ACTIVITIES)
    resources = whole_number("resources", resources, 0, MAX_RESOURCES)
    max_duration = whole_number("max_duration", max_duration, 1, MAX_TOTAL_DURATION // n)
    real_number("network_complexity", network_complexity, 1, 10)
    real_number("resource_factor", resource_factor, 0, 1)
    real_number("resource_strength", resource_strength, 0, 1)
    modes = whole_number("modes", modes, 1, MAX_MODES)
    budgets = whole_number("budgets", budgets, 0, MAX_BUDGETS)
    check_modes(n, modes, budgets)
    real_number("budget_strength", budget_strength, 0, 1)
    rng = random.Random(whole_number("seed", seed, 0, 2**63 - 1))

    arcs = _RandomNetwork(n, network_complexity, rng).arcs()
    demands = _in_modes(_demands(n, resources, resource_factor, rng), modes, rng)
    durations = np.sort(
        [[1 + int(rng.random() * max_duration) for _ in range(modes)] for _ in range(n)]
    )
    uses = _in_modes(_demands(n, budgets, 1, rng), modes, rng) if budgets else demands[:, :, :0]
    # Each activity's first mode asks for most, and its last for least.
    peak = _peak_use(durations[:, 0], demands[:, 0], arcs)
    capacities = _between(demands[:, -1].max(axis=0), peak, resource_strength)
    limits = _between(uses[:, -1].sum(axis=0), uses[:, 0].sum(axis=0), budget_strength)
    return Instance(
        durations.ravel(),
        demands.reshape(n * modes, resources),
        capacities,
        arcs,
        modes=[modes] * n,
        uses=uses.reshape(n * modes, budgets),
        budgets=limits,
        ids=range(2, n + 2),
        name=f"g{n}_{seed}",
    )


def _peak_use(
    durations: np.ndarray, demands: np.ndarray, arcs: list[tuple[int, int]]
) -> np.ndarray:
    """Of each resource, if every activity starts as early as its predecessors allow."""
    project = Instance(durations, demands, demands.max(axis=0), arcs)
    _, use = resource_use(project, project.heads)
    return np.asarray(use.max(axis=0))


def _between(least: np.ndarray, most: np.ndarray, strength: float) -> np.ndarray:
    return np.asarray(least + np.round(strength * (most - least)))


def _in_modes(
    amounts: np.typing.NDArray[np.int64], modes: int, rng: random.Random
) -> np.typing.NDArray[np.int64]:
    """[activity][mode][resource], falling from mode to mode. What is unused stays so."""
    more = [rng.randint(1, _MOST_DEMAND) for _ in range(amounts.size * (modes - 1))]
    drawn = np.array(more, np.int64).reshape(modes - 1, *amounts.shape)
    others = np.where(amounts > 0, drawn, 0)
    return np.sort([amounts, *others], axis=0)[::-1].transpose(1, 0, 2)


def _demands(
    n: int, resources: int, factor: float, rng: random.Random
) -> np.typing.NDArray[np.int64]:
    """Every activity uses a resource, if the factor allows as many uses as activities."""
    uses = round(factor * n * resources)
    first = [j * resources + rng.randrange(resources) for j in range(n)] if uses >= n else []
    others = sorted(set(range(n * resources)).difference(first))
    cells = first + rng.sample(others, uses - len(first))
    demands = np.zeros(n * resources, np.int64)
    demands[cells] = [rng.randint(1, _MOST_DEMAND) for _ in cells]
    return demands.reshape(n, resources)


class _RandomNetwork:
    """Arcs run from lower to higher numbers. A few activities begin it, and as many end it."""

    def __init__(self, n: int, complexity: float, rng: random.Random) -> None:
        self._before: list[list[int]] = [[] for _ in range(n)]
        self._after: list[list[int]] = [[] for _ in range(n)]
        self._most = max(_MOST_LINKS, int(complexity * 1.5))
        self._n = n
        self._ends = max(1, min(_MOST_LINKS, n // 3))
        self._rng = rng
        self._give_predecessors()
        self._give_successors()
        if n > 1:
            self._fill_up(round(complexity * (n + 2)))

    def arcs(self) -> list[tuple[int, int]]:
        return [(i, j) for i, successors in enumerate(self._after) for j in successors]

    def _give_predecessors(self) -> None:
        for j in range(self._ends, self._n):
            end = min(j, self._n - self._ends)
            self._link_one((self._rng.randrange(end), j) for _ in range(_FAILED_TRIES))

    def _give_successors(self) -> None:
        for i in range(self._n - self._ends):
            if not self._after[i]:
                begin = max(i + 1, self._ends)
                self._link_one(
                    (i, self._rng.randrange(begin, self._n)) for _ in range(_FAILED_TRIES)
                )

    def _fill_up(self, wanted: int) -> None:
        """`wanted` counts the arcs from the source and to the sink too."""
        dummy_arcs = self._before.count([]) + self._after.count([])
        for _ in range(wanted - dummy_arcs - len(self.arcs())):
            if not self._link_one(self._random_pair() for _ in range(_FAILED_TRIES)):
                break

    def _random_pair(self) -> tuple[int, int]:
        return self._rng.randrange(self._n - self._ends), self._rng.randrange(self._ends, self._n)

    def _link_one(self, pairs: Iterable[tuple[int, int]]) -> bool:
        """Adds the first of these arcs that can be added, and tells whether there was one."""
        return any(i < j and self._link(i, j) for i, j in pairs)

    def _link(self, i: int, j: int) -> bool:
        """Adds the arc, unless it would be redundant or make another one so."""
        if len(self._after[i]) >= self._most or len(self._before[j]) >= self._most:
            return False
        earlier = _reach(i, self._before)
        later = _reach(j, self._after)
        if i in _reach(j, self._before) or any(
            earlier.intersection(self._before[k]) for k in later
        ):
            return False
        self._after[i].append(j)
        self._before[j].append(i)
        return True


def _reach(start: int, links: list[list[int]]) -> set[int]:
    found = {start}
    queue = [start]
    for node in queue:
        for other in links[node]:
            if other not in found:
                found.add(other)
                queue.append(other)
    return found
