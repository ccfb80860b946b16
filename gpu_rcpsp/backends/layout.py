"""An instance and its populations as the flat tables that every backend reads."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._cpu import link_activities
from ..errors import InputError
from ..model.instance import Instance
from ..model.limits import check_one_of, whole_number
from ..model.lower_bounds import total_work, work_bound
from ..model.parts.modes import Modes
from .packing import BYTEWISE_RESOURCES, Packing
from .structs import CONSTANTS, DTYPES, Block

if TYPE_CHECKING:
    from collections.abc import Mapping

    from numpy.typing import NDArray

GENE_DECODERS = ("parameterized", "parameterized-precedence", "serial", "parallel")
DECODERS = (*GENE_DECODERS, "list")
# As many rounds as any makespan can fall, so improvement ends only when it gains nothing.
UNTIL_NO_GAIN = 10**9
_LONGEST_SLOTTED_HORIZON = 65_000
_MOST_SLOTS = 2**20
_SCAN = 128  # the entries that a warp looks at in one step
_STAGE_BYTES = 32 * 16


@dataclass(frozen=True)
class Decoding:
    """How rows become schedules."""

    decoder: str
    improve: int = 0
    delay_factor: float = 1.5

    def __post_init__(self) -> None:
        check_one_of("decoder", self.decoder, DECODERS)
        whole_number("improve", self.improve, 0, 2**31 - 1)

    @property
    def dtype(self) -> type[np.int32 | np.float32]:
        return np.int32 if self.decoder == "list" else np.float32

    @property
    def scheme(self) -> int:
        return CONSTANTS[self.decoder.upper().replace("-", "_")]

    def check_serves(self, instance: Instance) -> None:
        if self.decoder not in ("list", "serial"):
            refuse_timed(f"the {self.decoder} decoder", "the list or serial decoder", instance)

    def width(self, instance: Instance) -> int:
        return len(instance) * (1 + self.decoder.startswith("parameterized") + instance.has_modes)

    def delay_scale(self, instance: Instance) -> np.float32:
        return np.float32(self.delay_factor) * np.float32(instance.parts.modes.durations.max())

    def outputs(self, instance: Instance, count: int, starts: bool) -> dict[str, tuple[int, ...]]:
        """The shapes of the int32 arrays that an `Evaluation` of `count` rows fills."""
        shapes: dict[str, tuple[int, ...]] = {"makespans": (count,)}
        if starts:
            shapes["starts"] = count, len(instance)
        if instance.has_modes:
            shapes |= {"modes": (count, len(instance)), "excess": (count, len(instance.budgets))}
        if self.improve:
            shapes["passes"] = (count,)
        return shapes

    def fields(self, instance: Instance, tables: int, count: int) -> dict[str, Any]:
        """The settings of an `Evaluation` of `count` rows, with the instance at `tables`."""
        return {
            "tables": tables,
            "count": count,
            "width": self.width(instance),
            "item_bytes": 4,
            "scheme": self.scheme,
            "improve": self.improve,
            "delay_scale": self.delay_scale(instance),
            "first_invalid": count,
        }


def refuse_timed(what: str, instead: str, instance: Instance) -> None:
    if instance.parts.is_timed:
        features = {
            "lags and link types": instance.parts.network.has_lags,
            "release times": instance.releases.any(),
            "changing capacity": len(instance.capacity_changes),
        }
        found = " or ".join(feature for feature, present in features.items() if present)
        raise InputError(f"{what} does not support {found}: use {instead}")


class Workspace(NamedTuple):
    """The bytes of each array that a decoder works in. `kernels/common/layout.h` says more."""

    profile: int
    order: int
    finish: int
    modes: int
    when: int
    entries: int

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Workspace:
        """For the `Tables` with these values."""
        n, slotted = values["n"], values["slotted"]
        rows, times = values["words"] + (not slotted), _round_up(n + 1, _SCAN) * (4 - 2 * slotted)
        profile = max(4 * rows * values["stride"], 4 * values["buckets"] + 8 * n)
        modes = 2 * n * bool(values["mode_slots"])
        sizes = profile, 2 * (n + 1), times, modes, times, (n + 1) * (10 if slotted else 16)
        return cls._make(_round_up(size, 16) for size in sizes)

    def offsets(self, priorities: bool = True) -> tuple[int, ...]:
        """The C++ struct. Without `priorities`, it has room for list passes alone."""
        *begins, end = accumulate(self)
        staged = begins[3] + _STAGE_BYTES
        return *begins, max(end, staged) if priorities else staged


def _round_up(value: int, step: int) -> int:
    return -(-value // step) * step


def rows_by_mode_index(table: Modes) -> NDArray[np.int64]:
    """The row of modes for each entry of an array by slot, direction and activity."""
    return table.slots().repeat(2, axis=0).ravel()


def tables(instance: Instance) -> Block:
    return Block("Tables", *table_contents(instance))


def table_contents(instance: Instance) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values and the arrays of a `Tables`."""
    n, table = len(instance), instance.parts.modes if instance.has_modes else None
    if table:
        rows = rows_by_mode_index(table)
        durations, demands, most = table.durations[rows], table.held[rows], table.most(table.held)
    else:
        durations = instance.durations.astype(np.int64)
        demands = most = instance.demands.astype(np.int64) * (durations[:, None] > 0)
    steps = instance.capacities[None]  # rows of capacities, one for each step in time
    if len(instance.capacity_changes):
        steps = np.vstack([steps, instance.capacity_changes[:, 1:]])
    packing, timed = Packing.of(demands, most, steps), instance.parts.is_timed
    demands = demands // packing.units
    packed, in_bytes = demands @ packing.places, None if timed else packing.in_bytes(demands)
    activities, first_link, links = _link(instance)
    slots = len(durations) // (2 * n)
    activities = np.tile(activities, slots) if slots else activities.reshape(2, n)
    activities["duration"], activities["demand"] = durations, packed[:, 0]
    horizon, longest = instance.parts.horizon, int(durations.max())
    slotted = (
        not timed
        and longest <= CONSTANTS["LONGEST_SLOTTED"]
        and horizon <= min(_LONGEST_SLOTTED_HORIZON, _MOST_SLOTS // len(packing.bias))
    )
    entries = 2 + n + timed * (n + len(steps))
    values = {
        "timed": timed,
        "steps": len(steps),
        "mode_slots": slots,
        "budgets": len(table.budgets) if table else 0,
        "n": n,
        "words": len(packing.bias),
        "horizon": horizon,
        "longest": longest,
        "slotted": slotted,
        "stride": _round_up((horizon if slotted else entries) + CONSTANTS["WINDOW"], 8),
        "buckets": _round_up(2 * n, _SCAN),
        "dense": len(links) > 0,
        "critical_path": instance.critical_path,
        "bytewise": in_bytes is not None,
        "capacity": (packing.capacities + [0] * BYTEWISE_RESOURCES)[:BYTEWISE_RESOURCES],
        "most_capacity": max(packing.capacities, default=0),
        "crude_bound": max(
            instance.critical_path,
            work_bound(instance.parts.resources, total_work(instance.parts.flat)),
        ),
    }
    values["workspace"] = Workspace.of(values).offsets()
    arrays: dict[str, Any] = {
        "activities": activities,
        "first_link": first_link,
        "links": links,
        "demand": packed,
        "bias": packing.bias,
        "guards": packing.guards,
        "byte_demand": () if in_bytes is None else in_bytes,
        "tail": instance.tails,
    }
    if timed:
        arrays |= _timed_links(instance) | {
            "release": instance.releases,
            "step_time": np.append(0, instance.capacity_changes[:, 0]),
            "step_load": (steps.max(axis=0) // packing.units - steps // packing.units)
            @ packing.places,
        }
    if table:
        arrays |= {
            "mode_count": np.add.reduceat(table.usable, table.first, dtype=np.int64),
            "mode_number": table.numbers[rows],
            "use": table.uses[rows],
            "budget": table.budgets,
        }
    return values, arrays


def _link(instance: Instance) -> tuple[NDArray[Any], NDArray[np.int32], NDArray[np.uint16]]:
    """Activity records with their first predecessors in both directions, and the overflow."""
    activities = np.zeros(2 * len(instance), DTYPES["Activity"])
    first_link = np.zeros(len(activities) + 1, np.int32)
    links = np.zeros(instance.precedences.size, np.uint16)
    link_activities(instance, activities, first_link, links)
    return activities, first_link, links[: first_link[-1]]


def _timed_links(instance: Instance) -> dict[str, NDArray[Any]]:
    """Mirrored, a link runs the other way, and starts and finishes change places."""
    n, (before, after, kind, lag) = len(instance), instance.links.T
    owners, links = np.append(after, n + before), np.zeros(2 * len(lag), DTYPES["Link"])
    links["other"], links["lag"] = np.append(before, after), np.append(lag, lag)
    links["ends"] = np.append(kind, kind >> 1 | (kind & 1) << 1)
    first = np.append(0, np.bincount(owners, minlength=2 * n).cumsum())
    return {"first_timed": first, "timed_links": links[owners.argsort(kind="stable")]}
