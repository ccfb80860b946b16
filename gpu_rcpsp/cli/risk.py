"""What `solve` and `check` share for uncertain durations: the time to finish by, and the report."""

from __future__ import annotations

from datetime import date
from fractions import Fraction
from typing import TYPE_CHECKING

import click

from ..errors import InputError
from ..formats.table.values.dates import read_date
from ..formats.table.values.spans import minutes_per_unit, read_span
from ..model.uncertainty.risk import REPORTED_PERCENTILES, most_critical, time_by
from ..model.working_time import HOUR
from .terminal import print_table, show

if TYPE_CHECKING:
    from ..boundaries import Given
    from ..model.instance import Instance
    from ..model.uncertainty.risk import Risk

_MOST_CRITICAL = 10  # activities that are listed


def parse_by(text: str, instance: Instance, reading: dict[str, Given]) -> float | date:
    """A date, or a time in the project's unit unless it names another."""
    try:
        by = read_date(text) or _time_in(text.strip(), instance, reading)
        if isinstance(by, date) and not instance.calendar:
            raise InputError(f"{text!r} is a date: give --start-date")
        time_by(instance, by)
    except InputError as cause:
        raise InputError(f"--by: {cause}") from None
    return by


def _time_in(text: str, instance: Instance, reading: dict[str, Given]) -> float:
    calendar = instance.calendar
    if calendar and calendar.working_time:  # A planning tool's file brings its own.
        hours_per_day = Fraction(calendar.minutes_per_day, HOUR)
        minutes = minutes_per_unit(hours_per_day, calendar.days_per_week)
    else:
        minutes = minutes_per_unit(reading["hours_per_day"], reading["days_per_week"])
    span = read_span(text, "the time", minutes)
    if span.is_elapsed:
        raise InputError(f"{text!r} is not in working time: give a date")
    amount, unit = span
    if unit and not instance.unit and not instance.calendar:
        raise InputError(f"{text!r} has a unit, but the project's times have none")
    time = amount * minutes[unit] / minutes[instance.unit or "days"] if unit else amount
    return int(time) if time % 1 == 0 else float(time)


def print_risk(risk: Risk, by: float | date | None) -> None:
    instance = risk.instance
    unit = f" {instance.unit}" if instance.unit else ""
    mean = f"mean {risk.mean:.2f}{unit}"
    error = "" if risk.standard_error is None else f", standard error {risk.standard_error:.2f}"
    click.echo()
    show(f"{risk.distribution}, {risk.scenarios:,} fresh scenarios: {mean}{error}")
    for percentile in REPORTED_PERCENTILES:
        time = risk.quantile(percentile / 100)
        day = f", on {instance.calendar.last_day(time)}" if instance.calendar else ""
        show(f"P{percentile}: {time:.2f}{unit}{day}")
    if by is not None:
        moment = by if isinstance(by, date) else f"{by}{unit}"
        show(f"chance of finishing by {moment}: {risk.chance(by):.1%}")
    for j in instance.parts.activities.with_deadlines:
        label = instance.ids[j]
        deadline = deadline_in_words(instance, j)
        show(f"chance that {label} meets its deadline, {deadline}: {risk.deadlines[label]:.1%}")
    click.echo()
    _print_most_critical(risk)


def deadline_in_words(instance: Instance, j: int) -> str:
    """Its last day, if the project has dates."""
    deadline = int(instance.parts.activities.deadlines[j])
    return str(instance.calendar.last_day(deadline) if instance.calendar else deadline)


def _print_most_critical(risk: Risk) -> None:
    instance = risk.instance
    labels = {"most critical": instance.ids}
    if any(instance.names):
        labels["name"] = instance.names
    rows = [
        [*(own[j] for own in labels.values()), f"{risk.criticality[j]:.0%}"]
        for j in most_critical(risk, _MOST_CRITICAL)
    ]
    print_table([*labels, "of the scenarios"], rows, left=len(labels))
