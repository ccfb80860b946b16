import json
from dataclasses import asdict

import click

from .._version import __version__
from ..backends import open_backend
from ..backends.auto import AutoBackend
from ..backends.benchmark import Measurement, measure
from ..backends.host import cores
from ..backends.layout import DECODERS
from ..formats import read
from ..model.generator import generate
from ..model.instance import Instance
from . import options
from .terminal import print_table, say, show

_HEADER = "backend", "decoder", "population", "schedules/s", "kernels only", "agrees"


@click.command("bench")
@click.argument("files", nargs=-1)
@click.option(
    "--backend",
    "names",
    type=options.Several(options.choice(["cuda", "cpu", "reference"])),
    help="[default: cpu, and cuda if it works]",
)
@click.option(
    "--decoder",
    "decoders",
    type=options.Several(options.choice(DECODERS)),
    default=",".join(DECODERS),
    help="[default: all]",
)
@click.option(
    "--population",
    "populations",
    type=options.Several(click.IntRange(1)),
    default="600,6000,60000",
    show_default=True,
)
@click.option(
    "--activities",
    default=120,
    show_default=True,
    help="Of the instances that are generated without FILES.",
)
@click.option(
    "--repeats", type=click.IntRange(1), default=3, show_default=True, help="The fastest counts."
)
@options.threads
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    files: tuple[str, ...],
    names: list[str] | None,
    decoders: list[str],
    populations: list[int],
    activities: int,
    repeats: int,
    threads: int | None,
    as_json: bool,
) -> None:
    """Measure schedules per second.

    Exits with 1 if the backends' results disagree.
    """
    instances = [read(file) for file in files] or _generated(activities)
    opened = [open_backend(name, threads) for name in names or ["auto", "cpu"]]
    opened = [own.gpu_or_self() if isinstance(own, AutoBackend) else own for own in opened]
    backends = list({backend.name: backend for backend in opened}.values())
    hardware = {backend.name: backend.device for backend in backends} | {
        "threads": threads or cores()
    }
    say(f"measuring on {len(instances)} instances")
    results = list(measure(backends, instances, decoders, populations, repeats))
    if as_json:
        described = {
            "version": __version__,
            "hardware": hardware,
            "instances": [i.name for i in instances],
        }
        click.echo(json.dumps(described | {"results": [asdict(result) for result in results]}))
    else:
        for name, value in hardware.items():
            show(f"{name}: {value}")
        print_table(_HEADER, map(_cells, results), left=2)
    if not all(result.agrees for result in results):
        raise SystemExit(1)


def _generated(activities: int) -> list[Instance]:
    """A loose instance and a tight one."""
    return [
        generate(activities, resource_factor=0.5, resource_strength=0.4, seed=1),
        generate(activities, resource_factor=0.75, resource_strength=0.2, seed=2),
    ]


def _cells(result: Measurement) -> list[str]:
    in_kernels = result.kernel_schedules_per_second
    return [
        result.backend,
        result.decoder,
        f"{result.population:,}",
        f"{result.schedules_per_second:,.0f}",
        f"{in_kernels:,.0f}" if in_kernels else "-",
        "yes" if result.agrees else "NO",
    ]
