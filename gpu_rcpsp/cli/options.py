"""The options that commands share."""

import inspect
import json
import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields
from datetime import date
from functools import wraps
from typing import TypeVar

import click

from ..backends import BACKENDS
from ..backends.layout.decoding import DECODERS
from ..boundaries import Given
from ..errors import InputError
from ..formats import read_with_account
from ..formats.account import Account
from ..formats.output import check_writable
from ..formats.table.options import ROLES, ReadOptions
from ..model.instance import Instance
from ..model.uncertainty.distributions import DISTRIBUTIONS
from ..model.uncertainty.setting import USUAL_SCENARIOS
from ..search.built_in.options import options_of
from ..search.settings import ALGORITHMS
from .terminal import say

Command = TypeVar("Command", bound=Callable[..., object])
_MOST_LISTED = 10**6


class Several(click.ParamType):  # type: ignore[type-arg]
    """Values separated by commas."""

    def __init__(self, item: Given) -> None:
        self._item: Given = click.types.convert_type(item)
        choices = getattr(item, "choices", None)
        self.name = f"{'|'.join(choices) if choices else self._item.name},..."

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name if "|" in self.name else self.name.upper()

    def convert(
        self, value: Given, param: click.Parameter | None, ctx: click.Context | None
    ) -> Given:
        if self._item is click.INT and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})*,0\d\d(,\d{3})*", value):
            self.fail(f"commas separate values: write {value.replace(',', '')}", param, ctx)
        return [self._item.convert(word.strip(), param, ctx) for word in value.split(",")]


def numbers(ctx: click.Context, param: click.Parameter, text: str) -> Sequence[int]:
    """Reads a list of numbers and ranges, such as 1-10 or 1,4,7-9."""
    ranges = []
    for piece in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,19})\s*(?:-\s*([0-9]{1,19})\s*)?", piece)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise click.BadParameter(
                f"{piece!r} is not a number or a rising range such as 1-10", ctx, param
            )
        ranges.append(range(int(match[1]), int(match[2] or match[1]) + 1))
    if sum(span.stop - span.start for span in ranges) > _MOST_LISTED:
        raise click.BadParameter(
            f"{text!r} exceeds the limit of {_MOST_LISTED:,} numbers", ctx, param
        )
    return ranges[0] if len(ranges) == 1 else [number for span in ranges for number in span]


def _capacities(ctx: click.Context, param: click.Parameter, given: Sequence[str]) -> dict[str, int]:
    capacities: dict[str, int] = {}
    for text in given:
        match = re.fullmatch(r"(.+)=\s*([0-9]{1,18})\s*", text)
        if not match:
            raise click.BadParameter(
                f"{text!r} is not RESOURCE=NUMBER, such as crane=2", ctx, param
            )
        if match[1].casefold() in map(str.casefold, capacities):
            raise click.BadParameter(f"{match[1]!r} is given twice", ctx, param)
        capacities[match[1]] = int(match[2])
    return capacities


def _all(*options: Callable[[Given], Given]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def choice(names: Sequence[str]) -> click.Choice[str]:
    return click.Choice(names, case_sensitive=False)


def _columns(ctx: click.Context, param: click.Parameter, given: Sequence[str]) -> dict[str, str]:
    roles = {}
    for text in given:
        title, separator, role = text.rpartition("=")
        if not separator:
            raise click.BadParameter(
                f"{text!r} is not HEADING=ROLE, such as Cost=ignore", ctx, param
            )
        roles[title] = role
    return roles


_reading = _all(
    click.option(
        "--capacity",
        "capacities",
        multiple=True,
        callback=_capacities,
        metavar="RESOURCE=N",
        help="A capacity for your own project. Repeat it for each resource.",
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        callback=_columns,
        metavar="HEADING=ROLE",
        help=f"What a table's column is: {', '.join(ROLES)}.",
    ),
    click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or number."),
    click.option("--hours-per-day", default=8.0, show_default=True),
    click.option("--days-per-week", default=5, show_default=True),
    click.option("--start-date", metavar="YYYY-MM-DD", help="Count working days from this date."),
    click.option(
        "--holidays",
        multiple=True,
        metavar="DATE,...|FILE",
        help="Days off, such as 2027-05-01,2027-12-24..2027-12-31, or a file of them.",
    ),
    click.option("--project", metavar="NAME", help="One of several in a planning tool's file."),
    click.option("--ignore-resources", is_flag=True, help="Plan by the links alone."),
    click.option("--ignore-deadlines", is_flag=True, help="Let work finish after its latest date."),
    click.option("--encoding", metavar="NAME", help="The code page of a file that is not Unicode."),
)


def reading(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets these options together, as `reading`: the keywords of `read`."""

    @wraps(command)
    def bundled(**arguments: Given) -> None:
        names = {field.name for field in fields(ReadOptions)} & set(arguments)
        command(reading={name: arguments.pop(name) for name in names}, **arguments)

    return _reading(bundled)


def read_aloud(file: str, reading: dict[str, Given]) -> tuple[Instance, Account]:
    """Gives each doubt a line of its own."""
    instance, account = read_with_account(file, ReadOptions(**reading))
    for warning in account.warnings():
        say(f"Warning: {instance.path}: {warning}")
    return instance, account


threads = click.option("--threads", type=int, help="CPU threads.  [default: all cores]")
hardware = _all(
    click.option("--backend", type=choice(BACKENDS), default="auto", show_default=True),
    threads,
)
bounds = click.option(
    "--bounds",
    multiple=True,
    metavar="FILE",
    help="Best known makespans and lower bounds. Repeat it for several files.",
)


class _AlgorithmName(click.Choice):  # type: ignore[type-arg]
    def __init__(self) -> None:
        super().__init__([*ALGORITHMS, "MODULE:FUNCTION"], case_sensitive=False)

    def convert(
        self, value: Given, param: click.Parameter | None, ctx: click.Context | None
    ) -> Given:
        return value if ":" in value else super().convert(value, param, ctx)


def _own_options(
    ctx: click.Context, param: click.Parameter, given: Sequence[str]
) -> dict[str, list[Given]]:
    def value_of(text: str) -> Given:
        with suppress(ValueError):
            return json.loads(text.lower() if text.lower() in ("true", "false") else text)
        return text

    values: dict[str, list[Given]] = {}
    for text in given:
        name, has_value, listed = text.partition("=")
        name = name.strip().replace("-", "_")
        if not has_value or not name.isidentifier():
            raise click.BadParameter(f"{text!r} is not NAME=VALUE, such as size=50", ctx, param)
        values.setdefault(name, []).extend(value_of(word.strip()) for word in listed.split(","))
    return values


def with_own_options(
    settings: dict[str, Given], own: dict[str, Given], taken: Callable[..., object]
) -> dict[str, Given]:
    """The settings that were given, and `--option`'s. `taken` is the function that gets them."""
    given = {name: value for name, value in settings.items() if value is not None}
    reserved = {*inspect.signature(taken).parameters, *(f.name for f in fields(ReadOptions))}
    for name in own.keys() & {*given, *reserved, *_SEARCH}:
        raise InputError(f"--option {name}: that is one of gpu-rcpsp's own settings")
    return given | own


_SEARCH: dict[str, tuple[Given, str]] = {
    "algorithm": (_AlgorithmName(), "Ours, or a function of your own.  [default: memetic]"),
    "schedules": (
        int,
        "The most passes to make.  [default: 500000 for memetic, fewer past 120 activities]",
    ),
    "time_limit": (float, "Seconds. Only this makes a run unrepeatable."),
}


_UNCERTAINTY: dict[str, tuple[Given, str]] = {
    "distribution": (choice(list(DISTRIBUTIONS)), "Take the durations for uncertain, in this way."),
    "objective": (str, "What to minimise then: mean, or a quantile such as p80.  [default: mean]"),
    "scenarios": (int, f"Fresh ones, to report on.  [default: {USUAL_SCENARIOS}]"),
}
by = click.option("--by", metavar="TIME|DATE", help="Tell the chance of finishing by then.")


def _declared(settings: dict[str, tuple[Given, str]], grid: bool) -> Callable[[Command], Command]:
    return _all(
        *(
            click.option(
                f"--{name.replace('_', '-')}",
                type=Several(kind) if grid else kind,
                multiple=grid,
                help=text,
            )
            for name, (kind, text) in settings.items()
        )
    )


def uncertainty(*names: str) -> Callable[[Command], Command]:
    return _declared({name: _UNCERTAINTY[name] for name in names}, grid=False)


def refuse_without(distribution: str | None, **given: object) -> None:
    for name, value in given.items():
        if value is not None and not distribution:
            raise click.UsageError(f"--{name} needs --distribution")


def read_by(text: str | None, instance: Instance, reading: dict[str, Given]) -> float | date | None:
    """What it takes to read one is slow to import."""
    if text is None:
        return None
    from .risk import parse_by

    return parse_by(text, instance, reading)


def check_outputs(inputs: list[str], out: str | None, plot: str | None) -> None:
    """Fails now, rather than after a long search."""
    for target in filter(None, [out, plot]):
        check_writable(target, inputs=inputs)
    if plot:
        from ..plotting.saving import plot_format

        plot_format(plot)
        if out and os.path.realpath(out) == os.path.realpath(plot):
            raise InputError(f"{plot}: --out and --plot name the same file")


def search(grid: bool = False) -> Callable[[Command], Command]:
    """The settings of a search. In a grid each takes several values."""
    settings = dict(_SEARCH)
    for algorithm in ALGORITHMS.values():
        for name, option in options_of(algorithm).items():
            text = f"{algorithm.name}: {option.text}"
            if option.default is not None:
                text += f"  [default: {option.default}]"
            if name in settings:
                text = f"{settings[name][1]}  {text}"
            settings[name] = (
                choice(option.kind) if isinstance(option.kind, tuple) else option.kind,
                text,
            )
    settings["decoder"] = choice(DECODERS), f"{settings['decoder'][1]}  Your function takes any."
    return _all(
        _declared(settings | _UNCERTAINTY, grid),
        click.option(
            "--option",
            "own",
            multiple=True,
            callback=_own_options,
            metavar="NAME=VALUE,..." if grid else "NAME=VALUE",
            help="An option of your own function. Repeat it for each.",
        ),
    )
