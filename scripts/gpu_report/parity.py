"""Every kind of search and of population on the GPU and on the CPU. Usage: parity.py small|full

At full size the GPU runs twice, since a race may vary. The small size suits a sanitizer.
"""

import os
import sys
import time
import traceback
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec

import numpy as np

from gpu_rcpsp import Evaluator, Instance, generate, solve
from gpu_rcpsp.backends.comparison import random_rows
from gpu_rcpsp.backends.cuda.device import Device
from gpu_rcpsp.backends.layout import Decoding

IS_SMALL = sys.argv[1:] == ["small"]
# A comparison that launched none of these would show nothing of them.
KERNELS = {
    "small beams": "memetic_small_scouts",
    "large beams": "memetic_scouts",
    "repairs": "timed/",
    "policy": "evolution_children",
}

Work = Callable[[str], object]  # It takes a backend's name.
launched: set[str] = set()


def tight(n: int, **more: int) -> Instance:
    return generate(n, resource_factor=1, resource_strength=0.2, **more)


def with_maximal_lags(base: Instance) -> Instance:
    """They lie closely around one schedule, so that most lists need repairs."""
    starts = solve(base, schedules=50, backend="cpu").starts
    lags = [(a, b, "SS", int(starts[b] - starts[a]) + 8) for a, b in base.precedences[::6].tolist()]
    return Instance(base.durations, base.demands, base.capacities, base.precedences, max_lags=lags)


def search(instance: Instance, small_budget: int | None, backend: str, **options: object) -> object:
    schedules = small_budget if IS_SMALL else None
    result = solve(instance, schedules=schedules, backend=backend, **options)
    return result.starts.tolist(), result.history, result.risk and result.risk.mean


def evaluation(decoder: str, to_device: Callable[[np.ndarray], object], backend: str) -> object:
    instance = tight(120)
    rows = random_rows(instance, Decoding(decoder), 40 if IS_SMALL else 200_000)
    population = to_device(rows) if backend == "cuda" else rows
    makespans = Evaluator(instance, decoder, 1, backend).evaluate(population).makespans
    return (makespans if isinstance(makespans, np.ndarray) else makespans.get()).tolist()


def cases() -> dict[str, Work]:
    plain = tight(120)
    works: dict[str, Work] = {
        "host genes": partial(evaluation, "parameterized", np.asarray),
        "device lists": partial(evaluation, "list", import_module("cupy").asarray),
        "small beams": partial(search, plain, 1500),
        "large beams": partial(search, tight(140 if IS_SMALL else 300), 1500, windows="off"),
        "repairs": partial(search, with_maximal_lags(tight(60)), 600),
        "policy": partial(search, plain, 1500, distribution="U2", scenarios=64),
        "modes": partial(search, tight(50, modes=3, budgets=2), 300),
        "ga-rkv": partial(search, plain, 600, algorithm="ga-rkv"),
    }
    if IS_SMALL:
        return works
    works["no beams"] = partial(search, plain, None, beams="off")
    works["windows"] = partial(search, tight(1200), None)
    if find_spec("torch") and import_module("torch").cuda.is_available():
        from_numpy = import_module("torch").from_numpy
        works["PyTorch"] = partial(evaluation, "serial", lambda rows: from_numpy(rows).cuda())
    if find_spec("jax"):
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
        works["JAX"] = partial(evaluation, "serial", import_module("jax.numpy").asarray)
    return works


def is_equal(name: str, work: Work) -> bool:
    outcomes = []
    seconds = []
    launched.clear()
    try:
        for backend in ["cuda", "cpu"] if IS_SMALL else ["cuda", "cuda", "cpu"]:
            begin = time.perf_counter()
            outcomes.append(work(backend))
            seconds.append(time.perf_counter() - begin)
    except Exception:
        print(f"{name:14} FAILED\n{traceback.format_exc()}")
        return False
    verdict = "equal" if all(outcome == outcomes[-1] for outcome in outcomes) else "DIFFERS"
    if not any(KERNELS.get(name, "") in kernel for kernel in launched):
        verdict = "NOT RUN"
    print(f"{name:14} {verdict:8} cuda {seconds[-2]:7.3f} s, cpu {seconds[-1]:7.3f} s")
    return verdict == "equal"


def note_launches() -> None:
    function = Device.function

    def noted(device: Device, kernel: tuple[str, object]) -> object:
        launched.add(f"{kernel[0]} {kernel[1]}")
        return function(device, kernel)

    Device.function = noted


if __name__ == "__main__":
    note_launches()
    verdicts = [is_equal(name, work) for name, work in cases().items()]
    sys.exit(0 if all(verdicts) else 1)
