import json
import os
from typing import Any

import click

from ..errors import Infeasible, InputError
from ..formats import read
from ..formats.output import check_writable
from ..formats.text import blame
from ..model.instance import Instance
from ..search import Interrupted, solve
from ..search.initial import Initial, check_initial
from ..search.result import Result
from . import options
from .terminal import print_table, say, show


@click.command("solve")
@click.argument("file")
@options.search()
@click.option("--seed", type=int, default=1, show_default=True)
@click.option(
    "--initial",
    metavar="FILE",
    help="A feasible schedule, of all activities or of some, to improve on.",
)
@click.option(
    "--prove",
    type=float,
    metavar="SECONDS",
    help="Hand the result to CP-SAT, to prove or improve it.",
)
@options.hardware
@options.reading
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--out", metavar="FILE", help="Write the schedule as JSON, or as CSV if named so.")
@click.option("--plot", metavar="FILE", help="Draw the schedule as PNG, SVG or PDF.")
def command(
    file: str,
    initial: str | None,
    reading: dict[str, Any],
    own: dict[str, list[Any]],
    as_json: bool,
    out: str | None,
    plot: str | None,
    **settings: Any,
) -> None:
    """Find a short schedule for a benchmark file, or a CSV or Excel table.

    Ctrl-C prints the best schedule so far. Exits with 1 if no schedule keeps the budgets.
    """
    instance = read(file, **reading)
    for target in filter(None, [out, plot]):
        check_writable(target, inputs=[file])
    if plot:
        from ..plotting.overview import save_plot
        from ..plotting.saving import plot_format

        plot_format(plot)
        if out and os.path.realpath(out) == os.path.realpath(plot):
            raise InputError(f"{plot}: --out and --plot name the same file")
    for name in (name for name, values in own.items() if len(values) > 1):
        raise InputError(f"--option {name} has several values: only a sweep takes those")
    given = options.with_own_options(settings, {name: own[name][0] for name in own}, solve)
    if initial:
        given["initial"] = _read_initial(initial, instance, reading.get("encoding"))
    try:
        result = solve(instance, **given)
    except Infeasible as verdict:
        if as_json:
            about = {"instance": instance.name, "path": instance.path, "makespan": None}
            click.echo(json.dumps(about | {"stop": verdict.stop, "budgets": verdict.budgets}))
        (say if as_json else show)(f"{file}: {verdict}")
        raise SystemExit(1) from None
    except Interrupted as interrupt:
        result = interrupt.result
    say(f"backend: {result.backend} ({result.device})")
    try:
        click.echo(json.dumps(result.as_dict())) if as_json else _print(result)
    finally:
        if out:
            from ..formats.schedules import write_schedule

            write_schedule(out, instance, result.as_dict())
        if plot:
            save_plot(result, plot)
    if result.stop == "interrupt":
        raise KeyboardInterrupt


def _read_initial(path: str, instance: Instance, encoding: str | None) -> Initial:
    from ..formats.schedules import read_schedule

    schedule = read_schedule(path, instance, encoding)
    with blame(path):
        modes = schedule.modes if instance.has_modes else None
        return check_initial(instance, schedule.starts, modes)


def _print(result: Result) -> None:
    instance, starts = result.instance.with_modes(result.modes), result.starts.tolist()
    labels = [instance.ids, instance.names] if any(instance.names) else [instance.ids]
    modes = [] if result.modes is None else [result.modes.tolist()]
    rows = zip(*labels, *modes, starts, (result.starts + instance.durations).tolist())
    header = [*("id", "name")[: len(labels)], *["mode"] * len(modes), "start", "finish"]
    table = sorted(rows, key=lambda row: row[-2:])
    if calendar := instance.calendar:
        header += ["start date", "finish date"]
        table = [(*row, *calendar.dates(*row[-2:])) for row in table]
    print_table(header, table, left=len(labels))
    click.echo()
    budgets = result.instance.parts.modes
    if budgets.budget_names:
        used = budgets.uses[budgets.rows_of(result.modes, instance.ids)].sum(axis=0)
        spent = zip(budgets.budget_names, used.tolist(), budgets.budgets.tolist())
        show("budgets: " + ", ".join(f"{name} {use:,} of {limit:,}" for name, use, limit in spent))
    outcome, *effort = str(result).split("\n")
    show(f"{instance.name}: {outcome}, verified feasible")
    for line in effort:
        show(line)
