"""The default search. Its operators are in kernels/common/memetic_*.h."""

from __future__ import annotations

from dataclasses import dataclass
from math import isqrt
from typing import Any, ClassVar

import numpy as np

from ..backends.base import Job, Loaded, Stages
from ..backends.layout import Decoding
from ..backends.structs import CONSTANTS, DTYPES, Block
from ..model.instance import Instance
from . import modes
from .algorithm import Plan, search_fields
from .budget import MAX_SCHEDULES, Budget, default_schedules
from .initial import Initial, as_list

_NO_CLAIM = 2**64 - 1
_LANDMARKS = CONSTANTS["LANDMARKS"]
_MOST_CELLS = 2**23  # activities times individuals, which keeps a run within 300 MB
# Budgets, for 120 activities, up to which children look ahead, and up to which a search is brief.
_EAGER_SCHEDULES, _BRIEF_SCHEDULES = 100_000, 10_000


@dataclass(frozen=True)
class Memetic:
    """It has no options: its parameters follow from the instance and the budget."""

    name: ClassVar[str] = "memetic"
    version: ClassVar[int] = 2
    takes_initial: ClassVar[bool] = True
    presets: ClassVar[dict[str, dict[str, Any]]] = {}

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
        passes = 2 + instance._timed
        founding = passes * -(-size // brood)
        # Earliest starts cost n squared in a wide network, and more time than they save.
        by_ready = n > 2000 or instance._timed
        is_eager = not (by_ready or paced_by_time)
        is_eager &= expected * max(n, 120) ** 2 <= _EAGER_SCHEDULES * 120**2
        is_brief = is_eager and expected <= _BRIEF_SCHEDULES
        # From the first position to the last, handicaps grow to 30% of the lower bound.
        lead = (
            min(77 * max(instance.lower_bound, 0) // n, 2**30) if is_eager else CONSTANTS["STRICT"]
        )
        known, arrays = modes.guidance(instance, initial.modes if initial else None)

        children = np.zeros(brood, DTYPES["Child"])
        children["record"] = size + np.arange(brood)
        values, blank = search_fields(loaded, "MEMETIC", min(brood, schedules or brood), schedules)
        values |= known | {
            "best_claim": _NO_CLAIM,
            "first_size": size,
            "last_size": max(4, size // 80 * 4),
            "size": size,
            "brood_size": brood,
            "founding": founding,
            "founder_passes": passes,
            "worst": CONSTANTS["NO_MAKESPAN"],
            "first_spacing": min(n, _LANDMARKS) * spacing,
            "tolerance": (2 if is_brief else 3) * int(instance.durations.sum()) // (2 * n),
            "lead": lead,
            "by_ready": by_ready,
            "is_brief": is_brief,
        }
        unfilled = np.full(size, CONSTANTS["NO_MAKESPAN"], np.int32)
        given = (
            arrays
            | _guidance(instance)
            | {
                "brood": children,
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
        eager = MAX_SCHEDULES if is_eager else founding
        stages = Stages("memetic", brood, Decoding("list"), _decode_brood, eager)
        return Plan(Block("Memetic", values, given, blank), stages, paced_by_time)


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


def _decode_brood(job: Job) -> None:
    from ..backends import definition

    instance, read = job.loaded.instance, job.state.read
    n = len(instance)
    orders, finishes = read("orders").reshape(-1, 2, n), read("finishes").reshape(-1, 2, n)
    by_ready = bool(read("by_ready").item())
    for i, child in enumerate(read("brood")[: read("search.children").item()]):
        order = orders[child["record"], child["direction"]]
        project = instance
        if table := instance._modes:
            slots = read("modes").reshape(-1, n)[child["record"]]
            project = instance.with_modes(table.numbers[table.slots()[slots, np.arange(n)]])
        backward, lead = bool(child["direction"]), int(child["lead"])
        if lead == CONSTANTS["STRICT"]:
            schedule = definition.list_pass(project, order, backward, child["makespan"])
        else:
            schedule = definition.eager_pass(project, order, backward, lead, by_ready)
        order[:], finishes[i, child["direction"]] = schedule.order, schedule.finish
        child["latest"] = schedule.makespan
