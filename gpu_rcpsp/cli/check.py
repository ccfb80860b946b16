import click

from ..boundaries import Given
from ..formats.schedules import read_schedule
from ..formats.text import blame
from ..model.feasibility import start_times, verify
from . import options
from .terminal import show


@click.command("check")
@click.argument("instance_file", metavar="INSTANCE")
@click.argument("schedule_file", metavar="SCHEDULE")
@options.reading
def command(instance_file: str, schedule_file: str, reading: dict[str, Given]) -> None:
    """Verify a JSON or CSV schedule, ours or another solver's.

    Exits with 1 if it is infeasible.
    """
    instance, account = options.read_aloud(instance_file, reading)
    schedule = read_schedule(schedule_file, instance, reading.get("encoding"))
    with blame(schedule_file):
        starts = schedule.all_starts(instance)
        modes = schedule.all_modes(instance)
        length, faults = verify(instance, start_times(instance, starts), modes)
    finishes = [
        start + own[mode - 1].duration for start, own, mode in zip(starts, instance.modes, modes)
    ]
    faults += filter(None, [account.lateness(starts, finishes, "this schedule")])
    for j, finish in schedule.finishes.items():
        due = finishes[j]
        if finish != due:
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
