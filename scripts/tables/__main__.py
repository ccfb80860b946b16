"""Repeats the tables of docs/results.md and docs/performance.md, or only those that are named.

DATA holds the public sets, and WORK gets all runs and each table. The same command resumes. Run it
on an idle machine. It needs the `prove` extra, and the tables of the modelled GPU need `dev`.
"""

import sys
from pathlib import Path

import click

from gpu_rcpsp import InputError

# Python looks for modules in this folder, but the package and the scripts that it uses lie above.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tables import benchmarks, budgets, records, time_limits
from tables.workbench import Workbench

TABLES = budgets.TABLES | time_limits.TABLES | records.TABLES | benchmarks.TABLES


@click.command(help=__doc__, epilog=f"Names: {', '.join(TABLES)}.")
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.argument("names", nargs=-1, type=click.Choice(list(TABLES)), metavar="[NAME]...")
def main(data: Path, work: Path, names: tuple[str, ...]) -> None:
    work.mkdir(parents=True, exist_ok=True)
    bench = Workbench(data.resolve(), work)
    failed = []
    for name in names or TABLES:
        try:
            text = "\n\n".join(TABLES[name](bench))
        except InputError as cause:
            click.echo(f"{name}: {cause}", err=True)
            failed.append(name)
            continue
        (work / f"{name}.md").write_text(text + "\n")
        click.echo(f"## {name}\n\n{text}\n")
    if failed:
        raise click.ClickException(f"these tables could not be made: {', '.join(failed)}")


if __name__ == "__main__":
    main(prog_name="python scripts/tables")
