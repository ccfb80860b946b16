"""The default search. Its operators are in kernels/common/searches."""

from __future__ import annotations

from dataclasses import dataclass
from math import isqrt
from typing import Any, ClassVar

import numpy as np

from ..backends.base import Job, Loaded, Stages
from ..backends.layout import Decoding, refuse_timed
from ..backends.structs import CONSTANTS, DTYPES, Block
from ..model.instance import Instance
from ..model.limits import check_one_of
from . import modes
from .algorithm import Plan, option, search_fields
from .budget import MAX_SCHEDULES, Budget, default_schedules
from .initial import Initial, as_list

_NO_CLAIM = 2**64 - 1
_LANDMARKS = CONSTANTS["LANDMARKS"]
_MOST_CELLS = 2**23  # activities times individuals, which keeps a run within 300 MB
LOOK_AHEAD = ("auto", "on", "off")
# A search of at most so many schedules is brief. Beyond that, looking ahead gains less than seeds
# differ, and its time is better spent on more schedules.
_SMALL_BUDGET = 10_000
# A pass that looks ahead costs n squared in a wide network. A brief search has at most so many
# schedules times that square, which leaves 10,000 to any instance of up to 379 activities.
_SMALL_WORK = 100_000 * 120**2
# Past so many activities, founders go by ready times, since earliest starts would take too long.
_MOST_FOR_EARLIEST_STARTS = 2000
# From the first position to the last, handicaps grow to this share of the lower bound, in 256ths.
_LAST_HANDICAP = 77
_MOST_RATE = 2**30  # so that it fits the kernels' 32 bits


@dataclass(frozen=True)
class Memetic:
    """Its other parameters follow from the instance and the budget."""

    name: ClassVar[str] = "memetic"
    version: ClassVar[int] = 3
    takes_initial: ClassVar[bool] = True
    presets: ClassVar[dict[str, dict[str, Any]]] = {}

    look_ahead: str = option(
        "auto",
        LOOK_AHEAD,
        f"slower first passes that help small budgets; auto, up to {_SMALL_BUDGET} schedules.",
    )

    def __post_init__(self) -> None:
        check_one_of("look_ahead", self.look_ahead, LOOK_AHEAD)

    def plan(
        self,
        loaded: Loaded,
        budget: Budget,
        width: int,
        initial: Initial | None = None,
    ) -> Plan:
        instance = loaded.instance
        n = len(instance)
        schedules, expected = _schedules(n, budget, width)
        # A time limit that is only a safeguard beside a schedule budget changes nothing.
        paced_by_time = expected != schedules
        size, brood, spacing = _parameters(n, expected, width if paced_by_time else 1)
        if instance.has_modes:  # A member takes more room, and half as many do as well.
            size = max(min(size, 64), size // 8 * 4)
        passes = 2 + instance.parts.is_timed
        founding = passes * -(-size // brood)
        if self.look_ahead == "on":
            refuse_timed("looking ahead", "--look-ahead auto or off", instance)
        by_ready = instance.parts.is_timed or (
            n > _MOST_FOR_EARLIEST_STARTS and self.look_ahead != "on"
        )
        is_small_budget = _is_small_budget(n, expected) and not (by_ready or paced_by_time)
        looks_ahead = {"auto": is_small_budget, "on": True, "off": False}[self.look_ahead]
        known, arrays = modes.guidance(instance, initial.modes if initial else None)

        children = np.zeros(brood, DTYPES["Child"])
        children["record"] = size + np.arange(brood)
        values, blank = search_fields(loaded, "MEMETIC", min(brood, schedules or brood), schedules)
        values |= known | {
            "best_claim": _NO_CLAIM,
            "first_size": size,
            "last_size": max(4, size // 80 * 4),
            "size": size,
            "most_children": brood,
            "founding": founding,
            "founder_passes": passes,
            "worst": CONSTANTS["NO_MAKESPAN"],
            "first_spacing": min(n, _LANDMARKS) * spacing,
            "tolerance": (2 if is_small_budget else 3) * int(instance.durations.sum()) // (2 * n),
            "handicap_rate": _handicap_rate(instance)
            if looks_ahead
            else CONSTANTS["NO_LOOK_AHEAD"],
            "by_ready": by_ready,
            "is_small_budget": is_small_budget,
        }
        unfilled = np.full(size, CONSTANTS["NO_MAKESPAN"], np.int32)
        given = (
            arrays
            | _guidance(instance)
            | {
                "children": children,
                "records": np.arange(size),
                "makespans": unfilled,
                "scores": unfilled,
                "claims": np.full(size, _NO_CLAIM, np.uint64),
            }
        )
        if initial is not None:
            values["search.progress.makespan"] = min(initial.makespan, CONSTANTS["NO_MAKESPAN"])
            given |= {
                "initial": as_list(instance, initial.starts),
                "search.best_starts": initial.starts,
            }
            given["search.best_modes"] = () if initial.modes is None else initial.modes
            del blank["search.best_starts"], blank["search.best_modes"]
        if instance.has_modes:
            blank |= dict.fromkeys(["modes", "slacks"], (size + brood) * n) | {
                "claimed_modes": brood * n
            }
        blank |= {"orders": (size + brood) * 2 * n, "finishes": brood * 2 * n}
        blank |= {"signatures": size * _LANDMARKS // 8, "child_signatures": brood * _LANDMARKS // 8}
        looking = MAX_SCHEDULES if looks_ahead else founding  # Founders always look ahead.
        stages = Stages("memetic", brood, size, Decoding("list"), _decode_children, looking)
        return Plan(Block("MemeticState", values, given, blank), stages, paced_by_time)


def _is_small_budget(n: int, schedules: int) -> bool:
    return schedules <= _SMALL_BUDGET and schedules * n**2 <= _SMALL_WORK


def _handicap_rate(instance: Instance) -> int:
    """The handicap of one position in a list, in the kernels' `RATE_UNIT`s."""
    return min(_LAST_HANDICAP * max(instance.lower_bound, 0) // len(instance), _MOST_RATE)


def _schedules(n: int, budget: Budget, width: int) -> tuple[int | None, int]:
    """The most schedules that a run may make, and how many it can expect to."""
    default = default_schedules(n)
    if budget.time_limit is None:
        return budget.schedules or default, budget.schedules or default
    # This guess at the speed only sizes the population: the clock sets the pace.
    per_second = default * max(1, 120 / n) * width / 50
    affordable = int(min(budget.time_limit, 1e6) * per_second)
    return budget.schedules, min(budget.schedules or affordable, affordable)


def _parameters(n: int, schedules: int, width: int) -> tuple[int, int, int]:
    """The first population's size, the children in a generation, and the spacing per landmark.

    A larger budget can afford more members, further apart. A larger instance needs longer to
    converge, so its budget counts for less.
    """
    budget = schedules * 120 // max(n, 120)
    size = min(2048, max(8, isqrt(budget) * 11 // 10 - 12))
    spacing = min(9, max(4, budget.bit_length() - 11))
    # Children of one generation cannot learn from each other, but many keep the hardware busy.
    brood = max(
        min(64, schedules // 300), min(8192, schedules // 2000), min(width, schedules // 300), 8
    )
    brood = -(-brood // 64) * 64 if brood > 32 else 2 ** (brood.bit_length() - 1)
    most = _MOST_CELLS // n // 2
    return min(size, most) // 4 * 4, min(brood, most), spacing


def _guidance(instance: Instance) -> dict[str, Any]:
    """What the operators know of each activity, in whole numbers so that all machines agree."""
    durations = instance.durations.astype(np.int64)
    demands, capacities = instance.demands.astype(np.int64), np.maximum(instance.capacities, 1)
    shares = np.minimum(demands * 1024 // capacities, 1024)
    # A demand weighs by its share of the capacity, and far more on the busiest resources.
    loads = durations @ shares
    weights = shares @ ((loads * 64 // (loads.max(initial=0) or 1)) ** 4 >> 18)
    work = weights * durations
    landmarks = (-work).argsort(kind="stable")[:_LANDMARKS]
    work = work[landmarks]
    tails = np.concatenate([instance.tails, instance.heads + durations])
    return {
        "landmarks": landmarks,
        "slack_worth": work
        * (modes.time_worth(instance) // (4 if instance.has_modes else 2))
        // (work.sum() or 1),
        "tails": tails * 600 // (instance.critical_path or 1),
        "weights": np.minimum(
            weights * (180 * len(weights)) // (weights.sum() or 1), CONSTANTS["MOST_URGENT"] - 1200
        ),
    }


def _decode_children(job: Job) -> None:
    from ..backends import definition

    instance, read = job.loaded.instance, job.state.read
    n = len(instance)
    orders, finishes = read("orders").reshape(-1, 2, n), read("finishes").reshape(-1, 2, n)
    by_ready = bool(read("by_ready").item())
    for i, child in enumerate(read("children")[: read("search.child_count").item()]):
        order = orders[child["record"], child["direction"]]
        project = instance
        if instance.has_modes:
            table = instance.parts.modes
            slots = read("modes").reshape(-1, n)[child["record"]]
            project = instance.with_modes(table.numbers[table.slots()[slots, np.arange(n)]])
        backward, handicap_rate = bool(child["direction"]), int(child["handicap_rate"])
        if handicap_rate == CONSTANTS["NO_LOOK_AHEAD"]:
            schedule = definition.list_pass(project, order, backward, child["makespan"])
        else:
            schedule = definition.look_ahead_pass(project, order, backward, handicap_rate, by_ready)
        order[:], finishes[i, child["direction"]] = schedule.order, schedule.finish
        child["latest"] = schedule.makespan
