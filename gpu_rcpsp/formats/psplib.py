"""PSPLIB's `.sm` and `.mm` formats, and MMLIB's variant of the second."""

import re
from functools import cache
from itertools import islice
from typing import Any

import numpy as np

from ..errors import InstanceError
from ..model.arguments import Arguments
from ..model.instance import Instance
from ..model.jobs import Jobs, without_dummies
from ..model.limits import MAX_MODES, check_activities, check_arcs, check_budgets, check_resources
from ..model.parts.modes import Mode
from . import psplib_published
from .numbers import Numbers

_FLAGS = re.IGNORECASE
_INDENT = r"\n[^\S\n]*"
_SECTIONS = {
    "PRECEDENCE RELATIONS": r"precedence\s*relations",
    "REQUESTS/DURATIONS": r"requests\s*/\s*durations",
    "RESOURCEAVAILABILITIES": r"resource\s*availabilities",
}
# A rule of stars or a section's title. The look-ahead spares the rows of numbers the alternatives.
_MARK = re.compile(r"\n[^\S\n]*(?=[*pr])(?:\*|(" + ")|(".join(_SECTIONS.values()) + "))", _FLAGS)
_KNOWN = re.compile(
    r"file\s+with|initial\s+value|projects?\b|jobs\b|horizon|resources|pronr", _FLAGS
)
_FIRST_NUMBER = re.compile(_INDENT + r"[+-]?\d", _FLAGS)
_JOB_COUNT = r"jobs[^\S\n]*(?:\([^)\n]{0,60}\))?"
_KINDS = {
    "R": r"-[^\S\n]*renewable",
    "N": r"-[^\S\n]*non-?renewable",
    "D": r"-[^\S\n]*doubly\s+constrained",
}
_COLUMN = re.compile(r"\b([RND])\s*\d", _FLAGS)
_PROJECT_ROW = r"rel\.\s*date[^\n]{0,80}\n\s*\d+\s+\d+\s+0*([1-9]\d*)"


def recognises(head: str) -> bool:
    return bool(
        re.search(_INDENT + r"(file\s+with\s+basedata|jobs\s*\(incl|jobnr\.)", "\n" + head, _FLAGS)
    )


def parse(text: str) -> Arguments:
    return psplib_published.parse(text) or parse_any_layout(text)


def parse_any_layout(text: str) -> Arguments:
    marks = list(_MARK.finditer(text))
    table = re.search(_SECTIONS["PRECEDENCE RELATIONS"], text, _FLAGS)
    preamble = "\n" + text[: table.start() if table else None]
    count = _header(preamble, _JOB_COUNT)
    if count is None:
        raise InstanceError("the 'jobs' line is missing: the file is truncated or damaged")
    check_activities(count, dummies=2)
    check_resources(_header(preamble, _KINDS["R"]) or 0)
    _refuse_unknown_sections(text, marks)
    jobs = _read_precedences(_section(text, marks, "PRECEDENCE RELATIONS")[1], count)
    columns, requests = _section(text, marks, "REQUESTS/DURATIONS")
    _refuse_extensions(preamble)
    headings, numbers = _section(text, marks, "RESOURCEAVAILABILITIES")
    kinds = _kinds(preamble, columns, headings)
    rows = _read_requests(requests, jobs, len(kinds))
    limits = numbers.take_many(len(kinds), "a capacity")
    if (doubled := kinds.count("D")) and len(numbers.at_a_glance()) == len(kinds) + doubled:
        raise numbers.error(
            "a doubly constrained resource has two limits: list it as an R and an N"
        )
    numbers.finish(f"{len(kinds)} capacities")
    if kinds and text[-1].isdigit() and text.lstrip().startswith("*"):
        raise numbers.error("the file is truncated: it ends within the capacities")
    if set(kinds) <= {"R"}:
        return without_dummies(jobs, rows, limits)
    # A doubly constrained resource is of both kinds.
    names = [f"{kind}{kinds[: k + 1].count(kind)}" for k, kind in enumerate(kinds)]
    renewed, spent = ([k for k, kind in enumerate(kinds) if kind != other] for other in "NR")
    rows = np.asarray(rows)[:, [0, *(1 + k for k in renewed + spent)]]
    labels = Arguments(
        resources=[names[k] for k in renewed], budget_names=[names[k] for k in spent]
    )
    return labels | without_dummies(
        jobs, rows, [limits[k] for k in renewed], [limits[k] for k in spent]
    )


def _kinds(preamble: str, columns: str, headings: str) -> str:
    """R, N or D for each resource. The header and the two rows of headings must agree."""
    declared = {kind: _header(preamble, label) for kind, label in _KINDS.items()}
    check_resources((declared["R"] or 0) + (declared["D"] or 0))
    check_budgets((declared["N"] or 0) + (declared["D"] or 0))
    kinds, limits = ("".join(_COLUMN.findall(own)).upper() for own in (columns, headings))
    if declared["R"] is not None and set(kinds + limits) <= {"R"}:
        kinds = limits = "R" * declared["R"] if kinds or limits else ""
    kinds = kinds or limits or "".join(kind * (count or 0) for kind, count in declared.items())
    check_resources(len(kinds))
    if limits not in ("", kinds) or any(
        n not in (None, kinds.count(k)) for k, n in declared.items()
    ):
        raise InstanceError(
            "the header and the headings disagree on which resources are renewable, "
            "non-renewable and doubly constrained"
        )
    return kinds


@cache
def _header_line(label: str) -> re.Pattern[str]:
    return re.compile(_INDENT + label + r"[^\S\n]*:[^\S\n]*([0-9]{1,30})", _FLAGS)


def _header(text: str, label: str) -> int | None:
    match = _header_line(label).search(text)
    return int(match[1]) if match else None


def _section(text: str, marks: list[re.Match[str]], title: str) -> tuple[str, Numbers]:
    """A section's column headings and its numbers."""
    group = list(_SECTIONS).index(title) + 1
    heading = next((mark for mark in marks if mark.lastindex == group), None)
    if not heading:
        raise InstanceError(f"the section {title} is missing: the file is truncated or damaged")
    following = next((mark for mark in marks if mark.start() > heading.start()), None)
    end = following.start() if following else len(text)
    first = _FIRST_NUMBER.search(text, heading.end(), end)
    begin = first.start() if first else end
    return text[heading.end() : begin], Numbers(text, begin, end)


def _refuse_unknown_sections(text: str, marks: list[re.Match[str]]) -> None:
    """Prose between rules of stars says nothing, but a title or numbers there may."""
    seen = set()
    for mark, end in zip(marks, [*(mark.start() for mark in marks[1:]), len(text)]):
        body = text[mark.end() : end].lstrip("* \t\n") if not mark.lastindex else ""
        is_data = (
            body
            and not _KNOWN.match(body)
            and re.search(r"(?m)^\W*\d|\A.*:\s*$|: *\d+ *$", body[:2000])
        )
        if is_data or (mark.lastindex and mark.lastindex in seen):
            line = text.count("\n", 0, end - len(body) if body else mark.end()) + 1
            title = (body or mark[0].strip()).partition("\n")[0].strip(": \t")
            raise InstanceError(f"line {line}: the section {title[:60]!r} is unknown or repeated")
        seen.add(mark.lastindex)


def _refuse_extensions(text: str) -> None:
    if (_header(text, "projects") or 1) > 1:
        raise InstanceError("multi-project files are not supported")
    if re.search(_PROJECT_ROW, text, _FLAGS):
        raise InstanceError("a project release date is not supported")


def _plain_precedences(table: Any, count: int) -> Jobs | None:
    """Takes faultless rows all at once."""
    values, begins, at = table.tolist(), [], 0
    try:
        for _ in range(count):
            begins.append(at)
            at += 3 + values[at + 2]
    except IndexError:
        return None
    heads = np.fromiter(begins, np.int64)[:, None] + (0, 1, 2)
    numbers, modes, counts = table[heads].T
    if at != len(values) or len(set(jobs := numbers.tolist())) < count or (modes != 1).any():
        return None
    is_successor = np.ones(at, bool)
    is_successor[heads] = False
    return Jobs(jobs, counts, table[is_successor])


def _read_precedences(numbers: Numbers, count: int) -> Jobs:
    if count and (plain := _plain_precedences(numbers.at_a_glance(), count)):
        return plain
    try:
        return _precedence_rows(numbers, count)
    except InstanceError as cause:
        if "limit" in str(cause):
            raise
        # Rows may wrap, so the ends of lines are only a hint at what is wrong.
        lines = list(islice(numbers.lines(), count + 1))
        for line, words in lines if len(lines) == count else ():
            if (
                len(words) > 2
                and words[2].isdecimal()
                and str(len(words) - 3) != words[2].lstrip("0").zfill(1)
            ):
                raise InstanceError(
                    f"line {line}: job {words[0]} lists {len(words) - 3} successors but counts "
                    f"{words[2]}" + "; is the file truncated?" * (line == lines[-1][0])
                ) from None
        raise


def _precedence_rows(numbers: Numbers, count: int) -> Jobs:
    jobs: dict[int, list[int]] = {}
    arcs, counts = 0, []
    for position in range(1, count + 1):
        number, modes, links = numbers.take_many(3, "precedence row {} of {}", position, count)
        if number in jobs:
            raise numbers.error(f"job {number} is listed twice, or a successor count is wrong")
        if not 0 < modes <= MAX_MODES:
            raise numbers.error(f"job {number} has {modes} modes, and not 1 to {MAX_MODES}")
        counts.append(modes)
        check_arcs(arcs := arcs + min(links, count))
        jobs[number] = numbers.take_many(links, "a successor of job {}", number)
    numbers.finish(f"the last of {count} jobs")
    return Jobs.of(jobs, counts)


def _read_requests(numbers: Numbers, network: Jobs, resources: int) -> Any:
    """The duration and the amounts of each mode of each job."""
    jobs, table, width = network.numbers, numbers.at_a_glance(), resources + 3
    is_plain = len(table) == len(jobs) * width and table[::width].tolist() == jobs
    if is_plain and not network.mode_counts and not np.count_nonzero(table[1::width] - 1):
        return table.reshape(-1, width)[:, 2:]
    unread, found = dict(zip(jobs, network.mode_counts or [1] * len(jobs))), {}
    # A job's later modes leave its number out, unless every row has one.
    is_repeated = len(table) == sum(unread.values()) * width
    while unread:
        what = "a value in the duration row of job {}"
        number, mode, *row = numbers.take_many(width, what, next(iter(unread)))
        if number not in unread:
            raise numbers.error(f"job {number} is unknown or listed twice, or a row is short")
        found[number], count = [row], unread.pop(number)
        while mode == len(found[number]) < count:
            mode, *row = numbers.take_many(width - 1 + is_repeated, what, number)[is_repeated:]
            found[number].append(row)
        if mode != len(found[number]):
            raise numbers.error(
                f"job {number} has {count} modes, but {mode} stands where mode "
                f"{len(found[number])} is due: a row is missing or short"
            )
    numbers.finish(f"the last of {len(jobs)} jobs")
    return [row for number in jobs for row in found[number]]


def write(instance: Instance) -> str:
    """The instance as `.sm` or `.mm` text, with jobs renumbered from 2 between two dummies."""
    n, count = instance.demands.shape
    successors: list[list[int]] = [[] for _ in range(n + 1)]
    for before, after in instance.precedences.tolist():
        successors[before + 1].append(after + 2)
    successors[0] = sorted(set(range(2, n + 2)).difference(*successors))
    successors = [after or [n + 2] for after in successors] + [[]]
    budgets = instance.budgets.tolist()
    dummy = (Mode(0, [0] * count, [0] * len(budgets)),)
    modes = [dummy, *instance.modes, dummy]
    columns = "".join(f"  R {k + 1}" for k in range(count))
    columns += "".join(f"  N {k + 1}" for k in range(len(budgets)))
    rule, length = "*" * 72, instance.critical_path

    def row(*numbers: int | str) -> str:
        return "".join(f" {number:4}" for number in numbers)

    lines = [
        rule,
        "projects                      :  1",
        f"jobs (incl. supersource/sink ):  {n + 2}",
        "horizon                       :  "
        f"{sum(max(mode.duration for mode in own) for own in modes)}",
        "RESOURCES",
        f"  - renewable                 :  {count}   R",
        f"  - nonrenewable              :  {len(budgets)}   N",
        "  - doubly constrained        :  0   D",
        rule,
        "PROJECT INFORMATION:",
        "pronr.  #jobs rel.date duedate tardcost  MPM-Time",
        row(1, n, 0, length, 0, length),
        rule,
        "PRECEDENCE RELATIONS:",
        "jobnr.    #modes  #successors   successors",
        *(row(j + 1, len(modes[j]), len(after), *after) for j, after in enumerate(successors)),
        rule,
        "REQUESTS/DURATIONS:",
        f"jobnr. mode duration{columns}",
        "-" * 72,
        *(
            row("" if m else j + 1, m + 1, duration, *demands, *uses)
            for j, own in enumerate(modes)
            for m, (duration, demands, uses) in enumerate(own)
        ),
        rule,
        "RESOURCEAVAILABILITIES:",
        columns,
        row(*instance.capacities.tolist(), *budgets),
        rule,
    ]
    return "\n".join(lines) + "\n"
