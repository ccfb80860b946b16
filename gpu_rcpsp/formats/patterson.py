"""Patterson's `.rcp` format: the counts, the capacities, then one record per job."""

import re

from ..model.arguments import Arguments
from ..model.jobs import Jobs, without_dummies
from ..model.limits import check_activities, check_arcs, check_resources
from .numbers import Numbers


def recognises(head: str) -> bool:
    """Two counts on the first line and numbers below, though not just two columns of them."""
    counts = re.match(r"\s*\d+[^\S\n]+(\d+)[^\S\n]*\n\s*\d", head)
    widths = [len(line.split()) for line in head.split("\n", 20)[:20] if line.strip()]
    return bool(counts and (set(counts[1]) == {"0"} or len(widths) < 3 or set(widths) != {2}))


def parse(text: str) -> Arguments:
    numbers = Numbers(text)
    count = numbers.take("the number of jobs")
    resources = numbers.take("the number of resources")
    check_activities(count, dummies=2)
    check_resources(resources)
    capacities = numbers.take_many(resources, "a capacity")
    links = {}
    rows = []
    arcs = 0
    for number in range(1, count + 1):
        *row, length = numbers.take_many(resources + 2, "a value of job {}", number)
        arcs += min(length, count)
        check_arcs(arcs, dummies=2)
        links[number] = numbers.take_many(length, "a successor of job {}", number)
        for successor in links[number]:
            if not 1 <= successor <= count:
                raise numbers.error(f"job {number} has the unknown successor {successor}")
        rows.append(row)
    numbers.finish(f"the last of {count} jobs")
    return without_dummies(Jobs.of(links), rows, capacities)
