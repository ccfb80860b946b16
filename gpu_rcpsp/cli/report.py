from collections.abc import Sequence

import click

from ..errors import InputError
from ..formats.known_bounds import Bound, read_bounds
from ..formats.output import check_writable, write_text
from ..results.reading import Reader
from ..results.report.matching import Matches
from ..results.report.summary import Summary
from ..results.report.tables import SPELLINGS, Table
from . import options
from .terminal import print_table, say, show, use_utf8

_TABLES = "summary", "budgets", "paired", "breakdown"
Pairs = Sequence[tuple[str, str]]


@click.command("report")
@click.argument("file")
@options.bounds
@click.option(
    "--format", "kind", type=options.choice(["text", *SPELLINGS]), default="text", show_default=True
)
@click.option(
    "--table",
    "tables",
    type=options.choice(_TABLES),
    multiple=True,
    help="Repeat it for several.  [default: summary; in Markdown and LaTeX also budgets]",
)
@click.option(
    "--pair",
    "pairs",
    nargs=2,
    multiple=True,
    metavar="A B",
    help="Test one setting against another, each named by words of its label. Repeatable.",
)
@click.option("--html", metavar="FILE", help="Also write a self-contained page.")
@click.option("--anytime", metavar="FILE", help="Draw the anytime curves as PNG, SVG or PDF.")
@click.option(
    "--compare", "other", metavar="FILE", help="List the runs that differ in another results file."
)
@click.option(
    "--common", is_flag=True, help="With --compare: pass over runs that only one file has."
)
def command(
    file: str,
    bounds: tuple[str, ...],
    kind: str,
    tables: tuple[str, ...],
    pairs: Pairs,
    html: str | None,
    anytime: str | None,
    other: str | None,
    common: bool,
) -> None:
    """Summarise a sweep's results file, also while the sweep runs.

    Exits with 1 if a makespan is below a known lower bound, or if compared runs differ.
    """
    if common and not other:
        raise click.UsageError("--common needs --compare")
    if other and kind != "text":
        raise click.UsageError("--compare prints text, and takes no --format")
    tables = tuple(dict.fromkeys([*tables, "paired"] if pairs else tables))
    if kind == "csv" and len(tables) > 1:
        raise click.UsageError("CSV holds one table")
    known = read_bounds(bounds)
    for target in filter(None, [html, anytime]):
        check_writable(target, inputs=[file, *bounds, *filter(None, [other])])
    if html:
        from ..results.report.html import page

        with Reader(file) as store:
            write_text(html, page(store, Matches(store, known), pairs))
    if anytime:
        _draw_anytime(file, anytime)
    sound = print_report(file, known, kind, tables, pairs)
    if (other and not _print_differences(file, other, common)) or not sound:
        raise SystemExit(1)


def print_report(
    file: str,
    known: Sequence[Bound],
    kind: str = "text",
    tables: Sequence[str] = (),
    pairs: Pairs = (),
) -> bool:
    """Returns whether every makespan respects the known lower bounds."""
    with Reader(file) as store:
        matches = Matches(store, known)
        summary = Summary(store.runs(only_figures=True), matches)
        for backend, device in store.devices():
            say(f"backend: {backend} ({device})")
        names = tables or _TABLES[: 2 if kind in ("markdown", "latex") else 1]
        made = [_table(name, store, summary, pairs) for name in names]
    if kind != "text":
        use_utf8()
    for index, table in enumerate(made):
        if index:
            print()
        if kind == "text":
            print_table(table.header, table.rows, table.left)
        else:
            print(SPELLINGS[kind](table))
    for line in matches.warnings:
        say(f"Warning: {line}")
    for line in summary.records:
        (show if kind == "text" else say)(f"Record: {line}")
    for line in summary.errors:
        say(f"Error: {line}")
    return not summary.errors


def _table(name: str, store: Reader, summary: Summary, pairs: Pairs) -> Table:
    if name == "paired":
        from ..results.report.paired import paired

        table = paired(summary, pairs)
        if not table.rows:
            raise InputError(f"{store.path}: no two settings have an instance in common")
        return table
    if name == "breakdown":
        from ..results.report.breakdown import breakdown

        return breakdown(store, summary)
    return summary.by_budget() if name == "budgets" else summary.table()


def _draw_anytime(file: str, target: str) -> None:
    from ..plotting.anytime import save_anytime
    from ..results.report.anytime import curves

    with Reader(file) as store:
        runs = list(store.runs())
        summary = Summary(runs, Matches(store, ()))
    found = curves(runs, summary)
    if not found:
        raise InputError(
            f"{file}: there are no curves, since its runs were stored without histories, as are "
            "all under a distribution"
        )
    missing = len(summary.groups) - len(found)
    if missing:
        say(f"Warning: {missing} of {len(summary.groups)} settings lack histories, and so a curve")
    save_anytime(found, target)


def _print_differences(file: str, other: str, common: bool) -> bool:
    from ..results.report.compare import compare

    equal = 0
    different = 0
    with Reader(file) as ours, Reader(other) as theirs:
        for run, shared, difference in compare(ours, theirs):
            if difference is None:
                equal += 1
            elif shared or not common:
                different += 1
                show(f"{run}: {difference}")
    show(f"{equal:,} runs are identical and {different:,} differ")
    # A comparison of nothing must not pass in CI.
    return equal > 0 and not different
