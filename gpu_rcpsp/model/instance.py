"""The validated, immutable project."""

from __future__ import annotations

import copy
import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, InstanceError
from . import network, psplib_objects
from .checks import capacity_steps, check_demands, check_times, check_total, integers, labels_of
from .limits import check_size
from .links import as_links, distinct_arcs, link_table, widest_gaps
from .lower_bounds import Relaxation, lower_bound
from .modes.budgets import Verdict, fit_budgets
from .modes.table import Mode, ModeTable, flattened

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .calendar import Calendar


_MODE_ARGUMENTS = "modes", "durations", "demands", "uses", "budgets", "budget_names"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Instance:
    """A project: activities with durations and demands, renewable resources, and precedences.

    Activities are numbered from 0, and `precedences` are (before, after) pairs of those numbers,
    each from a finish to a start. `links` are further (before, after, type, lag), of the types FS,
    SS, FF and SF. `releases` are earliest starts. Each row of `capacity_changes` is a time and the
    capacities from then on.

    `ids`, `names` and `resources` label activities and resources in output and in errors.
    `dummies` are the ids of a file's source and sink, which are not activities.

    `from_modes` makes a multi-mode project. So does `modes`, each activity's number of them, with a
    row of `durations`, `demands` and `uses` for each. The attributes `durations`, `demands`, `gaps`
    and the paths are then those of the shortest modes.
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
    _modes: ModeTable | None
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
        modes: ArrayLike | None = None,
        uses: ArrayLike = (),
        budgets: ArrayLike = (),
        budget_names: Sequence[str] | None = None,
    ) -> None:
        durations = integers("durations", durations, (-1,))
        capacities = integers("capacities", capacities, (-1,))
        n, count, table = len(durations), len(capacities), None
        check_size(n * (modes is None), count)
        if not n:
            raise InstanceError("there are no activities")
        demands = integers("demands", demands, (n, count))
        if modes is not None or np.size(budgets) or np.size(uses):
            table = ModeTable.of(modes, durations, demands, uses, budgets, budget_names)
            check_size(len(table.counts), count)
            n, table = (
                len(table.counts),
                table if len(table.counts) < n or table.uses.size else None,
            )
        labels = labels_of("ids", ids, range(n))
        kinds = labels_of("resources", resources, [f"R{k + 1}" for k in range(count)])
        steps = capacity_steps(capacities, capacity_changes, kinds)
        if table:
            shortest, longest = table.cheapest(durations), table.most(durations)
            table = table.checked(steps, labels, kinds)
            durations, demands = durations[shortest], demands[shortest]
        else:
            check_times("duration", longest := durations, labels)
            check_demands(durations, demands, steps, labels, kinds)
        check_total("the total duration", horizon := int(longest.sum()))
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
                "_modes": table,
                "_horizon": horizon,
                "_timed": timed,
            }
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = vars(self)
        for field, value in state.items():
            if isinstance(value, np.ndarray):
                # An array over bytes cannot be made writable again.
                value = np.ndarray(value.shape, np.int32, value.astype(np.int32).tobytes())
            fields[field] = value

    @classmethod
    def from_modes(
        cls,
        activities: Sequence[Sequence[Sequence[Any]]],
        capacities: ArrayLike = (),
        budgets: ArrayLike = (),
        precedences: ArrayLike = (),
        **keywords: Any,
    ) -> Instance:
        """Each activity is a list of `Mode`s. `budgets` limit the total uses."""
        keywords |= flattened(activities)
        return cls(capacities=capacities, budgets=budgets, precedences=precedences, **keywords)

    @classmethod
    def from_psplib(cls, project: Any) -> Instance:
        """Converts a `ProjectInstance` of the `psplib` package."""
        return cls(**psplib_objects.convert(project))

    @property
    def links(self) -> NDArray[np.int32]:
        """Every link as (before, after, type, lag), with the types FS, SS, FF and SF as 0 to 3."""
        return self._typed_links if len(self._typed_links) else as_links(self.precedences)

    @property
    def has_modes(self) -> bool:
        """Whether there are several modes or a budget. Rows and results then carry modes."""
        return self._modes is not None

    @cached_property
    def modes(self) -> tuple[tuple[Mode, ...], ...]:
        """Each activity's. Mode number m is at index m - 1."""
        table = self._mode_table
        columns = (map(tuple, own.tolist()) for own in (table.demands, table.uses))
        rows = map(Mode, table.durations.tolist(), *columns)
        return tuple(tuple(islice(rows, count)) for count in table.counts.tolist())

    @property
    def _mode_table(self) -> ModeTable:
        """Also of a single-mode project."""
        wide = (own.astype(np.int64) for own in (self.durations, self.demands))
        return self._modes or ModeTable.of(None, next(wide), next(wide), (), (), None)

    @property
    def budgets(self) -> NDArray[np.int32]:
        return np.array(self._modes.budgets if self._modes else (), np.int32)

    @property
    def budget_names(self) -> tuple[str, ...]:
        return self._modes.budget_names if self._modes else ()

    def with_modes(self, modes: ArrayLike | None) -> Instance:
        """The single-mode project that these mode numbers, from 1, leave. It has no budgets."""
        if not (table := self._modes):
            if modes is not None and not np.array_equal(modes, np.ones(len(self))):
                raise InputError("every activity of this instance has the one mode 1")
            return self
        rows = table.rows_of(modes, self.ids)
        chosen: dict[str, Any] = {
            "durations": table.durations[rows],
            "demands": table.demands[rows],
        }
        labels: dict[str, Any] = {"name": self.name, "path": self.path, "calendar": self.calendar}
        return Instance(**self._common_arguments() | chosen | labels)

    @cached_property
    def _fitting(self) -> Verdict:
        return fit_budgets(self._modes) if self._modes else Verdict()

    @cached_property
    def _reduced(self) -> Instance:
        """For searches: the same mode numbers, but fewer usable modes and fewer budgets."""
        if not self._modes or self._fitting.rows is None:
            return self
        reduced, links = copy.copy(self), self._typed_links
        table = self._modes.reduced(rigid=links[links[:, 2] > 1, 1].astype(np.int64))
        # Each mode that fitted and is gone has left one behind that uses no more.
        kept = [self.budget_names.index(name) for name in table.budget_names]
        over = table.uses - self._modes.uses[self._fitting.rows][:, kept][table.owners]
        rows = table.cheapest(np.maximum(over, 0).sum(axis=1))
        vars(reduced).update(_modes=table, _fitting=Verdict(rows))
        return reduced

    @cached_property
    def _reversed(self) -> Instance:
        """With every arc turned round. It must have no lags, release times or changing capacity."""
        arguments = self._arguments()
        arguments["precedences"] = self.precedences[:, ::-1]
        mirror = Instance(**arguments)
        vars(mirror)["_modes"] = self._modes
        return mirror

    def _arguments(self) -> dict[str, Any]:
        """What makes this instance again, but for its name and calendar. Defaults are left out."""
        if not (table := self._modes):
            return self._common_arguments()
        arrays = {
            name: getattr(table, name) for name in ("durations", "demands", "uses", "budgets")
        }
        narrow = {k: own.astype(np.int32) for k, own in (arrays | {"modes": table.counts}).items()}
        return self._common_arguments() | narrow | {"budget_names": table.budget_names}

    def _common_arguments(self) -> dict[str, Any]:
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
            table = self._reduced._modes if self._modes else None
            known["lower_bound"] = lower_bound(Relaxation(self, table) if table else self)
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
        if self._modes:
            own = {key: np.asarray(value).tolist() for key, value in self._arguments().items()}
            digest.update(json.dumps([own[key] for key in _MODE_ARGUMENTS]).encode())
        return digest.hexdigest()

    def __len__(self) -> int:
        return len(self.durations)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self)} activities, {len(self.capacities)} resources>"
