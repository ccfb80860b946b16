"""Whether any choice of modes fits the budgets: a knapsack problem, tackled in three ways."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .modes import Modes

if TYPE_CHECKING:
    from numpy.typing import NDArray

# Each method gives up after so much work, and leaves the question to the next.
_MOST_PRICE_ROUNDS = 200
_MOST_TABLE_CELLS = 4 * 10**6

# Prices are whole numbers. They start high enough to rise by small shares, and stay low enough
# for a total cost to fit 64 bits.
_FIRST_PRICE = 2**12
_HIGHEST_PRICE = 2**26
# A price first rises by one part in so many, and by one part in one more after so many rounds.
_PRICE_DAMPING = 4

# It is asked now and then, and ends the work by returning True.
GivesUp = Callable[[], bool]


class BudgetFit(NamedTuple):
    """The rows of modes that fit, or the budgets that none can meet, or neither if undecided."""

    rows: NDArray[np.int64] | None = None
    at_fault: tuple[int, ...] = ()

    @property
    def is_decided(self) -> bool:
        return self.rows is not None or bool(self.at_fault)


_UNDECIDED = BudgetFit()


class BudgetFitter:
    """It keeps its answer, unless it had to give up. Threads may share it."""

    def __init__(self, modes: Modes) -> None:
        self.modes = modes
        self.known = _UNDECIDED
        self._is_final = False

    def fit(self, gives_up: GivesUp) -> BudgetFit:
        if not self._is_final:
            fit = _fit_lasting_modes_first(self.modes, gives_up)
            if fit.is_decided:
                self.known = fit
            if fit.is_decided or not gives_up():
                self._is_final = True
        return self.known


def _fit_lasting_modes_first(modes: Modes, gives_up: GivesUp) -> BudgetFit:
    """Any list is a schedule in modes that can wait."""
    if not modes.all_can_wait:
        lasting = modes.usable & modes.lasting
        has_lasting = np.logical_or.reduceat(lasting, modes.first)
        preferred = np.where(has_lasting[modes.owners], lasting, modes.usable)
        fit = _fit(replace(modes, usable=preferred), gives_up)
        if fit.rows is not None:
            return fit
    return _fit(modes, gives_up)


def _fit(modes: Modes, gives_up: GivesUp) -> BudgetFit:
    too_small = np.flatnonzero(modes.least(modes.uses).sum(axis=0) > modes.budgets)
    if len(too_small):
        return _refuted(too_small)
    binding = np.flatnonzero(modes.most(modes.uses).sum(axis=0) > modes.budgets)
    for method in _by_prices, _by_table, _by_branching:
        fit = method(modes, binding, gives_up)
        if fit.is_decided or gives_up():
            return fit
    return _UNDECIDED


def explanation(modes: Modes, at_fault: tuple[int, ...]) -> str:
    least = modes.least(modes.uses).sum(axis=0)
    named = [f"{modes.budget_names[k]} ({modes.budgets[k]:,})" for k in at_fault]
    if least[at_fault[0]] <= modes.budgets[at_fault[0]]:
        return f"no choice of modes fits the budgets {' and '.join(named)} together"
    return "; ".join(
        f"the budget {name} is below the least possible use of {least[k]:,}"
        for name, k in zip(named, at_fault)
    )


def _refuted(budgets: NDArray[np.int64]) -> BudgetFit:
    return BudgetFit(at_fault=tuple(sorted(budgets.tolist())))


def _by_prices(modes: Modes, binding: NDArray[np.int64], gives_up: GivesUp) -> BudgetFit:
    """Takes the cheapest modes, and raises the prices of what they overspend."""
    uses = modes.uses[:, binding]
    budgets = modes.budgets[binding]
    prices = np.full(len(binding), _FIRST_PRICE)
    for round_number in range(_MOST_PRICE_ROUNDS):
        rows = modes.cheapest(uses @ prices)
        overspent = uses[rows].sum(axis=0) - budgets
        if (overspent <= 0).all():
            return BudgetFit(rows)
        if overspent @ prices > 0:  # Even the cheapest modes cost more than the budgets are worth.
            return _refuted(binding)
        if gives_up():
            break
        rise = prices // (_PRICE_DAMPING + round_number // _PRICE_DAMPING) + 1
        prices = np.where(overspent > 0, np.minimum(prices + rise, _HIGHEST_PRICE), prices)
    return _UNDECIDED


def _by_table(modes: Modes, binding: NDArray[np.int64], gives_up: GivesUp) -> BudgetFit:
    """A dynamic programme for two budgets, over the use of the smaller."""
    if len(binding) != 2:
        return _UNDECIDED
    binding = binding[modes.budgets[binding].argsort(kind="stable")]
    room, other_room = modes.budgets[binding].tolist()
    rows_by_activity = modes.slots().T
    n = len(rows_by_activity)
    if (room + 1) * n > _MOST_TABLE_CELLS:
        return _UNDECIDED
    uses, other_uses = modes.uses[:, binding].T.tolist()

    # needed[j, r] is the least use of the larger budget by the first j activities, if they may
    # use r of the smaller.
    needed = np.full((n + 1, room + 1), other_room + 1)
    needed[0] = 0
    for before, after, rows in zip(needed, needed[1:], rows_by_activity):
        if gives_up():
            return _UNDECIDED
        for row in rows:
            use = uses[row]
            if use <= room:
                after[use:] = np.minimum(after[use:], before[: room + 1 - use] + other_uses[row])
    if needed[n, room] > other_room:
        return _refuted(binding)

    chosen = np.empty(n, np.int64)
    for j in reversed(range(n)):
        affordable = (row for row in rows_by_activity[j] if uses[row] <= room)
        chosen[j] = min(affordable, key=lambda row: needed[j, room - uses[row]] + other_uses[row])
        room -= uses[chosen[j]]
    return BudgetFit(chosen)


def _by_branching(modes: Modes, binding: NDArray[np.int64], gives_up: GivesUp) -> BudgetFit:
    from .branching import Knapsack, decide

    rows = np.flatnonzero(modes.usable)
    answer = decide(Knapsack(modes.owners[rows], modes.uses[rows], modes.budgets), gives_up)
    if answer.chosen is not None and not modes.excess(rows[answer.chosen]).any():
        return BudgetFit(rows[answer.chosen])
    return _refuted(binding) if answer.is_infeasible else _UNDECIDED
