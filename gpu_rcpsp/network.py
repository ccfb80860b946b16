"""Orders and longest paths of a precedence network."""

from collections.abc import Sequence

from .errors import InstanceError


def neighbours(
    count: int, arcs: Sequence[Sequence[int]]
) -> tuple[list[list[int]], list[list[int]]]:
    """Each activity's predecessors and successors."""
    predecessors: list[list[int]] = [[] for _ in range(count)]
    successors: list[list[int]] = [[] for _ in range(count)]
    for before, after in arcs:
        predecessors[after].append(before)
        successors[before].append(after)
    return predecessors, successors


def topological_order(
    predecessors: list[list[int]], successors: list[list[int]], ids: Sequence[str]
) -> list[int]:
    """An order with every activity after its predecessors. A cycle is named by `ids`."""
    pending = [len(before) for before in predecessors]
    order = [j for j, count in enumerate(pending) if not count]
    for j in order:
        for after in successors[j]:
            pending[after] -= 1
            if not pending[after]:
                order.append(after)
    if len(order) < len(pending):
        cycle = " -> ".join(ids[j] for j in _find_cycle(predecessors, pending))
        raise InstanceError(f"the precedences form a cycle: {cycle}")
    return order


def _find_cycle(predecessors: list[list[int]], pending: list[int]) -> list[int]:
    # An activity left pending has a pending predecessor, so walking backwards must loop.
    j = next(j for j, count in enumerate(pending) if count)
    steps: dict[int, int] = {}
    while j not in steps:
        steps[j] = len(steps)
        j = next(before for before in predecessors[j] if pending[before])
    return [j, *reversed(list(steps)[steps[j] :])]


def longest_paths(
    order: Sequence[int], earlier: list[list[int]], durations: list[int]
) -> list[int]:
    """Per activity, the longest chain of `earlier` activities plus its own duration."""
    length = [0] * len(durations)
    for j in order:
        length[j] = durations[j] + max([length[i] for i in earlier[j]], default=0)
    return length
