"""The default search. Its operators are in kernels/common/memetic_*.h."""

from __future__ import annotations

from dataclasses import dataclass
from math import isqrt
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..backends.base import Job, Loaded, Stages
from ..backends.layout import Decoding
from ..backends.structs import CONSTANTS, DTYPES, Block
from ..model import feasibility
from ..model.instance import Instance
from .algorithm import Plan, search_fields
from .budget import Budget
from .initial import as_list

if TYPE_CHECKING:
    from numpy.typing import NDArray

_NO_CLAIM = 2**64 - 1
_LANDMARKS = CONSTANTS["LANDMARKS"]
_MOST_CELLS = 2**23  # activities times individuals, which keeps a run within 300 MB


@dataclass(frozen=True)
class Memetic:
    """It has no options: its parameters follow from the instance and the budget."""

    name: ClassVar[str] = "memetic"
    version: ClassVar[int] = 1
    takes_initial: ClassVar[bool] = True

    def plan(
        self,
        loaded: Loaded,
        budget: Budget,
        width: int,
        initial: NDArray[np.int64] | None = None,
    ) -> Plan:
        instance = loaded.instance
        n = len(instance)
        schedules, expected = _schedules(n, budget, width)
        # A time limit that is only a safeguard beside a schedule budget changes nothing.
        paced_by_time = expected != schedules
        size, brood, spacing = _parameters(n, expected, width if paced_by_time else 1)
        founding = CONSTANTS["FOUNDER_PASSES"] * -(-size // brood)
        # Nearly non-delay schedules make the best start, but cost n squared in a wide network.
        founders = Decoding(
            "parameterized" if n <= 2000 and not instance._timed else "parameterized-precedence",
            0,
            0.3,
        )

        children = np.zeros(brood, DTYPES["Child"])
        children["record"] = size + np.arange(brood)
        values, blank = search_fields(loaded, "MEMETIC", min(brood, schedules or brood), schedules)
        values |= {
            "best_claim": _NO_CLAIM,
            "first_size": size,
            "last_size": max(4, size // 80 * 4),
            "size": size,
            "brood_size": brood,
            "founding": founding,
            "worst": CONSTANTS["NO_MAKESPAN"],
            "first_spacing": min(n, _LANDMARKS) * spacing,
            "tolerance": 3 * int(instance.durations.sum()) // (2 * n),
            "scheme": founders.scheme,
            "delay_scale": founders.delay_scale(instance),
        }
        given: dict[str, Any] = {
            "brood": children,
            "records": np.arange(size),
            "makespans": np.full(size, CONSTANTS["NO_MAKESPAN"]),
            "claims": np.full(size, _NO_CLAIM, np.uint64),
            "landmarks": _landmarks(instance),
        }
        if initial is not None:
            values["search.progress.makespan"] = min(
                feasibility.makespan(instance, initial), CONSTANTS["NO_MAKESPAN"]
            )
            given |= {"initial": as_list(instance, initial), "search.best_starts": initial}
            del blank["search.best_starts"]
        blank["orders"] = (size + brood) * 2 * n
        blank |= dict.fromkeys(["finishes", "genes"], brood * 2 * n)
        blank |= {"signatures": size * _LANDMARKS // 8, "child_signatures": brood * _LANDMARKS // 8}
        stages = Stages("memetic", brood, founders, _decode_brood, founding)
        return Plan(Block("Memetic", values, given, blank), stages, paced_by_time)


def _schedules(n: int, budget: Budget, width: int) -> tuple[int | None, int]:
    """The most schedules that a run may make, and how many it can expect to."""
    # About a second's worth on two cores. A pass costs more per activity in a larger instance.
    default = min(500_000, 500_000 * isqrt(120**3) // isqrt(n**3))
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
    spacing = min(9, max(4, budget.bit_length() - 12))
    # Children of one generation cannot learn from each other, but many keep the hardware busy.
    brood = max(
        min(64, schedules // 300), min(8192, schedules // 2000), min(width, schedules // 300), 8
    )
    brood = -(-brood // 64) * 64 if brood > 32 else 2 ** (brood.bit_length() - 1)
    most = _MOST_CELLS // n // 2
    return min(size, most) // 4 * 4, min(brood, most), spacing


def _landmarks(instance: Instance) -> NDArray[np.int64]:
    """The activities that take most of the resources' time. Their places tell schedules apart."""
    # Whole numbers, so that the choice is the same on every machine.
    shares = instance.demands.astype(np.int64) * 1024 // np.maximum(instance.capacities, 1)
    weights = np.minimum(shares, 1024).sum(axis=1) * instance.durations
    return np.argsort(-weights, kind="stable")[:_LANDMARKS]


def _decode_brood(job: Job) -> None:
    from ..backends import definition

    instance, read = job.loaded.instance, job.state.read
    n = len(instance)
    orders, finishes = read("orders").reshape(-1, 2, n), read("finishes").reshape(-1, 2, n)
    genes = read("genes").view(np.float32).reshape(-1, 2 * n)
    for i, child in enumerate(read("brood")[: read("search.children").item()]):
        order = orders[child["record"], child["direction"]]
        if child["has_genes"]:
            schedule = definition.priority_pass(instance, job.stages.decoding, genes[i])
        else:
            schedule = definition.list_pass(
                instance, order, bool(child["direction"]), child["makespan"]
            )
        order[:], finishes[i, child["direction"]] = schedule.order, schedule.finish
        child["latest"] = schedule.makespan
