"""The ways in which activities can be done, and the budgets that they draw on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...errors import InputError, InstanceError
from ..checks import integers, labels_of, lasting_capacity, places
from ..limits import MAX_CAPACITY, MAX_MODES, check_modes

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


_COLUMNS = "durations", "demands", "uses"


class Mode(NamedTuple):
    """One way to do an activity: a demand on each renewable resource, and a use of each budget."""

    duration: int
    demands: Sequence[int] = ()
    uses: Sequence[int] = ()


def flattened(activities: Sequence[Sequence[Sequence[Any]]]) -> dict[str, Any]:
    """Each activity's modes, as the arguments of an `Instance`."""
    try:
        rows = [Mode(*mode) for modes in activities for mode in modes]
        columns = {name: [row[k] for row in rows] for k, name in enumerate(_COLUMNS)}
        return columns | {"modes": list(map(len, activities))}
    except TypeError:
        raise InstanceError("each activity needs a list of (duration, demands, uses)") from None


@dataclass(frozen=True, eq=False)
class ModeTable:
    """A row for each mode, activity by activity. `usable` marks those that a schedule may take."""

    counts: NDArray[np.int64]
    durations: NDArray[np.int64]
    demands: NDArray[np.int64]
    uses: NDArray[np.int64]
    budgets: NDArray[np.int64]
    budget_names: tuple[str, ...]
    usable: NDArray[np.bool_]

    @classmethod
    def of(
        cls,
        counts: ArrayLike | None,
        durations: NDArray[np.int64],
        demands: NDArray[np.int64],
        uses: ArrayLike,
        budgets: ArrayLike,
        names: Sequence[str] | None,
    ) -> ModeTable:
        counts = np.ones_like(durations) if counts is None else integers("modes", counts, (-1,))
        budgets = integers("budgets", budgets, (-1,))
        for j in places((counts < 1) | (counts > MAX_MODES)):
            raise InstanceError(f"modes[{j}] is {counts[j]}, outside the limit of 1 to {MAX_MODES}")
        if counts.sum() != len(durations):
            raise InstanceError(f"there are {len(durations)} durations for {counts.sum()} modes")
        check_modes(len(counts), int(counts.max(initial=0)), len(budgets))
        uses = integers("uses", uses, (len(durations), len(budgets)))
        labels = labels_of("budget_names", names, [f"N{k + 1}" for k in range(len(budgets))])
        return cls(counts, durations, demands, uses, budgets, labels, np.ones(len(durations), bool))

    @property
    def first(self) -> NDArray[np.int64]:
        """Each activity's first row."""
        return np.asarray(self.counts.cumsum() - self.counts)

    @property
    def owners(self) -> NDArray[np.int64]:
        return np.arange(len(self.counts)).repeat(self.counts)

    @property
    def numbers(self) -> NDArray[np.int64]:
        """Each row's mode number, from 1."""
        return np.arange(1, len(self.durations) + 1) - self.first.repeat(self.counts)

    @property
    def held(self) -> NDArray[np.int64]:
        """The demands, but none where a mode takes no time."""
        return self.demands * (self.durations[:, None] > 0)

    def least(self, values: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each activity, the least of a column or table over its usable modes."""
        masked = np.where(self.usable, values.T, np.iinfo(np.int64).max).T
        return np.minimum.reduceat(masked, self.first)

    def most(self, values: NDArray[np.int64]) -> NDArray[np.int64]:
        return -self.least(-values)

    def cheapest(self, costs: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each activity, the first usable row of least cost."""
        rows = np.flatnonzero(self.usable & (costs == self.least(costs).repeat(self.counts)))
        return rows[rows.searchsorted(self.first)]

    def slots(self) -> NDArray[np.int64]:
        """[slot][activity]: the usable rows in turn, and then the last of them again."""
        rows = np.flatnonzero(self.usable)
        begin = rows.searchsorted(self.first)
        counts = np.diff(begin, append=len(rows))
        return np.asarray(rows[begin + np.minimum(np.arange(counts.max())[:, None], counts - 1)])

    def checked(
        self, steps: NDArray[np.int64], ids: Sequence[str], resources: Sequence[str]
    ) -> ModeTable:
        """Without the modes that exceed a capacity, which can never run."""
        for name in _COLUMNS:
            values = getattr(self, name).reshape(len(self.durations), -1)
            for row, k in places((values < 0) | (values > MAX_CAPACITY)):
                raise InstanceError(
                    f"mode {self.numbers[row]} of activity {ids[self.owners[row]]} has "
                    f"{values[row, k]:,} among its {name}, outside the limit of 0 to "
                    f"{MAX_CAPACITY:,}"
                )
        totals = np.maximum(self.most(self.uses).sum(axis=0), self.budgets)
        for k in places((self.budgets < 0) | (totals > MAX_CAPACITY)):
            raise InstanceError(
                f"the budget {self.budget_names[k]}, or the most that can be used of it, is "
                "outside "
                f"the limit of 0 to {MAX_CAPACITY:,}"
            )
        exceeds = self.held > steps[-1, 1:]
        usable: Any = ~exceeds.any(axis=1)
        for j in places(~np.logical_or.reduceat(usable, self.first)):
            k = exceeds[self.first[j]].argmax()
            raise InstanceError(
                f"no mode of activity {ids[j]} can run: the first has a demand of "
                f"{self.demands[self.first[j], k]} for resource {resources[k]}, above "
                + lasting_capacity(steps[-1, 1 + k], len(steps) > 1)
            )
        return replace(self, usable=usable)

    def rows_of(self, modes: Any, ids: Sequence[str]) -> NDArray[np.int64]:
        """The rows that a mode number for each activity means."""
        if modes is None:
            raise InputError("this instance has modes, so a schedule needs one for each activity")
        numbers = np.asarray(modes)
        if numbers.shape != self.counts.shape or numbers.dtype.kind not in "iuf":
            raise InputError(f"a schedule needs {len(self.counts)} mode numbers, in order")
        for j in places(~((numbers >= 1) & (numbers <= self.counts) & (numbers % 1 == 0))):
            raise InputError(
                f"activity {ids[j]} has no mode {numbers[j]}: its modes are 1 to {self.counts[j]}"
            )
        return self.first + numbers.astype(np.int64) - 1

    def excess(self, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.maximum(self.uses[rows].sum(axis=0) - self.budgets, 0)  # type: ignore[no-any-return]

    def reduced(self, rigid: NDArray[np.int64]) -> ModeTable:
        """Without what no optimum needs, after Sprecher, Hartmann and Drexl (1997).

        Budgets that cannot bind go, and modes that cannot fit one or are no better than another.
        For the `rigid` activities a shorter mode may be worse. Some choice must fit the budgets.
        """
        table, owners, held = self, self.owners, self.held
        ours = np.arange(len(owners)).repeat(self.counts[owners])
        others = self.first[owners[ours]] + np.arange(len(ours)) - ours.searchsorted(ours)
        sign = np.where(np.isin(owners, rigid), -1, 1)
        while True:
            binds = table.most(table.uses).sum(axis=0) > table.budgets
            uses, budgets = table.uses[:, binds], table.budgets[binds]
            least = table.least(uses)
            usable = table.usable & (uses - least[owners] <= budgets - least.sum(axis=0)).all(
                axis=1
            )
            costs = np.column_stack([self.durations, sign * self.durations, held, uses])
            gaps = costs[ours] - costs[others]
            is_worse = (gaps >= 0).all(axis=1) & (gaps.any(axis=1) | (others < ours))
            usable[ours[is_worse & usable[others]]] = False
            if binds.all() and (usable == table.usable).all():
                return table
            names = tuple(name for name, kept in zip(table.budget_names, binds) if kept)
            table = replace(table, uses=uses, budgets=budgets, budget_names=names, usable=usable)
