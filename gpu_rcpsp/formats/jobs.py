"""Numbered jobs, as benchmark files list them, to an `Instance` without the two dummies."""

from dataclasses import dataclass, field

from ..errors import InstanceError
from ..instance import Instance


@dataclass
class Job:
    successors: list[int]
    duration: int = 0
    demands: list[int] = field(default_factory=list)


def build(jobs: dict[int, Job], capacities: list[int], name: str = "", path: str = "") -> Instance:
    for number, job in jobs.items():
        for successor in job.successors:
            if successor not in jobs:
                raise InstanceError(f"job {number} has the unknown successor {successor}")
    numbers, dummies = list(jobs), []
    followers = {successor for job in jobs.values() for successor in job.successors}
    if numbers and not jobs[numbers[0]].duration and numbers[0] not in followers:
        dummies.append(numbers.pop(0))
    if numbers and not jobs[numbers[-1]].duration and not jobs[numbers[-1]].successors:
        dummies.append(numbers.pop())
    index = {number: j for j, number in enumerate(numbers)}
    return Instance(
        [jobs[number].duration for number in numbers],
        [jobs[number].demands for number in numbers],
        capacities,
        [(index[a], index[b]) for a in numbers for b in jobs[a].successors if b in index],
        ids=numbers,
        dummies=[str(number) for number in dummies],
        name=name,
        path=path,
    )
