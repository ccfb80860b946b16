from __future__ import annotations

import json
from contextlib import suppress
from typing import TYPE_CHECKING

import click
import numpy as np

from ..backends import open_backend
from ..backends.layout.decoding import POLICIES
from ..backends.policy import Policy
from ..boundaries import Given, JsonObject
from ..errors import InputError
from ..formats.schedules import ScheduleFile, read_schedule
from ..formats.text import blame
from ..model.feasibility import makespan, missed_deadlines, start_times, verify
from ..model.limits import check_seed
from ..model.uncertainty.setting import Uncertainty
from ..search.policies.assessment import assess
from . import options
from .risk import print_risk
from .terminal import show

if TYPE_CHECKING:
    from datetime import date

    from ..backends.base import Backend
    from ..formats.planning.projection import Projection
    from ..model.instance import Instance
    from ..model.uncertainty.risk import Risk


@click.command("check")
@click.argument("instance_file", metavar="INSTANCE")
@click.argument("schedule_file", metavar="SCHEDULE")
@options.uncertainty("distribution", "scenarios")
@options.by
@click.option(
    "--decoder",
    type=options.choice(POLICIES),
    help="How the schedule's order is followed under a distribution.  [default: parallel]",
)
@click.option("--seed", type=int, default=1, show_default=True, help="Of the scenarios.")
@options.hardware
@options.reading
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--plot", metavar="FILE", help="Draw the risk as PNG, SVG or PDF.")
def command(
    instance_file: str,
    schedule_file: str,
    distribution: str | None,
    scenarios: int | None,
    by: str | None,
    decoder: str | None,
    seed: int,
    backend: str,
    threads: int | None,
    reading: dict[str, Given],
    as_json: bool,
    plot: str | None,
) -> None:
    """Verify a JSON or CSV schedule, ours or another solver's.

    With a distribution, also tell how its order fares when durations are uncertain. Exits with 1 if
    it is infeasible.
    """
    options.refuse_without(distribution, scenarios=scenarios, by=by, decoder=decoder, plot=plot)
    instance, account = options.read_aloud(instance_file, reading)
    due = options.read_by(by, instance, reading)
    options.check_outputs([instance_file, schedule_file], None, plot)
    schedule = read_schedule(schedule_file, instance, reading.get("encoding"))
    with blame(schedule_file):
        length, faults = _verify(instance, schedule)
        if account.projection and not faults and not instance.has_modes:
            faults = _faults_in_real_time(instance, schedule, account.projection)
    verdicts = [f"{schedule_file}: {line}" for line in faults or [f"feasible, makespan {length}"]]
    record: JsonObject = {"feasible": not faults, "makespan": length, "faults": faults}

    risk = None
    if distribution and _are_only_deadlines(instance, schedule, faults):
        uncertainty = Uncertainty(distribution, scenarios=scenarios)
        hardware = open_backend(backend, threads)
        project = instance.with_modes(schedule.all_modes(instance))
        policy = _policy_of(project, schedule, decoder, hardware)
        with blame(instance_file):
            risk = assess(project, policy, uncertainty, check_seed(seed), hardware)
        planned = makespan(project, policy.on_planned_durations(project, hardware).starts)
        follows = f"its order, as {policy.decoder} follows it"
        verdicts.append(f"{schedule_file}: {follows}, takes {planned} as planned")
        record["risk"] = risk.as_dict(due)

    if as_json:
        click.echo(json.dumps(record))
    else:
        _print(verdicts, risk, due)
    if risk and plot:
        from ..plotting.risk import save_risk_plot

        save_risk_plot(risk, plot, by=due)
    if faults:
        raise SystemExit(1)


def _print(verdicts: list[str], risk: Risk | None, by: float | date | None) -> None:
    for line in verdicts:
        show(line)
    if risk:
        print_risk(risk, by)


def _verify(instance: Instance, schedule: ScheduleFile) -> tuple[int, list[str]]:
    """Its makespan, and its faults."""
    starts = schedule.all_starts(instance)
    modes = schedule.all_modes(instance)
    length, faults = verify(instance, start_times(instance, starts), modes)
    finishes = [
        start + own[mode - 1].duration for start, own, mode in zip(starts, instance.modes, modes)
    ]
    for j, finish in schedule.finishes.items():
        due = finishes[j]
        if finish != due:
            faults.append(
                f"activity {instance.ids[j]} is said to finish at {finish}, but needs until {due}"
            )
    if schedule.makespan not in (None, length):
        faults.append(f"the makespan is said to be {schedule.makespan}, but is {length}")
    return length, faults


def _faults_in_real_time(
    instance: Instance, schedule: ScheduleFile, projection: Projection
) -> list[str]:
    too_early = projection.too_early(schedule.all_starts(instance))
    return [
        f"activity {instance.ids[j]} cannot finish before {time}, by the lengths that depend on "
        "their dates"
        for j, time in too_early.items()
    ]


def _are_only_deadlines(instance: Instance, schedule: ScheduleFile, faults: list[str]) -> bool:
    """A schedule that misses a deadline still has a chance of meeting it."""
    if not faults or not instance.parts.activities.has_deadlines:
        return not faults
    with suppress(InputError):  # A mode that cannot run is a fault of another kind.
        project = instance.with_modes(schedule.all_modes(instance))
        return faults == missed_deadlines(project, np.array(schedule.all_starts(instance)))
    return False


def _policy_of(
    project: Instance, schedule: ScheduleFile, decoder: str | None, backend: Backend
) -> Policy:
    """The policy that the file states, if that gives its starts. Or else the order of those."""
    starts = np.array(schedule.all_starts(project))
    ranks = schedule.ranks(project)
    if ranks is not None:
        for own in [decoder] if decoder else schedule.decoders:
            policy = Policy.by_priority(project, -np.array(ranks), own)
            if np.array_equal(policy.on_planned_durations(project, backend).starts, starts):
                return policy
    return Policy.by_starts(project, starts, decoder or "parallel")
