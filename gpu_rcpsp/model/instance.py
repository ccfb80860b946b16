"""The validated, immutable project."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InstanceError
from . import network, psplib_objects
from .checks import capacity_steps, check_demands, check_times, check_total, integers, labels_of
from .limits import check_size
from .links import as_links, distinct_arcs, link_table, widest_gaps
from .lower_bounds import lower_bound

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .calendar import Calendar


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Instance:
    """A project: activities with durations and demands, renewable resources, and precedences.

    Activities are numbered from 0, and `precedences` are (before, after) pairs of those numbers,
    each from a finish to a start. `links` are further (before, after, type, lag), of the types FS,
    SS, FF and SF. `releases` are earliest starts. Each row of `capacity_changes` is a time and the
    capacities from then on.

    `ids`, `names` and `resources` label activities and resources in output and in errors.
    `dummies` are the ids of a file's source and sink, which are not activities.
    """

    durations: NDArray[np.int32]
    demands: NDArray[np.int32]
    capacities: NDArray[np.int32]
    precedences: NDArray[np.int32]
    gaps: NDArray[np.int32]
    releases: NDArray[np.int32]
    capacity_changes: NDArray[np.int32]
    heads: NDArray[np.int32]
    tails: NDArray[np.int32]
    critical_path: int
    ids: tuple[str, ...]
    names: tuple[str, ...]
    resources: tuple[str, ...]
    dummies: tuple[str, ...]
    name: str
    path: str
    unit: str
    calendar: Calendar | None
    _order: NDArray[np.int32]  # every activity after its predecessors
    _typed_links: NDArray[np.int32]  # all links, unless all are FS+0
    _horizon: int  # no pass ends later
    _timed: bool  # whether there are lags, release times or changes of capacity

    def __init__(
        self,
        durations: ArrayLike,
        demands: ArrayLike = (),
        capacities: ArrayLike = (),
        precedences: ArrayLike = (),
        *,
        ids: Sequence[object] | None = None,
        names: Sequence[str] | None = None,
        resources: Sequence[str] | None = None,
        dummies: Sequence[str] = (),
        name: str = "",
        path: str = "",
        links: Iterable[Sequence[Any]] = (),
        releases: ArrayLike | None = None,
        capacity_changes: ArrayLike = (),
        unit: str = "",
        calendar: Calendar | None = None,
    ) -> None:
        durations = integers("durations", durations, (-1,))
        capacities = integers("capacities", capacities, (-1,))
        n, count = len(durations), len(capacities)
        check_size(n, count)
        if not n:
            raise InstanceError("there are no activities")
        demands = integers("demands", demands, (n, count))
        labels = labels_of("ids", ids, range(n))
        kinds = labels_of("resources", resources, [f"R{k + 1}" for k in range(count)])
        check_times("duration", durations, labels)
        check_total("the total duration", horizon := int(durations.sum()))
        steps = capacity_steps(capacities, capacity_changes, kinds)
        check_demands(durations, demands, steps, labels, kinds)
        earliest = np.zeros(n, np.int64)
        if releases is not None:
            check_times("release time", earliest := integers("releases", releases, (n,)), labels)

        plain, typed = integers("precedences", precedences, (-1, 2)), link_table(links)
        arcs = distinct_arcs(np.vstack([plain, typed[:, :2]]) if len(typed) else plain, n)
        if has_lags := bool(np.count_nonzero(typed[:, 2:])):
            typed = np.unique(np.vstack([as_links(plain), typed]), axis=0)
            gaps, longest_lags = widest_gaps(typed, durations, durations), np.zeros(n, np.int64)
            np.maximum.at(longest_lags, typed[:, 1], np.abs(typed[:, 3]))
            horizon += int(longest_lags.sum())
        else:
            typed, gaps = typed[:0], durations[arcs[:, 0]]
        has_releases = bool(np.count_nonzero(earliest))
        if timed := has_lags or has_releases or len(steps) > 1:
            horizon += int(max(earliest.max(), steps[-1, 0]))
            check_total("with lags and the latest given time, the total duration", horizon)
        order, heads, tails = network.walk(durations, arcs, gaps, earliest, labels)

        self.__setstate__(
            {
                "durations": durations,
                "demands": demands,
                "capacities": capacities,
                "precedences": arcs,
                "gaps": gaps,
                "releases": earliest,
                "capacity_changes": steps[1:],
                "heads": heads,
                "tails": tails,
                "critical_path": int((heads + tails).max()),
                "ids": labels,
                "names": ("",) * n if names is None else labels_of("names", names, labels, False),
                "resources": kinds,
                "dummies": tuple(dummies),
                "name": name,
                "path": path,
                "unit": unit,
                "calendar": calendar,
                "_order": order,
                "_typed_links": typed,
                "_horizon": horizon,
                "_timed": timed,
            }
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        for field, value in state.items():
            if isinstance(value, np.ndarray):
                # An array over bytes cannot be made writable again.
                frozen = value.astype(np.int32).tobytes()
                value = np.frombuffer(frozen, np.int32).reshape(value.shape)
            vars(self)[field] = value

    @classmethod
    def from_psplib(cls, project: Any) -> Instance:
        """Converts a `ProjectInstance` of the `psplib` package."""
        return cls(**psplib_objects.convert(project))

    @property
    def links(self) -> NDArray[np.int32]:
        """Every link as (before, after, type, lag), with the types FS, SS, FF and SF as 0 to 3."""
        return self._typed_links if len(self._typed_links) else as_links(self.precedences)

    def _arguments(self) -> dict[str, Any]:
        """What makes this instance again, but for its name and calendar. Defaults are left out."""
        names = "durations", "demands", "capacities", "precedences", "ids", "names", "resources"
        arguments = {name: getattr(self, name) for name in (*names, "dummies")}
        if self._timed:
            arguments |= {"precedences": self.precedences[:0], "links": self.links}
            arguments |= {"releases": self.releases, "capacity_changes": self.capacity_changes}
        return arguments | ({"unit": self.unit} if self.unit else {})

    @property
    def lower_bound(self) -> int:
        """A makespan that no schedule can beat."""
        # Before Python 3.12, `cached_property` would make the threads of a sweep take turns.
        known: dict[str, int] = vars(self)
        if "lower_bound" not in known:
            known["lower_bound"] = lower_bound(self)
        return known["lower_bound"]

    @cached_property
    def content_hash(self) -> str:
        """SHA-256 of the numbers and labels, whatever the file's name, format or encoding."""
        digest = hashlib.sha256(json.dumps([self.ids, self.names, self.resources]).encode())
        for table in self.durations, self.demands, self.capacities, self.precedences:
            digest.update(table.astype("<i4").tobytes())
        if self._timed:
            digest.update(
                repr(
                    [t.tolist() for t in (self.links, self.releases, self.capacity_changes)]
                ).encode()
            )
        return digest.hexdigest()

    def __len__(self) -> int:
        return len(self.durations)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self)} activities, {len(self.capacities)} resources>"
