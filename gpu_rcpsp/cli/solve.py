import json
import os
from collections.abc import Sequence

import click

from ..boundaries import Given
from ..errors import Infeasible, InputError
from ..formats.account import Account
from ..formats.output import check_writable
from ..formats.text import blame
from ..model.instance import Instance
from ..search import Interrupted, solve
from ..search.control import Control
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
    reading: dict[str, Given],
    own: dict[str, list[Given]],
    as_json: bool,
    out: str | None,
    plot: str | None,
    **settings: Given,
) -> None:
    """Find a short schedule for a benchmark file, or a table in CSV or a workbook.

    Ctrl-C prints the best schedule so far. Exits with 1 if it finds no feasible schedule.
    """
    instance, account = options.read_aloud(file, reading)
    _check_outputs(file, out, plot)
    given = options.with_own_options(settings, _single_values(own), solve)
    if initial:
        given["initial"] = _read_initial(
            initial, instance, reading.get("encoding"), settings["time_limit"]
        )
    inventory = f"read: {account.inventory(instance)}"
    try:
        result = solve(instance, **given)
    except Infeasible as cause:
        say(inventory)
        _print_infeasible(file, instance, cause, as_json)
        raise SystemExit(1) from None
    except Interrupted as interrupt:
        result = interrupt.result

    say(f"backend: {result.backend} ({result.device})")
    say(inventory)
    try:
        if as_json:
            click.echo(json.dumps(result.as_dict()))
        else:
            _print(result, account)
    finally:  # A closed pipe must not cost the files.
        _save(result, out, plot)
    if result.stop == "interrupt":
        raise KeyboardInterrupt
    lateness = _lateness(result, account)
    if lateness:
        raise InputError(f"{file}: {lateness}")


def _lateness(result: Result, account: Account) -> str | None:
    if not account.limits:
        return None
    finishes = result.starts + result.instance.with_modes(result.modes).durations
    return account.lateness(result.starts.tolist(), finishes.tolist(), "this schedule")


def _check_outputs(file: str, out: str | None, plot: str | None) -> None:
    """Fails now, rather than after a long search."""
    for target in filter(None, [out, plot]):
        check_writable(target, inputs=[file])
    if plot:
        from ..plotting.saving import plot_format

        plot_format(plot)
        if out and os.path.realpath(out) == os.path.realpath(plot):
            raise InputError(f"{plot}: --out and --plot name the same file")


def _single_values(own: dict[str, list[Given]]) -> dict[str, Given]:
    for name, values in own.items():
        if len(values) > 1:
            raise InputError(f"--option {name} has several values: only a sweep takes those")
    return {name: values[0] for name, values in own.items()}


def _read_initial(
    path: str, instance: Instance, encoding: str | None, time_limit: float | None
) -> Initial:
    from ..formats.schedules import read_schedule

    schedule = read_schedule(path, instance, encoding)
    with blame(path):
        modes = schedule.modes if instance.has_modes else None
        return check_initial(instance, schedule.starts, modes, Control(time_limit).must_begin)


def _save(result: Result, out: str | None, plot: str | None) -> None:
    if out:
        from ..formats.schedules import write_schedule

        write_schedule(out, result.instance, result.as_dict())
    if plot:
        from ..plotting.overview import save_plot

        save_plot(result, plot)


def _print_infeasible(file: str, instance: Instance, cause: Infeasible, as_json: bool) -> None:
    if as_json:
        about = {"instance": instance.name, "path": instance.path, "makespan": None}
        click.echo(json.dumps(about | {"stop": cause.stop, "budgets": cause.budgets}))
        say(f"{file}: {cause}")
    else:
        show(f"{file}: {cause}")


def _print(result: Result, account: Account) -> None:
    _print_schedule(result)
    click.echo()
    if result.instance.budget_names:
        show(f"budgets: {_spending(result)}")
    outcome, *effort = str(result).split("\n")
    verdict = "verified feasible"
    if _lateness(result, account):
        verdict = "but later than the table allows"
    elif account.doubts:
        verdict += " as the table was read: see the warnings"
    show(f"{result.instance.name}: {outcome}, {verdict}")
    for line in effort:
        show(line)


def _print_schedule(result: Result) -> None:
    instance = result.instance.with_modes(result.modes)
    starts = result.starts.tolist()
    finishes = (result.starts + instance.durations).tolist()
    columns: dict[str, Sequence[object]] = {"id": instance.ids}
    if any(instance.names):
        columns["name"] = instance.names
    text_columns = len(columns)
    if result.modes is not None:
        columns["mode"] = result.modes.tolist()
    columns["start"] = starts
    columns["finish"] = finishes
    if instance.calendar:
        dates = list(map(instance.calendar.dates, starts, finishes))
        columns["start date"] = [first for first, _ in dates]
        columns["finish date"] = [last for _, last in dates]
    rows = list(zip(*columns.values()))
    by_time = sorted(range(len(instance)), key=lambda j: (starts[j], finishes[j]))
    print_table(list(columns), [rows[j] for j in by_time], left=text_columns)


def _spending(result: Result) -> str:
    table = result.instance.parts.modes
    used = table.uses[table.rows_of(result.modes, result.instance.ids)].sum(axis=0)
    spent = zip(table.budget_names, used.tolist(), table.budgets.tolist())
    return ", ".join(f"{name} {use:,} of {limit:,}" for name, use, limit in spent)
