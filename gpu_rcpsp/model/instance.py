"""The validated, immutable project."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from .. import pickles
from ..boundaries import Foreign, Given, PickledState
from ..errors import InputError, InstanceError
from . import psplib_objects
from .arguments import Arguments, content_arguments, content_hash, single_mode_arguments
from .lower_bounds import lower_bound
from .parts import Parts
from .parts.activities import Activities
from .parts.checks import ANY_LENGTH, integers
from .parts.modes import Mode, Modes, mode_counts
from .parts.network import Network
from .parts.resources import Resources
from .pickled import unpickled_arguments

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import ArrayLike, NDArray

    from .calendar import Calendar
    from .parts.activities import Deadlines
    from .parts.links import Links


@pickles.public
@dataclass(frozen=True, eq=False, init=False, repr=False)
class Instance:
    """A project: activities with durations and demands, renewable resources, and precedences.

    Activities are numbered from 0, and `precedences` are (before, after) pairs of those numbers,
    each from a finish to a start. `links` are further (before, after, type, lag), of the types FS,
    SS, FF and SF. `releases` are earliest starts. Each row of `capacity_changes` is a time and the
    capacities from then on.

    `deadlines` are latest finishes, with None where there is none. `max_lags` are written as links
    are, and give the most time between the two events. Links that close a cycle become such.

    `ids`, `names` and `resources` label activities and resources in output and in errors.
    `dummies` are the ids of a file's source and sink, which are not activities.

    `from_modes` makes a multi-mode project. So does `modes`, each activity's number of them, with a
    row of `durations`, `demands` and `uses` for each. The attributes `durations`, `demands`,
    `gaps`, `heads` and `tails` are then those of the shortest modes. The `critical_path` bounds
    every choice of modes.

    `estimates` has an optimistic, a most likely and a pessimistic duration for each row of
    `durations`. They may be fractions, and serve the distributions `pert` and `triangular`.

    `approximations` say in words how these numbers differ from the real project, if they do. No
    result is then called optimal.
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
    approximations: tuple[str, ...]
    parts: Parts  # for the package itself, and no part of its public surface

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
        links: Links = (),
        releases: ArrayLike | None = None,
        capacity_changes: ArrayLike = (),
        unit: str = "",
        calendar: Calendar | None = None,
        modes: ArrayLike | None = None,
        uses: ArrayLike = (),
        budgets: ArrayLike = (),
        budget_names: Sequence[str] | None = None,
        estimates: ArrayLike | None = None,
        deadlines: Deadlines | None = None,
        max_lags: Links = (),
        approximations: Sequence[str] = (),
    ) -> None:
        durations = integers("durations", durations, (ANY_LENGTH,))
        counts = mode_counts(modes, len(durations))
        activities = Activities(len(counts), ids, names, releases, dummies, deadlines)
        renewables = Resources(capacities, capacity_changes, resources)
        network = Network(len(activities), precedences, links, max_lags)
        mode_table = Modes.checked(
            activities,
            renewables,
            counts,
            durations,
            demands,
            uses,
            budgets,
            budget_names,
            estimates,
            # The public sets with maximal lags count such projects among their infeasible ones.
            may_be_infeasible=len(network.max_lags) > 0,
        )
        _show(self, Parts(activities, renewables, mode_table, network))
        vars(self).update(name=name, path=path, unit=unit, calendar=calendar)
        vars(self).update(approximations=tuple(approximations))

    def __getstate__(self) -> PickledState:
        arguments = content_arguments(self.parts, self.unit) | _circumstances(self)
        return {"format": pickles.FORMAT, "arguments": arguments}

    def __setstate__(self, state: PickledState) -> None:
        Instance.__init__(self, **unpickled_arguments(state))

    @classmethod
    def from_modes(
        cls,
        activities: Sequence[Sequence[Sequence[Given]]],
        capacities: ArrayLike = (),
        budgets: ArrayLike = (),
        precedences: ArrayLike = (),
        **keywords: Given,
    ) -> Instance:
        """Each activity is a list of `Mode`s. `budgets` limit the total uses."""
        try:
            rows = [Mode(*mode) for modes in activities for mode in modes]
            keywords["modes"] = [len(modes) for modes in activities]
        except TypeError:
            raise InstanceError("each activity needs a list of (duration, demands, uses)") from None
        keywords["durations"] = [row.duration for row in rows]
        keywords["demands"] = [row.demands for row in rows]
        keywords["uses"] = [row.uses for row in rows]
        return cls(capacities=capacities, budgets=budgets, precedences=precedences, **keywords)

    @classmethod
    def from_psplib(cls, project: Foreign) -> Instance:
        """Converts a `ProjectInstance` of the `psplib` package."""
        return cls(**psplib_objects.convert(project))

    @property
    def links(self) -> NDArray[np.int32]:
        """Every link as (before, after, type, lag), with the types FS, SS, FF and SF as 0 to 3."""
        return self.parts.network.links.astype(np.int32)

    @property
    def max_lags(self) -> NDArray[np.int32]:
        """In the form of `links`."""
        return self.parts.network.max_lags.astype(np.int32)

    @property
    def deadlines(self) -> NDArray[np.int32]:
        """An activity without one has the largest int32."""
        return self.parts.activities.deadlines.astype(np.int32)

    @property
    def has_modes(self) -> bool:
        """Whether there are several modes or a budget. Rows and results then carry modes."""
        return self.parts.modes.are_stated

    @cached_property
    def modes(self) -> tuple[tuple[Mode, ...], ...]:
        """Each activity's modes. Mode number m is at index m - 1."""
        table = self.parts.modes
        demands = map(tuple, table.demands.tolist())
        uses = map(tuple, table.uses.tolist())
        rows = map(Mode, table.durations.tolist(), demands, uses)
        return tuple(tuple(islice(rows, count)) for count in table.counts.tolist())

    @property
    def budgets(self) -> NDArray[np.int32]:
        return self.parts.modes.budgets.astype(np.int32)

    @property
    def budget_names(self) -> tuple[str, ...]:
        return self.parts.modes.budget_names

    @property
    def estimates(self) -> NDArray[np.float64] | None:
        return self.parts.modes.estimates

    def with_modes(self, modes: ArrayLike | None) -> Instance:
        """The single-mode project that these mode numbers, from 1, leave. It has no budgets."""
        if not self.has_modes:
            if modes is not None and not np.array_equal(modes, np.ones(len(self))):
                raise InputError("every activity of this instance has the one mode 1")
            return self
        table = self.parts.modes
        rows = table.rows_of(modes, self.ids)
        arguments = single_mode_arguments(self.parts, self.unit)
        arguments.update({"durations": table.durations[rows], "demands": table.demands[rows]})
        if table.estimates is not None:
            arguments["estimates"] = table.estimates[rows]
        return Instance(**(arguments | _circumstances(self)))

    @property
    def lower_bound(self) -> int:
        """A makespan that no schedule can beat."""
        # Before Python 3.12, `cached_property` would make the threads of a sweep take turns.
        known: dict[str, int] = vars(self)
        if "lower_bound" not in known:
            known["lower_bound"] = lower_bound(self.parts)
        return known["lower_bound"]

    @cached_property
    def content_hash(self) -> str:
        """SHA-256 of the numbers and labels, whatever the file's name, format or encoding."""
        return content_hash(self.parts)

    def __len__(self) -> int:
        return len(self.durations)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self)} activities, {len(self.capacities)} resources>"


def _circumstances(instance: Instance) -> Arguments:
    """The arguments that are no part of its content."""
    return Arguments(
        name=instance.name,
        path=instance.path,
        calendar=instance.calendar,
        approximations=instance.approximations,
    )


def _show(instance: Instance, parts: Parts) -> None:
    """Sets the attributes that come from the parts. A frozen class takes them by `vars`."""
    flat = parts.flat
    vars(instance).update(
        parts=parts,
        durations=flat.durations,
        demands=flat.demands,
        capacities=flat.capacities,
        precedences=flat.precedences,
        gaps=flat.gaps,
        releases=flat.releases,
        capacity_changes=flat.capacity_changes,
        heads=flat.heads,
        tails=flat.tails,
        critical_path=parts.critical_path,
        ids=parts.activities.ids,
        names=parts.activities.names,
        dummies=parts.activities.dummies,
        resources=parts.resources.names,
    )


def equivalent(instance: Instance, parts: Parts) -> Instance:
    """The instance over other parts that have the same optimum, such as its reduced ones."""
    if parts is instance.parts:
        return instance
    other = over_parts(instance, parts)
    vars(other).update(lower_bound=instance.lower_bound)
    return other


def over_parts(instance: Instance, parts: Parts) -> Instance:
    """An instance of these parts, with the other's name and circumstances."""
    other = object.__new__(Instance)
    _show(other, parts)
    vars(other).update(_circumstances(instance), unit=instance.unit)
    return other
