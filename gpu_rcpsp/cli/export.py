import os
import sys

import click

from ..errors import InputError
from ..formats.known_bounds import read_bounds
from ..formats.text import blame
from ..results import submission
from ..results.export import write_csv, write_jsonl
from ..results.reading import Reader
from ..results.report.matching import Matches
from . import options
from .terminal import say, use_utf8

_WRITERS = {"jsonl": write_jsonl, "csv": write_csv}
_FORMS = {"psplib": submission.as_psplib, "ghent": submission.as_ghent}


@click.command("export")
@click.argument("file")
@click.option(
    "--format",
    "kind",
    type=options.choice([*_WRITERS, *_FORMS]),
    default="jsonl",
    show_default=True,
)
@options.bounds
@click.option("--set", "folder", default="", metavar="FOLDER", help="Submit this set alone.")
@click.option("--author", default="", metavar="NAMES", help="For the head of Ghent's form.")
def command(file: str, kind: str, bounds: tuple[str, ...], folder: str, author: str) -> None:
    """Print every run of a results file, with its schedule.

    The formats psplib and ghent are those libraries' submission forms. They take each instance's
    best schedule, or with --bounds only the records.
    """
    if kind in _WRITERS and (bounds or folder or author):
        raise click.UsageError("--bounds, --set and --author are for the formats psplib and ghent")
    use_utf8()
    with Reader(file) as store:
        if kind in _WRITERS:
            _WRITERS[kind](store, sys.stdout)
            return
        matches = Matches(store, read_bounds(bounds))
        known = matches.known if bounds else None
        solutions = list(submission.best_solutions(store, known, folder.strip(os.sep)))
    for line in matches.warnings:
        say(f"Warning: {line}")
    written = [(own, _FORMS[kind](own)) for own in solutions]
    entries = [(own, text) for own, text in written if text]
    left = [own.run.instance.name for own, text in written if not text]
    if left:
        message = f"{len(left):,} instances, such as {left[0]}, have no place in that library"
        if not entries:
            raise InputError(f"{file}: {message}")
        say(f"Warning: left out: {message}")
    with blame(file):
        submission.check_one_set(own for own, _ in entries)
    if not entries:
        say(f"{file}: there is no {'record' if bounds else 'schedule'} to submit")
    elif kind == "ghent":
        print(submission.ghent_header([own for own, _ in entries], author))
    for _, text in entries:
        print(text)
