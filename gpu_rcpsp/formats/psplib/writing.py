"""An instance as `.sm` or `.mm` text. Jobs count from 1, and the first and last are dummies."""

from collections.abc import Iterator, Sequence

from ...model.instance import Instance
from ...model.parts.modes import Mode

_RULE_WIDTH = 72

_JobModes = Sequence[Sequence[Mode]]


def write(instance: Instance) -> str:
    dummy = [Mode(0, [0] * len(instance.resources), [0] * len(instance.budgets))]
    jobs: _JobModes = [dummy, *instance.modes, dummy]
    sections = [
        _counts(instance, jobs),
        _project(instance),
        _precedences(instance, jobs),
        _requests(instance, jobs),
        _availabilities(instance),
    ]
    rule = "*" * _RULE_WIDTH
    lines = [rule]
    for section in sections:
        lines += [*section, rule]
    return "\n".join(lines) + "\n"


def _counts(instance: Instance, jobs: _JobModes) -> Iterator[str]:
    horizon = sum(max(mode.duration for mode in modes) for modes in jobs)
    yield "projects                      :  1"
    yield f"jobs (incl. supersource/sink ):  {len(jobs)}"
    yield f"horizon                       :  {horizon}"
    yield "RESOURCES"
    yield f"  - renewable                 :  {len(instance.resources)}   R"
    yield f"  - nonrenewable              :  {len(instance.budgets)}   N"
    yield "  - doubly constrained        :  0   D"


def _project(instance: Instance) -> Iterator[str]:
    yield "PROJECT INFORMATION:"
    yield "pronr.  #jobs rel.date duedate tardcost  MPM-Time"
    yield _row(1, len(instance), 0, instance.critical_path, 0, instance.critical_path)


def _precedences(instance: Instance, jobs: _JobModes) -> Iterator[str]:
    yield "PRECEDENCE RELATIONS:"
    yield "jobnr.    #modes  #successors   successors"
    for number, (modes, successors) in enumerate(zip(jobs, _successors(instance)), 1):
        yield _row(number, len(modes), len(successors), *successors)


def _successors(instance: Instance) -> list[list[int]]:
    """Of each job. The source comes before, and the sink after, whatever has nothing else there."""
    first = 2  # the number of activity 0
    sink = first + len(instance)
    of_activities: list[list[int]] = [[] for _ in range(len(instance))]
    for before, after in instance.precedences.tolist():
        of_activities[before].append(first + after)
    of_source = sorted(set(range(first, sink)).difference(*of_activities))
    return [of_source, *(own or [sink] for own in of_activities), []]


def _requests(instance: Instance, jobs: _JobModes) -> Iterator[str]:
    yield "REQUESTS/DURATIONS:"
    yield f"jobnr. mode duration{_resource_headings(instance)}"
    yield "-" * _RULE_WIDTH
    for job, modes in enumerate(jobs, 1):
        for number, mode in enumerate(modes, 1):
            yield _row(job if number == 1 else "", number, mode.duration, *mode.demands, *mode.uses)


def _availabilities(instance: Instance) -> Iterator[str]:
    yield "RESOURCEAVAILABILITIES:"
    yield _resource_headings(instance)
    yield _row(*instance.capacities.tolist(), *instance.budgets.tolist())


def _resource_headings(instance: Instance) -> str:
    renewable = [f"  R {k + 1}" for k in range(len(instance.resources))]
    non_renewable = [f"  N {k + 1}" for k in range(len(instance.budgets))]
    return "".join(renewable + non_renewable)


def _row(*numbers: int | str) -> str:
    return "".join(f" {number:4}" for number in numbers)
