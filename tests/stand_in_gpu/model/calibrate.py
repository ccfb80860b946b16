"""A real card's speeds beside the model's for the card most like it, on one instance."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gpu_rcpsp import read, run_sweep, solve
from gpu_rcpsp.backends import open_backend
from gpu_rcpsp.backends.benchmark import measure
from gpu_rcpsp.cli.terminal import print_table

from .cards import CARDS


def modelled(path, card, *options):
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "cost.json")
        arguments = "cost", path, "--cards", card, "--json", out, *options
        command = [sys.executable, "-m", __package__, *map(str, arguments)]
        subprocess.run(
            command, check=True, stdout=subprocess.DEVNULL, cwd=Path(__file__).parents[2]
        )
        (figures,) = json.loads(out.read_text())["cards"][card].values()
    return {use: row.get("schedules_per_second") for use, row in figures.items()}


def rows(path, population=500_000, schedules=500_000, model_options=("--rows", 256)):
    backend, instance = open_backend("cuda"), read(path)
    device = backend.current
    card = min(CARDS, key=lambda name: abs(CARDS[name].capability - device.capability))
    print(f"measured on {device.name}; modelled for the {CARDS[card].name}, never calibrated")
    lists = modelled(path, card, *model_options)
    genes = modelled(path, card, *model_options, "--decoder", "parameterized", "--no-search")
    timed = measure([backend], [instance], ["list", "parameterized"], [population], 3)
    for result, figures in zip(timed, (lists, genes)):
        yield result.decoder, result.kernel_schedules_per_second, figures["evaluator"]
    solve(instance, schedules=100, backend="cuda")  # compiles the kernels
    result = solve(instance, schedules=schedules, backend="cuda")
    yield "solve", result.schedules / result.seconds, lists["solve"]
    with tempfile.TemporaryDirectory() as folder:
        seeds, begin = range(2 * device.multiprocessors), time.perf_counter()
        run_sweep(path, f"{folder}/runs.db", seeds=seeds, schedules=schedules, backend="cuda")
        yield "sweep", len(seeds) * result.schedules / (time.perf_counter() - begin), lists["sweep"]


def main(path, **sizes):
    table = [
        [work, f"{ours / 1e6:.1f}", f"{model / 1e6:.1f}"]
        for work, ours, model in rows(Path(path).resolve(), **sizes)
    ]
    print_table(["million schedules/s", "measured", "modelled"], table)


if __name__ == "__main__":
    main(sys.argv[1])
