"""Public objects to pickle. `python objects.py FILE` writes those of the installed release."""

import pickle
import sys

import gpu_rcpsp
from gpu_rcpsp import Evaluator, Instance, generate, solve
from gpu_rcpsp.sweep.plan import Tally

ROWS = [[0.1 * (j % 7) for j in range(10)]]


def first_objects():
    instance = generate(10, resource_factor=1)
    return {
        "instance": instance,
        "result": solve(instance, "ga-rkv", schedules=50, backend="cpu"),
        "batch": Evaluator(instance, "serial", backend="cpu").evaluate(ROWS, starts=True),
        "error": gpu_rcpsp.InstanceError("there are no activities"),
        "tally": Tally(total=3, errors=["a.sm"]),
    }


def later_objects():
    """Those that came with times and modes."""
    from datetime import date

    from gpu_rcpsp.model.calendar import Calendar
    from gpu_rcpsp.search.result import Proof

    timed = Instance(
        [2, 3, 4],
        [[1], [2], [1]],
        [2],
        [(0, 1)],
        links=[(0, 2, "SS", 1), (1, 2, "FF", -1)],
        releases=[1, 0, 0],
        capacity_changes=[(4, 3)],
        names=["dig", "pour", "cure"],
        unit="days",
        calendar=Calendar(date(2026, 1, 5), 6),
    )
    with_modes = generate(8, modes=3, budgets=2)
    return {
        "timed": timed,
        "modes": with_modes.modes,
        "result with modes": solve(with_modes, "ga-rkv", schedules=50, backend="cpu"),
        "proof": Proof("proved it optimal", 7, 0.5),
        "infeasible": gpu_rcpsp.Infeasible("infeasible", ("N1",)),
    }


def evaluators():
    instance = generate(10, resource_factor=1)
    return {
        f"evaluator on {backend}": Evaluator(instance, "serial", 1, backend)
        for backend in ("cpu", "reference")
    }


def objects():
    found = first_objects()
    if hasattr(gpu_rcpsp, "Mode"):
        found |= later_objects()
    try:
        pickle.dumps(evaluators())
    except TypeError:  # Format 2 has no evaluators.
        return found
    return found | evaluators()


if __name__ == "__main__":
    with open(sys.argv[1], "wb") as file:
        pickle.dump(objects(), file)
