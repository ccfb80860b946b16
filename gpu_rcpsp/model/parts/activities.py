"""The activities of a project: their labels, and when each may start and must finish."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...errors import InstanceError
from ..limits import check_activities
from .checks import indices, integers, labels_of, reals

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import ArrayLike, NDArray

    Deadlines = ArrayLike | Sequence[float | None]

NO_DEADLINE = 2**31 - 1  # later than any schedule ends


class Activities:
    """`dummies` are the ids of a file's source and sink, which are not activities."""

    def __init__(
        self,
        count: int,
        ids: Sequence[object] | None = None,
        names: Sequence[str] | None = None,
        releases: ArrayLike | None = None,
        dummies: Sequence[str] = (),
        deadlines: Deadlines | None = None,
    ) -> None:
        check_activities(count)
        self.ids = labels_of("ids", ids, range(count))
        self.dummies = tuple(dummies)

        self.names: tuple[str, ...] = ("",) * count
        if names is not None:
            self.names = labels_of("names", names, self.ids, distinct=False)

        self.releases = np.zeros(count, np.int64)
        self.latest_release = 0
        if releases is not None:
            self.releases = integers("releases", releases, (count,))
            self.latest_release = int(self.releases.max())
            self._check_releases()

        self.has_deadlines = False
        if deadlines is not None:
            self._deadlines = self._checked_deadlines(deadlines)
            self.has_deadlines = bool(self._deadlines.min() < NO_DEADLINE)

    @property
    def deadlines(self) -> NDArray[np.int64]:
        """NO_DEADLINE where there is none."""
        return self._deadlines if self.has_deadlines else np.full(len(self), NO_DEADLINE)

    @property
    def with_deadlines(self) -> list[int]:
        return indices(self.deadlines < NO_DEADLINE)

    def __len__(self) -> int:
        return len(self.ids)

    def _checked_deadlines(self, given: Deadlines) -> NDArray[np.int64]:
        """None, NaN and infinity each say that there is none."""
        times = np.fmin(reals("deadlines", given, (len(self),)), NO_DEADLINE)
        for j in indices(times < 0):
            raise InstanceError(f"activity {self.ids[j]} has the negative deadline {times[j]:g}")
        return integers("deadlines", times, (len(self),))

    def _check_releases(self) -> None:
        for j in indices(self.releases < 0):
            raise InstanceError(
                f"activity {self.ids[j]} has the negative release time {self.releases[j]}"
            )
