"""Patterson's `.rcp` format: the counts, the capacities, then one record per job."""

import re

from ..instance import Instance
from ..limits import check_size
from .jobs import Job, build
from .numbers import Numbers


def recognises(head: str) -> bool:
    """Two counts on the first line, and numbers below them."""
    return bool(re.match(r"\s*\d+[^\S\n]+\d+[^\S\n]*\n\s*\d", head))


def parse(text: str, name: str, path: str) -> Instance:
    numbers = Numbers(text)
    count, resources = numbers.take("the number of jobs"), numbers.take("the number of resources")
    check_size(count, resources, dummies=2)
    capacities = [numbers.take(f"capacity {k + 1}") for k in range(resources)]
    jobs = {}
    for number in range(1, count + 1):
        duration = numbers.take(f"the duration of job {number}")
        demands = [numbers.take(f"a demand of job {number}") for _ in range(resources)]
        successors = []
        for _ in range(numbers.take(f"the successor count of job {number}")):
            successors.append(numbers.take(f"a successor of job {number}"))
            if not 1 <= successors[-1] <= count:
                raise numbers.error(f"job {number} has the unknown successor {successors[-1]}")
        jobs[number] = Job(successors, duration, demands)
    numbers.finish(f"the last of {count} jobs")
    return build(jobs, capacities, name, path)
