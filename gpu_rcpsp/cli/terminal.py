"""What commands print. Results go to standard output, and all else to standard error."""

import io
import sys
import unicodedata
from collections.abc import Iterable, Sequence

import click

from ..formats.escapes import printable

_WIDEST = 100  # A longer cell juts out, so that it does not pad every other row.


def use_utf8() -> None:
    """For output that is a file's content, whatever the terminal's encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")


def show(line: object) -> None:
    click.echo(printable(line))


def say(line: object) -> None:
    click.echo(printable(line), err=True)


def say_error(message: str) -> None:
    """A traceback keeps its lines, indented so that none can pass for a message of ours."""
    first, *rest = message.split("\n") if "\nTraceback (" in message else [message]
    say(f"Error: {first}")
    for line in rest:
        say(f"    {line}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """The first `left` columns are text, and the others are aligned as numbers."""
    # Not rich's table: importing that takes longer than a small solve, and 10,000 rows seconds.
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(w for w in (0, *map(_columns, column)) if w <= _WIDEST) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        pads = [" " * (width - _columns(cell)) for cell, width in zip(line, widths)]
        print(
            "  ".join(
                cell + pad if i < left else pad + cell
                for i, (cell, pad) in enumerate(zip(line, pads))
            )
        )


def _columns(text: str) -> int:
    if text.isascii():
        return len(text)
    spacing = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in spacing)
