"""Whether any choice of modes fits the budgets: a knapsack problem, tackled in three ways."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .table import ModeTable

if TYPE_CHECKING:
    from numpy.typing import NDArray

_ROUNDS = 200
_MOST_CELLS = 4 * 10**6
_MOST_NODES = 20_000


class Verdict(NamedTuple):
    """The rows of modes that fit, or the budgets that none can meet, or neither if undecided."""

    rows: NDArray[np.int64] | None = None
    at_fault: tuple[int, ...] = ()


def fit_budgets(table: ModeTable) -> Verdict:
    if len(alone := np.flatnonzero(table.least(table.uses).sum(axis=0) > table.budgets)):
        return Verdict(None, tuple(alone.tolist()))
    binding = np.flatnonzero(table.most(table.uses).sum(axis=0) > table.budgets)
    for method in _by_prices, _by_table, _by_branching:
        verdict = method(table, binding)
        if verdict.rows is not None or verdict.at_fault:
            return verdict
    return Verdict()


def explanation(table: ModeTable, at_fault: tuple[int, ...]) -> str:
    least = table.least(table.uses).sum(axis=0)
    named = [f"{table.budget_names[k]} ({table.budgets[k]:,})" for k in at_fault]
    if least[at_fault[0]] <= table.budgets[at_fault[0]]:
        return f"no choice of modes fits the budgets {' and '.join(named)} together"
    return "; ".join(
        f"the budget {name} is below the least possible use of {least[k]:,}"
        for name, k in zip(named, at_fault)
    )


def _by_prices(table: ModeTable, binding: NDArray[np.int64]) -> Verdict:
    """Takes the cheapest modes, and raises the prices of what they overspend."""
    uses, budgets = table.uses[:, binding], table.budgets[binding]
    prices = np.full(len(binding), 2**12)
    for step in range(_ROUNDS):
        rows = table.cheapest(uses @ prices)
        over = uses[rows].sum(axis=0) - budgets
        if (over <= 0).all():
            return Verdict(rows)
        if over @ prices > 0:
            return Verdict(None, tuple(binding.tolist()))
        prices = np.minimum(prices + (over > 0) * (prices // (4 + step // 4) + 1), 2**26)
    return Verdict()


def _by_table(table: ModeTable, binding: NDArray[np.int64]) -> Verdict:
    """For two budgets: the least use of the second, by activities done and use of the first."""
    if len(binding) != 2:
        return Verdict()
    binding = binding[table.budgets[binding].argsort(kind="stable")]
    (room, other_room), slots = table.budgets[binding].tolist(), table.slots().T
    if (room + 1) * len(slots) > _MOST_CELLS:
        return Verdict()
    uses = table.uses[:, binding].tolist()
    needed = np.full((len(slots) + 1, room + 1), other_room + 1)
    needed[0] = 0
    for before, after, rows in zip(needed, needed[1:], slots):
        for use, other in (uses[row] for row in rows if uses[row][0] <= room):
            after[use:] = np.minimum(after[use:], before[: room + 1 - use] + other)
    if needed[-1, room] > other_room:
        return Verdict(None, tuple(sorted(binding.tolist())))
    chosen = np.empty(len(slots), np.int64)
    for j in reversed(range(len(slots))):
        fitting = (row for row in slots[j] if uses[row][0] <= room)
        chosen[j] = min(fitting, key=lambda row: needed[j, room - uses[row][0]] + uses[row][1])
        room -= uses[chosen[j]][0]
    return Verdict(chosen)


def _by_branching(table: ModeTable, binding: NDArray[np.int64]) -> Verdict:
    """HiGHS, limited by nodes and not by time, so that the verdict can be repeated."""
    from scipy import optimize, sparse

    rows = np.flatnonzero(table.usable)
    one_each = sparse.csr_matrix((np.ones(len(rows)), (table.owners[rows], np.arange(len(rows)))))
    found = optimize.milp(
        np.zeros(len(rows)),
        integrality=np.ones(len(rows)),
        bounds=optimize.Bounds(0, 1),
        constraints=[
            optimize.LinearConstraint(one_each, 1, 1),
            optimize.LinearConstraint(table.uses[rows].T, ub=table.budgets),
        ],
        options={"node_limit": _MOST_NODES},
    )
    if found.x is not None and not table.excess(chosen := rows[found.x > 0.5]).any():
        return Verdict(chosen)
    return Verdict(None, tuple(binding.tolist()) if found.status == 2 else ())
