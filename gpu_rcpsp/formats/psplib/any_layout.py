"""A PSPLIB or MMLIB file, however it is spaced, wrapped or spelled."""

import re
from functools import cache

import numpy as np

from ...errors import InstanceError
from ...model.arguments import Arguments
from ...model.jobs import Jobs, without_dummies
from ...model.limits import check_activities, check_budgets, check_resources
from ..numbers import Numbers
from .job_tables import Requests, read_precedences, read_requests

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
    marks = list(_MARK.finditer(text))
    preamble = _preamble(text)
    count = _job_count(preamble)
    _refuse_unknown_sections(text, marks)

    _, precedences = _section(text, marks, "PRECEDENCE RELATIONS")
    jobs = read_precedences(precedences, count)
    request_headings, requests = _section(text, marks, "REQUESTS/DURATIONS")
    _refuse_extensions(preamble)
    limit_headings, availabilities = _section(text, marks, "RESOURCEAVAILABILITIES")

    kinds = _kinds(preamble, request_headings, limit_headings)
    rows = read_requests(requests, jobs, len(kinds))
    limits = _read_limits(availabilities, kinds, text)
    if set(kinds) <= {"R"}:
        return without_dummies(jobs, rows, limits)
    return _with_budgets(jobs, rows, limits, kinds)


def _preamble(text: str) -> str:
    """All that comes before the first table, with a line end before its first line too."""
    table = re.search(_SECTIONS["PRECEDENCE RELATIONS"], text, _FLAGS)
    return "\n" + text[: table.start() if table else None]


def _job_count(preamble: str) -> int:
    count = _header(preamble, _JOB_COUNT)
    if count is None:
        raise InstanceError("the 'jobs' line is missing: the file is truncated or damaged")
    check_activities(count, dummies=2)
    check_resources(_header(preamble, _KINDS["R"]) or 0)
    return count


def _read_limits(numbers: Numbers, kinds: str, text: str) -> list[int]:
    """Each resource's capacity or budget."""
    limits = numbers.take_many(len(kinds), "a capacity")
    if "D" in kinds and len(numbers.at_a_glance()) == len(kinds) + kinds.count("D"):
        raise numbers.error(
            "a doubly constrained resource has two limits: list it as an R and an N"
        )
    numbers.finish(f"{len(kinds)} capacities")
    lacks_last_rule = text.lstrip().startswith("*") and text[-1].isdigit()
    if kinds and lacks_last_rule:
        raise numbers.error("the file is truncated: it ends within the capacities")
    return limits


def _with_budgets(jobs: Jobs, rows: Requests, limits: list[int], kinds: str) -> Arguments:
    """A doubly constrained resource is of both kinds."""
    names = [f"{kind}{kinds[: k + 1].count(kind)}" for k, kind in enumerate(kinds)]
    renewed = [k for k, kind in enumerate(kinds) if kind != "N"]
    spent = [k for k, kind in enumerate(kinds) if kind != "R"]
    columns = [0, *(1 + k for k in renewed + spent)]
    capacities = [limits[k] for k in renewed]
    budgets = [limits[k] for k in spent]
    arguments = without_dummies(jobs, np.asarray(rows)[:, columns], capacities, budgets)
    arguments["resources"] = [names[k] for k in renewed]
    arguments["budget_names"] = [names[k] for k in spent]
    return arguments


def _kinds(preamble: str, columns: str, headings: str) -> str:
    """R, N or D for each resource. The header and the two rows of headings must agree."""
    declared = {kind: _header(preamble, label) for kind, label in _KINDS.items()}
    check_resources((declared["R"] or 0) + (declared["D"] or 0))
    check_budgets((declared["N"] or 0) + (declared["D"] or 0))
    kinds, limits = ("".join(_COLUMN.findall(own)).upper() for own in (columns, headings))
    if declared["R"] is not None and set(kinds + limits) <= {"R"}:
        kinds = "R" * declared["R"] if kinds or limits else ""
        limits = kinds
    kinds = kinds or limits or "".join(kind * (count or 0) for kind, count in declared.items())
    check_resources(len(kinds) - kinds.count("N"))
    check_budgets(len(kinds) - kinds.count("R"))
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
