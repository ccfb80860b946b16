"""The arguments of an `Instance`: what readers return, and what is stored to make it again."""

from __future__ import annotations

import hashlib
import json
from functools import lru_cache
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from .latest_times import LatestTimes

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import ArrayLike

    from .calendar import Calendar
    from .parts import Parts
    from .parts.activities import Deadlines
    from .parts.links import Links


class Arguments(TypedDict, total=False):
    """Keywords for `Instance`, whose documentation says what they mean."""

    durations: ArrayLike
    demands: ArrayLike
    capacities: ArrayLike
    precedences: ArrayLike
    ids: Sequence[object]
    names: Sequence[str]
    resources: Sequence[str]
    dummies: Sequence[str]
    name: str
    path: str
    links: Links
    releases: ArrayLike
    capacity_changes: ArrayLike
    unit: str
    calendar: Calendar | None
    modes: ArrayLike
    uses: ArrayLike
    budgets: ArrayLike
    budget_names: Sequence[str]
    estimates: ArrayLike
    deadlines: Deadlines
    max_lags: Links
    approximations: Sequence[str]


def single_mode_arguments(parts: Parts, unit: str) -> Arguments:
    """Those of the project in its shortest modes, without budgets, estimates or defaults."""
    flat = parts.flat
    activities = parts.activities
    arguments = Arguments(
        durations=flat.durations,
        demands=flat.demands,
        capacities=flat.capacities,
        precedences=flat.precedences,
        ids=activities.ids,
        names=activities.names,
        resources=parts.resources.names,
        dummies=activities.dummies,
    )
    if parts.is_timed:
        arguments["precedences"] = flat.precedences[:0]
        arguments["links"] = parts.network.links.astype(np.int32)
        arguments["releases"] = flat.releases
        arguments["capacity_changes"] = flat.capacity_changes
    if activities.has_deadlines:
        arguments["deadlines"] = activities.deadlines.astype(np.int32)
    if len(parts.network.max_lags):
        arguments["max_lags"] = parts.network.max_lags.astype(np.int32)
    if unit:
        arguments["unit"] = unit
    return arguments


def content_arguments(parts: Parts, unit: str) -> Arguments:
    """Those of the whole project, but for what its hash leaves out. Arrays are int32."""
    arguments = single_mode_arguments(parts, unit)
    modes = parts.modes
    if modes.are_stated:
        arguments["durations"] = modes.durations.astype(np.int32)
        arguments["demands"] = modes.demands.astype(np.int32)
        arguments["uses"] = modes.uses.astype(np.int32)
        arguments["budgets"] = modes.budgets.astype(np.int32)
        arguments["modes"] = modes.counts.astype(np.int32)
        arguments["budget_names"] = modes.budget_names
    if modes.estimates is not None:
        arguments["estimates"] = modes.estimates
    return arguments


@lru_cache(16)
def labels_as_json(labels: tuple[str, ...]) -> str:
    """The files of a benchmark set all have the same ones, and spelling them out takes a while."""
    return json.dumps(labels)


def content_hash(parts: Parts) -> str:
    """Results files know an instance by this, so what goes into it must never change."""
    flat = parts.flat
    modes = parts.modes
    labels = [parts.activities.ids, parts.activities.names, parts.resources.names]
    digest = hashlib.sha256(f"[{', '.join(map(labels_as_json, labels))}]".encode())
    for table in flat.durations, flat.demands, flat.capacities, flat.precedences:
        digest.update(table.astype("<i4", copy=False).tobytes())
    if parts.is_timed:
        times = parts.network.links, flat.releases, flat.capacity_changes
        digest.update(repr([table.tolist() for table in times]).encode())
    if parts.has_latest_times:
        digest.update(json.dumps([table.tolist() for table in LatestTimes.of(parts)]).encode())
    if modes.are_stated:
        tables = modes.counts, modes.durations, modes.demands, modes.uses, modes.budgets
        lists = [table.tolist() for table in tables]
        digest.update(json.dumps([*lists, modes.budget_names]).encode())
    if modes.estimates is not None:
        digest.update(modes.estimates.astype("<f8").tobytes())
    return digest.hexdigest()
