import gc
import signal

import click

from ..boundaries import Given
from ..formats.known_bounds import read_bounds
from ..sweep import run_sweep
from . import options
from .progress import SweepProgress
from .report import print_report
from .terminal import say


class _Terminated(KeyboardInterrupt):
    """SIGTERM, as a batch system sends it before it takes the machine away."""


def _terminate(*_: object) -> None:
    raise _Terminated


def _devices(ctx: click.Context, param: click.Parameter, text: str | None) -> Given:
    return text if text in (None, "all") else options.numbers(ctx, param, str(text))


@click.command("sweep")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--out", required=True, metavar="FILE", help="The results file to create or resume.")
@options.search(grid=True)
@click.option(
    "--seeds",
    "--seed",
    default="1",
    callback=options.numbers,
    metavar="LIST",
    show_default=True,
    help="Such as 1-10 or 1,4,7.",
)
@options.hardware
@click.option(
    "--devices",
    callback=_devices,
    metavar="all|LIST",
    help="Start a Dask worker for each of these local GPUs.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on an existing Dask cluster.")
@options.bounds
@options.reading
def command(
    paths: tuple[str, ...],
    out: str,
    bounds: tuple[str, ...],
    reading: dict[str, Given],
    own: dict[str, list[Given]],
    **arguments: Given,
) -> None:
    """Solve every instance in files, folders and archives.

    Settings take several values, separated by commas, and every combination is run. The same
    command again resumes. Exits with 1 if an instance is broken.
    """
    known = read_bounds(bounds)
    for name, value in list(arguments.items()):
        if isinstance(value, tuple):
            arguments[name] = [item for several in value for item in several] or None
    given = options.with_own_options(arguments, own, run_sweep)
    previous = signal.signal(signal.SIGTERM, _terminate)
    progress = SweepProgress()
    gc.freeze()  # so that the collector does not walk the imported modules again and again
    try:
        with progress:
            tally = run_sweep(paths, out, progress=progress, **reading, **given)
    except KeyboardInterrupt as interrupt:
        say(f"Interrupted: {progress.closing_line()}. The same command resumes.")
        raise SystemExit(143 if isinstance(interrupt, _Terminated) else 130) from None
    finally:
        gc.unfreeze()
        signal.signal(signal.SIGTERM, previous)
    say(progress.closing_line())
    if not print_report(out, known) or tally.errors:
        raise SystemExit(1)
