"""Removes the modes and budgets that no optimum needs (Sprecher, Hartmann and Drexl, 1997)."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from collections.abc import Iterator

    from numpy.typing import NDArray

    from .modes import Modes

# Of the three steps. Projects need a handful, and the limit keeps a contrived one quick.
_MOST_ROUNDS = 50
_PAIRS_AT_ONCE = 2**18  # of modes that are compared, which bounds the memory


def reduce_modes(modes: Modes, linked_at_finish: NDArray[np.int64]) -> Modes:
    """The same rows, of which fewer are usable.

    Each removal may allow another, so the three steps repeat until nothing changes.
    """
    compared_budgets = None
    for _ in range(_MOST_ROUNDS):
        reduced = _without_unaffordable_modes(_without_loose_budgets(modes))
        if not np.logical_or.reduceat(reduced.usable, reduced.first).all():
            break  # No choice of modes fits the budgets.
        if reduced.budget_names != compared_budgets:  # Only a budget's going changes a comparison.
            reduced = _without_dominated_modes(reduced, linked_at_finish)
            compared_budgets = reduced.budget_names
        if len(reduced.budgets) == len(modes.budgets) and (reduced.usable == modes.usable).all():
            break
        modes = reduced
    return modes


def matching_rows(full: Modes, rows: NDArray[np.int64], reduced: Modes) -> NDArray[np.int64]:
    """Usable rows of `reduced` that spend no more than `rows`, which fit the budgets of `full`.

    They exist, since each mode that fitted and is gone has left one behind that uses no more.
    """
    kept = [full.budget_names.index(name) for name in reduced.budget_names]
    allowed = full.uses[rows][:, kept]
    beyond = np.maximum(reduced.uses - allowed[reduced.owners], 0)
    cannot_wait = np.where(reduced.lasting, 0, 1)  # breaks the ties
    return reduced.cheapest(2 * beyond.sum(axis=1) + cannot_wait)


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
    costs = np.vstack([modes.durations, sign * modes.durations, modes.held.T, modes.uses.T])
    # Where a mode is nowhere better than its rival, the sums tell whether it is anywhere worse.
    sums = costs.sum(axis=0)
    usable = modes.usable.copy()
    for rows, rivals in _pairs_within_activities(modes):
        is_behind = (sums[rows] > sums[rivals]) | ((sums[rows] == sums[rivals]) & (rivals < rows))
        pairs = np.flatnonzero(is_behind)
        for cost in costs:
            pairs = pairs[cost[rows[pairs]] >= cost[rivals[pairs]]]
        usable[rows[pairs]] = False
    return replace(modes, usable=usable)


def _pairs_within_activities(modes: Modes) -> Iterator[tuple[NDArray[np.int64], NDArray[np.int64]]]:
    """Each usable row with each usable one of its activity, some at a time."""
    usable = np.flatnonzero(modes.usable)
    owners = modes.owners[usable]
    first = owners.searchsorted(owners)  # in `usable`, of each one's activity
    counts = owners.searchsorted(owners, "right") - first
    at_once = _PAIRS_AT_ONCE // counts.max()
    for begin in range(0, len(usable), at_once):
        some = np.arange(begin, min(begin + at_once, len(usable)))
        own = some.repeat(counts[some])
        place_among_rivals = np.arange(len(own)) - own.searchsorted(own)
        yield usable[own], usable[first[own] + place_among_rivals]
