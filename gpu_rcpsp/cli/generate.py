from pathlib import Path

import click

from ..boundaries import Given
from ..errors import InputError
from ..formats import psplib
from ..formats.output import write_text
from ..formats.text import blame
from ..model.generator import generate
from .terminal import say


@click.command("generate")
@click.option(
    "--out", metavar="PATH", help="A folder, or one .sm or .mm file.  [default: standard output]"
)
@click.option(
    "--count",
    type=click.IntRange(1, 10**6),
    default=1,
    show_default=True,
    help="Instances, with consecutive seeds.",
)
@click.option("--activities", default=120, show_default=True)
@click.option("--resources", default=4, show_default=True)
@click.option(
    "--network-complexity", default=1.8, show_default=True, help="Non-redundant arcs per node."
)
@click.option(
    "--resource-factor",
    default=0.5,
    show_default=True,
    help="The share of the resources that an activity uses.",
)
@click.option(
    "--resource-strength",
    default=0.3,
    show_default=True,
    help="Capacities, from the tightest (0) to never binding (1).",
)
@click.option("--max-duration", default=10, show_default=True)
@click.option("--modes", default=1, show_default=True, help="Ways to do each activity.")
@click.option("--budgets", default=0, show_default=True, help="Non-renewable resources.")
@click.option(
    "--budget-strength",
    default=0.5,
    show_default=True,
    help="Budgets, from the least use (0) to never binding (1).",
)
@click.option("--seed", default=1, show_default=True)
def command(out: str | None, count: int, seed: int, **parameters: Given) -> None:
    """Write random PSPLIB files with ProGen's parameters."""
    one_file = out is None or out.lower().endswith((".sm", ".mm"))
    if one_file and count > 1:
        raise click.UsageError("--count needs a folder as --out")
    for number in range(seed, seed + count):
        instance = generate(seed=number, **parameters)
        text = psplib.write(instance)
        if out is None:
            click.echo(text, nl=False)
            return
        path = (
            Path(out)
            if one_file
            else Path(out, instance.name + (".mm" if instance.has_modes else ".sm"))
        )
        with blame(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.exists() and path.read_bytes() != text.encode():
                raise InputError("another file has this name: choose another --out or --seed")
        write_text(path, text)
    say(f"wrote {count:,} instance{'s' if count > 1 else ''} to {out}")
