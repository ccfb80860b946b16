"""From a planning tool's file to the arguments of an `Instance`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...errors import InstanceError
from ...model.working_time import as_datetime
from ..table.options import ReadOptions
from . import remarks
from .arguments import arguments_of
from .capacities import Capacities
from .demands import Table
from .mpxj import java
from .mpxj.extraction import extract
from .mpxj.loading import load
from .plan import Plan
from .records import Period
from .source import ToolsFile
from .stored_dates import compare_with_stored_dates

if TYPE_CHECKING:
    from ...model.arguments import Arguments
    from ..account import Account
    from .kinds import Format
    from .records import Project


def parse(data: bytes, kind: Format, options: ReadOptions, account: Account) -> Arguments:
    plan = Plan(_project_in(data, kind, options, account))
    remarks.account_for_rows(plan, account)
    remarks.account_for_times(plan, not options.ignore_resources, account)
    compare_with_stored_dates(plan, account)

    capacities = Capacities(plan, options)
    account.source = ToolsFile(plan, capacities.overloads(_periods_in_the_file(plan)))
    resources = Table([], np.zeros((len(plan.work), 0), np.int64), [])
    if not options.ignore_resources:
        remarks.account_for_resources(plan, account)
        resources = capacities.tabulate(account)
    return arguments_of(plan, resources, account)


def _project_in(data: bytes, kind: Format, options: ReadOptions, account: Account) -> Project:
    if options.strict:
        _refuse_options_of_tables(options)
    java.start(f"reading a {kind.name} file")
    given = options.calendar("")
    with java.guarded(f"this {kind.name} file cannot be read"):
        project = extract(load(data, kind, options, account), given.start if given else None)
    start = as_datetime(project.start).date()
    if options.strict and given and given.start != start:
        raise InstanceError(f"the project has its own start date, {start}: leave out --start-date")
    return project


def _refuse_options_of_tables(options: ReadOptions) -> None:
    usual = ReadOptions()
    given = {
        "--column": options.columns,
        "--sheet": options.sheet is not None,
        "--hours-per-day": options.hours_per_day != usual.hours_per_day,
        "--days-per-week": options.days_per_week != usual.days_per_week,
        "--holidays": options.holidays,
    }
    for flag, is_given in given.items():
        if is_given:
            raise InstanceError(f"{flag} is for tables: a planning tool's file says that itself")


def _periods_in_the_file(plan: Plan) -> list[Period]:
    """Of the work that remains. The earliest dates stand in for those that are not stored."""
    earliest = plan.timeline.earliest
    periods = []
    for task, own, start, finish in zip(plan.work, plan.timeline.tasks, *earliest):
        stored = task.dates or Period(start, finish)
        if task.progress and task.remaining:
            stored = Period(own.start_to_finish_at(stored.end), stored.end)
        periods.append(stored)
    return periods
