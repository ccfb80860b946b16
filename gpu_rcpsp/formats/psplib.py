"""PSPLIB's single-mode `.sm` format."""

import re

from ..errors import InstanceError
from ..instance import Instance
from ..limits import check_size
from .jobs import Job, build
from .numbers import Numbers

_FLAGS = re.IGNORECASE
_INDENT = r"\n[^\S\n]*"
_SECTIONS = {
    "PRECEDENCE RELATIONS": r"precedence\s*relations",
    "REQUESTS/DURATIONS": r"requests\s*/\s*durations",
    "RESOURCEAVAILABILITIES": r"resource\s*availabilities",
}
_SECTION_END = re.compile(_INDENT + r"(\*|" + "|".join(_SECTIONS.values()) + ")", _FLAGS)
_FIRST_NUMBER = re.compile(_INDENT + r"[+-]?\d", _FLAGS)
_JOB_COUNT = r"jobs[^\S\n]*(?:\([^)\n]{0,60}\))?"
_PROJECT_ROW = r"rel\.\s*date[^\n]{0,80}\n\s*\d+\s+\d+\s+0*([1-9]\d*)"


def recognises(head: str) -> bool:
    return bool(
        re.search(_INDENT + r"(file\s+with\s+basedata|jobs\s*\(incl|jobnr\.)", "\n" + head, _FLAGS)
    )


def parse(text: str, name: str, path: str) -> Instance:
    table = re.search(_SECTIONS["PRECEDENCE RELATIONS"], text, _FLAGS)
    preamble = "\n" + text[: table.start() if table else None]
    count = _header(preamble, _JOB_COUNT)
    if count is None:
        raise InstanceError("the 'jobs' line is missing: the file is truncated or damaged")
    declared = _header(preamble, r"-[^\S\n]*renewable")
    check_size(count, declared or 0, dummies=2)
    jobs = _read_precedences(_section(text, "PRECEDENCE RELATIONS")[1], count)
    columns, requests = _section(text, "REQUESTS/DURATIONS")
    _refuse_extensions(preamble, columns)
    resources = len(re.findall(r"\bR\s*\d", columns, _FLAGS)) if declared is None else declared
    check_size(0, resources)
    _read_requests(requests, jobs, resources)
    numbers = _section(text, "RESOURCEAVAILABILITIES")[1]
    capacities = numbers.take_many(resources, "a capacity")
    numbers.finish(f"{resources} capacities")
    if resources and text[-1].isdigit() and text.lstrip().startswith("*"):
        raise numbers.error("the file is truncated: it ends within the capacities")
    return build(jobs, capacities, name, path)


def _header(text: str, label: str) -> int | None:
    match = re.search(_INDENT + label + r"[^\S\n]*:[^\S\n]*([0-9]{1,30})", text, _FLAGS)
    return int(match[1]) if match else None


def _section(text: str, title: str) -> tuple[str, Numbers]:
    """A section's column headings and its numbers."""
    heading = re.search(_INDENT + _SECTIONS[title], text, _FLAGS)
    if not heading:
        raise InstanceError(f"the section {title} is missing: the file is truncated or damaged")
    following = _SECTION_END.search(text, heading.end())
    end = following.start() if following else len(text)
    first = _FIRST_NUMBER.search(text, heading.end(), end)
    begin = first.start() if first else end
    return text[heading.end() : begin], Numbers(text, begin, end)


def _refuse_extensions(text: str, columns: str) -> None:
    if _header(text, r"-[^\S\n]*non-?renewable") or re.search(r"\bN\s*\d", columns, _FLAGS):
        raise InstanceError("non-renewable resources are not supported")
    if _header(text, r"-[^\S\n]*doubly\s+constrained") or re.search(r"\bD\s*\d", columns, _FLAGS):
        raise InstanceError("doubly constrained (non-renewable) resources are not supported")
    if (_header(text, "projects") or 1) > 1:
        raise InstanceError("multi-project files are not supported")
    if re.search(_PROJECT_ROW, text, _FLAGS):
        raise InstanceError("a project release date is not supported")


def _read_precedences(numbers: Numbers, count: int) -> dict[int, Job]:
    jobs: dict[int, Job] = {}
    for position in range(1, count + 1):
        number, modes, links = numbers.take_many(3, f"precedence row {position} of {count}")
        if number in jobs:
            raise numbers.error(f"job {number} is listed twice, or a successor count is wrong")
        if modes != 1:
            raise numbers.error(f"job {number} has {modes} modes: multi-mode is not supported")
        jobs[number] = Job(numbers.take_many(links, f"a successor of job {number}"))
    numbers.finish(f"the last of {count} jobs")
    return jobs


def _read_requests(numbers: Numbers, jobs: dict[int, Job], resources: int) -> None:
    unread = dict(jobs)
    while unread:
        what = f"a value in the duration row of job {next(iter(unread))}"
        number, mode, duration, *demands = numbers.take_many(resources + 3, what)
        if number not in unread:
            raise numbers.error(f"job {number} is unknown or listed twice, or a row is short")
        if mode != 1:
            raise numbers.error(f"job {number} has mode {mode}: multi-mode is not supported")
        job = unread.pop(number)
        job.duration, job.demands = duration, demands
    numbers.finish(f"the last of {len(jobs)} jobs")


def write(instance: Instance) -> str:
    """The instance as `.sm` text, with jobs renumbered from 2 between a source and a sink."""
    n, count = instance.demands.shape
    successors: list[list[int]] = [[] for _ in range(n + 1)]
    for before, after in instance.precedences.tolist():
        successors[before + 1].append(after + 2)
    successors[0] = sorted(set(range(2, n + 2)).difference(*successors))
    successors = [after or [n + 2] for after in successors] + [[]]
    durations = [0, *instance.durations.tolist(), 0]
    demands = [[0] * count, *instance.demands.tolist(), [0] * count]
    columns = "".join(f"  R {k + 1}" for k in range(count))
    rule, length = "*" * 72, instance.critical_path

    def row(*numbers: int) -> str:
        return "".join(f" {number:4}" for number in numbers)

    lines = [
        rule,
        "projects                      :  1",
        f"jobs (incl. supersource/sink ):  {n + 2}",
        f"horizon                       :  {sum(durations)}",
        "RESOURCES",
        f"  - renewable                 :  {count}   R",
        "  - nonrenewable              :  0   N",
        "  - doubly constrained        :  0   D",
        rule,
        "PROJECT INFORMATION:",
        "pronr.  #jobs rel.date duedate tardcost  MPM-Time",
        row(1, n, 0, length, 0, length),
        rule,
        "PRECEDENCE RELATIONS:",
        "jobnr.    #modes  #successors   successors",
        *(row(j + 1, 1, len(after), *after) for j, after in enumerate(successors)),
        rule,
        "REQUESTS/DURATIONS:",
        f"jobnr. mode duration{columns}",
        "-" * 72,
        *(row(j + 1, 1, durations[j], *demands[j]) for j in range(n + 2)),
        rule,
        "RESOURCEAVAILABILITIES:",
        columns,
        row(*instance.capacities.tolist()),
        rule,
    ]
    return "\n".join(lines) + "\n"
