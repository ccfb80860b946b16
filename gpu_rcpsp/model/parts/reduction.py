"""Removes the modes and budgets that no optimum needs (Sprecher, Hartmann and Drexl, 1997)."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .modes import Modes


def reduce_modes(modes: Modes, linked_at_finish: NDArray[np.int64]) -> Modes:
    """The same rows, of which fewer are usable. Some choice of modes must fit the budgets.

    Each removal may allow another, so the three steps repeat until nothing changes.
    """
    while True:
        reduced = _without_loose_budgets(modes)
        reduced = _without_unaffordable_modes(reduced)
        reduced = _without_dominated_modes(reduced, linked_at_finish)
        if len(reduced.budgets) == len(modes.budgets) and (reduced.usable == modes.usable).all():
            return reduced
        modes = reduced


def matching_rows(full: Modes, rows: NDArray[np.int64], reduced: Modes) -> NDArray[np.int64]:
    """Usable rows of `reduced` that spend no more than `rows`, which fit the budgets of `full`.

    They exist, since each mode that fitted and is gone has left one behind that uses no more.
    """
    kept = [full.budget_names.index(name) for name in reduced.budget_names]
    allowed = full.uses[rows][:, kept]
    beyond = np.maximum(reduced.uses - allowed[reduced.owners], 0)
    return reduced.cheapest(beyond.sum(axis=1))


def _without_loose_budgets(modes: Modes) -> Modes:
    binds = modes.most(modes.uses).sum(axis=0) > modes.budgets
    names = tuple(name for name, kept in zip(modes.budget_names, binds) if kept)
    return replace(
        modes, uses=modes.uses[:, binds], budgets=modes.budgets[binds], budget_names=names
    )


def _without_unaffordable_modes(modes: Modes) -> Modes:
    """Those that break a budget even if every other activity spends its least."""
    least = modes.least(modes.uses)
    spare = modes.budgets - least.sum(axis=0)
    is_affordable = (modes.uses - least[modes.owners] <= spare).all(axis=1)
    return replace(modes, usable=modes.usable & is_affordable)


def _without_dominated_modes(modes: Modes, linked_at_finish: NDArray[np.int64]) -> Modes:
    """Those that are in no way better than another. Of equal modes, the first stays."""
    # For an activity that is linked at its finish, a shorter mode may be worse as well as better.
    sign = np.where(np.isin(modes.owners, linked_at_finish), -1, 1)
    costs = np.column_stack([modes.durations, sign * modes.durations, modes.held, modes.uses])
    rows, rivals = _pairs_within_activities(modes)
    extra = costs[rows] - costs[rivals]
    is_worse = (extra >= 0).all(axis=1) & (extra.any(axis=1) | (rivals < rows))
    usable = modes.usable.copy()
    usable[rows[is_worse & modes.usable[rivals]]] = False
    return replace(modes, usable=usable)


def _pairs_within_activities(modes: Modes) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    owners = modes.owners
    rows = np.arange(len(owners)).repeat(modes.counts[owners])
    place_among_rivals = np.arange(len(rows)) - rows.searchsorted(rows)
    return rows, modes.first[owners[rows]] + place_among_rivals
