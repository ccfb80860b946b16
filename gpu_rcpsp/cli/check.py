import click

from ..formats import read
from ..formats.schedules import read_schedule
from ..model.feasibility import makespan, violations
from . import options
from .terminal import show


@click.command("check")
@click.argument("instance_file", metavar="INSTANCE")
@click.argument("schedule_file", metavar="SCHEDULE")
@options.reading
def command(
    instance_file: str, schedule_file: str, capacities: dict[str, int], encoding: str | None
) -> None:
    """Verify a JSON or CSV schedule, ours or another solver's.

    Exits with 1 if it is infeasible.
    """
    instance = read(instance_file, capacities=capacities, encoding=encoding)
    schedule = read_schedule(schedule_file, instance, encoding)
    faults, length = violations(instance, schedule.starts), makespan(instance, schedule.starts)
    for j, finish in schedule.finishes.items():
        if finish != (due := schedule.starts[j] + int(instance.durations[j])):
            faults.append(
                f"activity {instance.ids[j]} is said to finish at {finish}, but needs until {due}"
            )
    if schedule.makespan not in (None, length):
        faults.append(f"the makespan is said to be {schedule.makespan}, but is {length}")
    for fault in faults:
        show(f"{schedule_file}: {fault}")
    if faults:
        raise SystemExit(1)
    show(f"{schedule_file}: feasible, makespan {length}")
