import sys

import click

from ..results.export import write_csv, write_jsonl
from ..results.reading import Reader
from . import options
from .terminal import use_utf8


@click.command("export")
@click.argument("file")
@click.option(
    "--format", "kind", type=options.choice(["jsonl", "csv"]), default="jsonl", show_default=True
)
def command(file: str, kind: str) -> None:
    """Print every run of a results file, with its schedule."""
    use_utf8()
    with Reader(file) as store:
        (write_csv if kind == "csv" else write_jsonl)(store, sys.stdout)
