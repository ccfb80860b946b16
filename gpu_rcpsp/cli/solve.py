import json
from collections.abc import Sequence
from datetime import date

import click

from ..boundaries import Given, JsonObject
from ..errors import Infeasible, InputError
from ..formats.account import Account
from ..formats.text import blame
from ..model.feasibility import missed_deadlines
from ..model.instance import Instance
from ..model.uncertainty.sampling import check_can_draw
from ..search import Interrupted, solve
from ..search.control import Control
from ..search.initial import Initial, check_initial
from ..search.result import Result, summary_lines
from . import options
from .levelling import Dated, check_out
from .terminal import print_table, say, show


@click.command("solve")
@click.argument("file")
@options.search()
@options.by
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
@click.option(
    "--out",
    metavar="FILE",
    help="Write the schedule as JSON, or as .csv. As .xml, write a planning tool's project back.",
)
@click.option("--plot", metavar="FILE", help="Draw the schedule as PNG, SVG or PDF.")
def command(
    file: str,
    by: str | None,
    initial: str | None,
    reading: dict[str, Given],
    own: dict[str, list[Given]],
    as_json: bool,
    out: str | None,
    plot: str | None,
    **settings: Given,
) -> None:
    """Find a short schedule for a benchmark file, a table, or a planning tool's own file.

    Ctrl-C prints the best schedule so far. Exits with 1 if it finds no feasible schedule.
    """
    options.refuse_without(settings["distribution"], by=by)
    instance, account = options.read_aloud(file, reading)
    due = options.read_by(by, instance, reading)
    options.check_outputs([file], out, plot)
    check_out(out, account)
    given = options.with_own_options(settings, _single_values(own), solve)
    if settings["distribution"]:
        with blame(file):
            check_can_draw(instance, settings["distribution"], 1)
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
    dated = Dated(result, account)
    try:
        if as_json:
            click.echo(json.dumps(_record(result, dated, due)))
        else:
            _print(result, dated, _verdict(result, account, reading), due)
    finally:  # A closed pipe must not cost the files.
        _save(result, dated, due, out, plot)
    if result.stop == "interrupt":
        raise KeyboardInterrupt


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


def _record(result: Result, dated: Dated, by: float | date | None) -> JsonObject:
    record = result.as_dict() | dated.as_dict()
    if result.risk:
        record["risk"] = result.risk.as_dict(by)
    return record


def _save(
    result: Result, dated: Dated, by: float | date | None, out: str | None, plot: str | None
) -> None:
    if out and dated.writes_back(out):
        dated.write_back(out)
    elif out:
        from ..formats.schedules import write_schedule

        write_schedule(out, result.instance, _record(result, dated, by), dated.days)
    if plot:
        from ..plotting.overview import save_plot

        save_plot(result, plot, by=by)


def _print_infeasible(file: str, instance: Instance, cause: Infeasible, as_json: bool) -> None:
    if as_json:
        about = {"instance": instance.name, "path": instance.path, "makespan": None}
        verdict = {"stop": cause.stop, "budgets": cause.budgets}
        if instance.parts.needs_repairs:
            verdict |= {"cause": str(cause), "broken": cause.broken}
        click.echo(json.dumps(about | verdict))
        say(f"{file}: {cause}")
    else:
        show(f"{file}: {cause}")
    if instance.approximations:
        say("That holds for the project as it was approximated: see the warnings.")
    if instance.parts.activities.has_deadlines:
        say("With --ignore-deadlines, work may finish after its latest date.")


def _verdict(result: Result, account: Account, reading: dict[str, Given]) -> str:
    missed = missed_deadlines(result.risk.instance, result.starts) if result.risk else []
    if missed:
        return f"but as planned, {'; '.join(missed)}"
    verdict = "verified feasible"
    ignored = [own for own in ("resources", "deadlines") if reading[f"ignore_{own}"]]
    if ignored:
        verdict += f" without {' and '.join(ignored)}"
    if account.doubts:
        verdict += f" as the {'file' if account.source else 'table'} was read: see the warnings"
    return verdict


def _print(result: Result, dated: Dated, verdict: str, by: float | date | None) -> None:
    _print_schedule(result, dated.days)
    click.echo()
    if result.instance.budget_names:
        show(f"budgets: {_spending(result)}")
    outcome, *effort = summary_lines(result)
    show(f"{result.instance.name}: {outcome}, {verdict}")
    for line in effort + dated.comparison():
        show(line)
    if result.risk:
        from .risk import print_risk

        print_risk(result.risk, by)


def _print_schedule(result: Result, days: Sequence[tuple[date, date]]) -> None:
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
    due = instance.parts.activities.with_deadlines
    if due:
        deadlines = dict(zip(due, instance.deadlines[due].tolist()))
        columns["deadline"] = [deadlines.get(j, "") for j in range(len(instance))]
    if days:
        columns["start date"] = [first for first, _ in days]
        columns["finish date"] = [last for _, last in days]
    if result.risk:
        columns["priority"] = (result.risk.order.argsort() + 1).tolist()
    rows = list(zip(*columns.values()))
    by_time = sorted(range(len(instance)), key=lambda j: (starts[j], finishes[j]))
    print_table(list(columns), [rows[j] for j in by_time], left=text_columns)


def _spending(result: Result) -> str:
    table = result.instance.parts.modes
    used = table.uses[table.rows_of(result.modes, result.instance.ids)].sum(axis=0)
    spent = zip(table.budget_names, used.tolist(), table.budgets.tolist())
    return ", ".join(f"{name} {use:,} of {limit:,}" for name, use, limit in spent)
