from collections.abc import Mapping

import click

from ..formats.known_bounds import Known, read_bounds
from ..formats.output import check_writable, write_text
from ..results.reading import Reader
from ..results.report.summary import HEADER, Summary
from . import options
from .terminal import print_table, say, show


@click.command("report")
@click.argument("file")
@options.bounds
@click.option("--html", metavar="FILE", help="Also write a self-contained page.")
@click.option(
    "--compare", "other", metavar="FILE", help="List the runs that differ in another results file."
)
@click.option(
    "--common", is_flag=True, help="With --compare: pass over runs that only one file has."
)
def command(
    file: str, bounds: tuple[str, ...], html: str | None, other: str | None, common: bool
) -> None:
    """Summarise a sweep's results file, also while the sweep runs.

    Exits with 1 if a makespan is below a known lower bound, or if compared runs differ.
    """
    if common and not other:
        raise click.UsageError("--common needs --compare")
    known = read_bounds(bounds)
    if html:
        from ..results.report.html import page

        check_writable(html, inputs=[file, *bounds, *filter(None, [other])])
        with Reader(file) as store:
            write_text(html, page(store, known))
    sound = print_summary(file, known)
    if (other and not _print_differences(file, other, common)) or not sound:
        raise SystemExit(1)


def print_summary(file: str, known: Mapping[str, Known]) -> bool:
    """Returns whether every makespan respects the known lower bounds."""
    with Reader(file) as store:
        summary = Summary(store.runs(), known)
        for backend, device in store.devices():
            say(f"backend: {backend} ({device})")
    print_table(HEADER, summary.rows(), left=2)
    if known and summary.groups and not any(group.known for group in summary.groups.values()):
        say("Warning: the bounds name none of these instances")
    for line in summary.records:
        show(f"Record: {line}")
    for line in summary.errors:
        say(f"Error: {line}")
    return not summary.errors


def _print_differences(file: str, other: str, common: bool) -> bool:
    from ..results.report.compare import compare

    equal = different = 0
    with Reader(file) as ours, Reader(other) as theirs:
        for run, shared, difference in compare(ours, theirs):
            equal += difference is None
            if difference and (shared or not common):
                different += 1
                show(f"{run}: {difference}")
    show(f"{equal:,} runs are identical and {different:,} differ")
    # A comparison of nothing must not pass in CI.
    return equal > 0 and not different
