"""The parts of the report, and their steps."""

import json
import re
import shutil
import sqlite3
import sys
from collections.abc import Callable
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from .steps import ROOT, Outcome, Part
from .table import Row

_EXAMPLE = ROOT / "examples" / "generated120.sm"
_HERE = Path(__file__).parent
_SANITIZERS = "memcheck", "racecheck", "synccheck", "initcheck"


class Sizes(NamedTuple):
    solve: int  # schedules
    population: int
    instances: int | None  # of J120 that are swept, if not all
    sweeps: tuple[tuple[int, int], ...]  # the schedules and the seeds of each
    policy_sweep: tuple[int, int]
    modelled_sweep: tuple[int, int]


FULL = Sizes(
    500_000, 600_000, None, ((5000, 10), (50_000, 10), (500_000, 1)), (50_000, 1), (50_000, 8000)
)
SMALL = Sizes(500, 24, 3, ((50, 2), (500, 2), (1000, 1)), (100, 1), (500, 2))


class Bench:
    """What the steps of a part share."""

    def __init__(self, part: Part, sizes: Sizes, is_emulated: bool, j120: Path | None) -> None:
        self.part = part
        self.sizes = sizes
        self.is_emulated = is_emulated
        self.j120 = j120
        self.rows: list[Row] = []
        self.heading = ""
        self.card = ""

    def python(self, *arguments: object) -> tuple[object, ...]:
        """The command line for a script or a module that may use the GPU."""
        emulator = ("-m", "stand_in_gpu") if self.is_emulated else ()
        return sys.executable, *emulator, *arguments

    def command(self, title: str, seconds: float, *arguments: object, **options: object) -> Outcome:
        """A step of gpu-rcpsp."""
        return self.part.step(
            title, seconds, *self.python("-m", "gpu_rcpsp", *arguments), **options
        )

    def find_card(self) -> bool:
        self.part.add_to_path(ROOT / "tests")
        outcome = self.part.step("The hardware", 60, *self.python(_HERE / "hardware.py"))
        if outcome.has_passed:
            self.card, processor, *_ = outcome.output.splitlines()
            kind = "EMULATED, so no speed means anything:" if self.is_emulated else "Measured on"
            self.heading = f"Million schedules a second. {kind} {self.card}, beside {processor}."
        return outcome.has_passed


def check(bench: Bench) -> None:
    """Whether the card gives the CPU's results, and how long it takes to start."""
    part = bench.part
    if shutil.which("nvidia-smi"):
        part.step("nvidia-smi", 20, "nvidia-smi")
    solve = "solve", _EXAMPLE, "--schedules", bench.sizes.solve, "--json", "--backend"
    cache = str(part.scratch / "cache")
    for title, backend in [
        ("A first solve on the GPU, with nothing compiled", "cuda"),
        ("The same again", "cuda"),
        ("The same with auto", "auto"),
        ("The same on the CPU", "cpu"),
    ]:
        options = {"CUPY_CACHE_DIR": cache, "CUDA_CACHE_DISABLE": "1", "is_quiet": True}
        bench.command(title, 60, *solve, backend, **options)
    bench.command("doctor", 150, "doctor")
    size = "small" if bench.sizes is SMALL else "full"
    part.step("Every kind of work on both", 300, *bench.python(_HERE / "parity.py", size))


def tests(bench: Bench) -> None:
    missing = [name for name in ("pytest", "hypothesis") if not find_spec(name)]
    if missing:
        bench.part.fail(f"The GPU tests need {' and '.join(missing)}.")
        return
    uses_xdist = find_spec("xdist") and not bench.is_emulated  # Workers would have no emulator.
    workers = ("--numprocesses", "auto", "--maxprocesses", 8) if uses_xdist else ()
    options = "--quiet", "-m", "gpu", "-rfE", "--tb=short", "-p", "no:cacheprovider", *workers
    command = bench.python("-m", "pytest", *options, ROOT / "tests")
    outcome = bench.part.step("The GPU tests", 500, *command)
    if outcome.has_passed and not re.search(r"\d+ passed", outcome.output):
        bench.part.fail("The GPU tests were all skipped.")


def sanitizers(bench: Bench) -> None:
    """Each sees every kind of kernel, beams and repairs too."""
    parity = bench.python(_HERE / "parity.py", "small")
    if bench.is_emulated:
        bench.part.step("The emulator's own checks, in place of compute-sanitizer", 300, *parity)
    elif not shutil.which("compute-sanitizer"):
        bench.part.fail("compute-sanitizer is not on the PATH. It comes with the CUDA toolkit.")
    else:
        options = "--report-api-errors", "no", "--error-exitcode", 1
        for tool in _SANITIZERS:
            bench.part.step(tool, 125, "compute-sanitizer", "--tool", tool, *options, *parity)


def decoders(bench: Bench) -> None:
    population = bench.sizes.population
    options = "--backend", "cuda,cpu", "--population"
    smaller = f"{max(population // 1000, 1)},{max(population // 100, 2)}"
    bench.command("Small populations", 120, "bench", _EXAMPLE, *options, smaller)
    outcome = bench.command("A large one", 400, "bench", _EXAMPLE, *options, population, "--json")
    results = json.loads(outcome.output)["results"] if outcome.output else []
    for gpu, cpu in zip(results[::2], results[1::2]):
        work = f"`{gpu['decoder']}`, {population:,} rows on the host"
        rates = (
            gpu["kernel_schedules_per_second"],
            *(own["schedules_per_second"] for own in (gpu, cpu)),
        )
        bench.rows.append(Row(work, *rates, gpu["agrees"] and cpu["agrees"]))


def sweeps(bench: Bench) -> None:
    """Whole commands, with Python's start and the GPU's, once the kernels are compiled."""
    name, paths = _instances(bench)
    policies = "--distribution", "U2"
    for number, options in enumerate([(), policies]):
        warm_up = "--schedules", 1000, "--backend", "cuda", "--out", f"warm{number}.db"
        bench.command("Compiling", 60, "sweep", _EXAMPLE, *warm_up, *options, is_quiet=True)
    planned = [(sizes, ()) for sizes in bench.sizes.sweeps] + [(bench.sizes.policy_sweep, policies)]
    for number, ((schedules, seeds), options) in enumerate(planned):
        work = f"{name} at {schedules:,} schedules, {seeds} seed{'s' if seeds > 1 else ''}"
        work += ", under U2" if options else ""
        settings = *paths, "--schedules", schedules, "--seeds", f"1-{seeds}", *options
        files = f"cuda{number}.db", f"cpu{number}.db"
        gpu = _sweep(bench, f"{work}, on the GPU", 90, files[0], *settings, "--backend", "cuda")
        cpu = _sweep(bench, f"{work}, on the CPU", 200, files[1], *settings, "--backend", "cpu")
        agree = None
        if gpu and cpu:
            comparison = "report", files[0], "--compare", files[1]
            agree = bench.command("The two compared", 30, *comparison).has_passed
        bench.rows.append(Row(work, None, gpu, cpu, agree))


def _instances(bench: Bench) -> tuple[str, list[Path]]:
    count = bench.sizes.instances
    if bench.j120 and not count:
        return "J120", [bench.j120]
    if bench.j120 and bench.j120.is_dir():
        return f"{count} of J120", sorted(bench.j120.glob("*6_1.sm"))[:count]  # tight ones
    folder = bench.part.scratch / "generated"
    command = sys.executable, _HERE / "instances.py", folder, count or 600
    bench.part.step("Instances with J120's parameters", 60, *command)
    return f"{count or 600} generated like J120", [folder]


def _sweep(bench: Bench, title: str, seconds: float, out: str, *arguments: object) -> float | None:
    """Its schedules a second."""
    outcome = bench.command(title, seconds, "sweep", *arguments, "--out", out)
    if not outcome.has_passed:
        return None
    with closing(sqlite3.connect(bench.part.scratch / out)) as runs:
        (schedules,) = runs.execute("SELECT sum(schedules) FROM runs").fetchone()
    return schedules / outcome.seconds


def model(bench: Bench) -> None:
    """A whole solve and a whole sweep, each beside the same in the model of the nearest card."""
    part = bench.part
    card = "--cards", re.findall(r"sm_\d+", bench.card)[-1]
    modeller = sys.executable, "-m", "stand_in_gpu.model"
    solve = "solve", _EXAMPLE, "--schedules", bench.sizes.solve
    outcome = bench.command("A solve", 60, *solve, "--backend", "cuda", "--json", is_quiet=True)
    if outcome.has_passed:
        result = json.loads(outcome.output)
        rate = result["schedules"] / result["seconds"]
        part.say(f"MEASURED: {rate / 1e6:.3g} million schedules/s, {result['seconds']:.3f} s a run")
    part.step("The same solve in the model", 330, *modeller, *solve, *card)

    schedules, seeds = bench.sizes.modelled_sweep
    settings = _EXAMPLE, "--schedules", schedules, "--seeds"
    rate = _sweep(bench, "A sweep", 60, "runs.db", *settings, f"1-{seeds}", "--backend", "cuda")
    if rate:
        part.say(f"MEASURED: {rate / 1e6:.3g} million schedules/s, for the whole command")
    part.step("The same sweep in the model", 120, *modeller, "sweep", *settings, seeds, *card)


PARTS: dict[str, Callable[[Bench], None]] = {
    part.__name__: part for part in (check, tests, sanitizers, decoders, sweeps, model)
}
