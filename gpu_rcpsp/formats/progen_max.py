"""ProGen/max's `.sch` format: the counts, each job's successors and gaps, its needs, and limits."""

import re

from ..errors import InstanceError
from ..model.arguments import Arguments
from ..model.jobs import Gap, with_gaps
from ..model.limits import check_activities, check_arcs, check_budgets, check_resources
from .numbers import Numbers

_HEADER = re.compile(r"\s*\d+(?:[^\S\n]+\d+){1,3}[^\S\n]*\n")
_FIRST_JOB = re.compile(r"\s*\d[\d \t]*\[")
_WITHOUT_BRACKETS = str.maketrans("[]", "  ")
_DUMMIES = 2  # which the header does not count


def recognises(head: str) -> bool:
    """Two to four counts, and then a job with gaps in square brackets."""
    header = _HEADER.match(head)
    return bool(header and _FIRST_JOB.match(head, header.end()))


def parse(text: str) -> Arguments:
    header = _HEADER.match(text)
    if not header:
        raise InstanceError(
            "line 1: a ProGen/max file begins with its counts of jobs and resources"
        )
    numbers = Numbers(text.translate(_WITHOUT_BRACKETS), has_signs=True)
    counts = numbers.take_many(len(header[0].split()), "a count")
    activities, renewable, non_renewable, doubly_constrained = [*counts, 0, 0][:4]
    check_activities(activities)
    check_resources(renewable)
    check_budgets(non_renewable)
    if doubly_constrained:
        raise numbers.error("doubly constrained resources are not supported")

    jobs = range(activities + _DUMMIES)
    gaps: list[Gap] = []
    for job in jobs:
        gaps += _gaps_from(job, len(jobs), numbers)
        check_arcs(len(gaps), _DUMMIES)
    rows = []
    for job in jobs:
        _begin_record(job, numbers)
        rows.append(numbers.take_many(1 + renewable + non_renewable, "a value of job {}", job))
    capacities = numbers.take_many(renewable, "a capacity")
    budgets = numbers.take_many(non_renewable, "a budget")
    numbers.finish("the capacities")
    return with_gaps(rows, gaps, capacities, budgets)


def _gaps_from(job: int, job_count: int, numbers: Numbers) -> list[Gap]:
    _begin_record(job, numbers)
    count = numbers.take(f"the number of successors of job {job}")
    successors = numbers.take_many(count, "a successor of job {}", job)
    for successor in successors:
        if successor >= job_count:
            raise numbers.error(f"job {job} has the unknown successor {successor}")
    lengths = numbers.take_signed(count, "a lag of job {}", job)
    return [Gap(job, successor, length) for successor, length in zip(successors, lengths)]


def _begin_record(job: int, numbers: Numbers) -> None:
    """Both tables give a job's number, and then a 1 for its one mode."""
    found = numbers.take(f"the record of job {job}")
    if found != job:
        raise numbers.error(f"job {job} is due, not {found}: a count before it is wrong")
    if numbers.take(f"the mode of job {job}") != 1:
        raise numbers.error(
            f"job {job} does not have one mode. Multi-mode ProGen/max files are not read, since "
            "their lags depend on the modes: write it as a CSV table"
        )
