"""The activities of a project: their labels, and when each may start."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...errors import InstanceError
from ..limits import check_activities
from .checks import indices, integers, labels_of

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import ArrayLike


class Activities:
    """`dummies` are the ids of a file's source and sink, which are not activities."""

    def __init__(
        self,
        count: int,
        ids: Sequence[object] | None = None,
        names: Sequence[str] | None = None,
        releases: ArrayLike | None = None,
        dummies: Sequence[str] = (),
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

    def __len__(self) -> int:
        return len(self.ids)

    def _check_releases(self) -> None:
        for j in indices(self.releases < 0):
            raise InstanceError(
                f"activity {self.ids[j]} has the negative release time {self.releases[j]}"
            )
