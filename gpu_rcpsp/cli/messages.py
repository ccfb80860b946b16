"""Results go to standard output, and all else to standard error."""

import click

from ..terminal import printable


def show(line: object) -> None:
    click.echo(printable(line))


def say(line: object) -> None:
    click.echo(printable(line), err=True)
