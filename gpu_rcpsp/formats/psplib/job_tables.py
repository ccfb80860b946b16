"""The two tables of jobs in a PSPLIB file: their successors, and their modes."""

from itertools import islice

import numpy as np

from ...errors import InstanceError
from ...model.jobs import Jobs
from ...model.limits import MAX_MODES, check_arcs
from ..numbers import Numbers

_LEADING = 3  # numbers in a row before its successors, or before its demands

# The duration and the amounts of each mode of each job.
Requests = np.ndarray | list[list[int]]


def read_precedences(numbers: Numbers, count: int) -> Jobs:
    plain = _plain_precedences(numbers.at_a_glance(), count) if count else None
    if plain:
        return plain
    try:
        return _precedence_rows(numbers, count)
    except InstanceError as cause:
        if "limit" in str(cause):
            raise
        raise _miscounted_line(numbers, count) or cause from None


def _plain_precedences(table: np.ndarray, count: int) -> Jobs | None:
    """Takes faultless single-mode rows all at once."""
    values = table.tolist()
    begins = []
    at = 0
    try:
        for _ in range(count):
            begins.append(at)
            at += _LEADING + values[at + 2]
    except IndexError:
        return None
    heads = np.fromiter(begins, np.int64)[:, None] + np.arange(_LEADING)
    numbers, modes, counts = table[heads].T
    jobs = numbers.tolist()
    if at != len(values) or len(set(jobs)) < count or (modes != 1).any():
        return None
    is_successor = np.ones(at, bool)
    is_successor[heads] = False
    return Jobs(jobs, counts, table[is_successor])


def _precedence_rows(numbers: Numbers, count: int) -> Jobs:
    successors: dict[int, list[int]] = {}
    mode_counts = []
    arcs = 0
    for position in range(1, count + 1):
        number, modes, links = numbers.take_many(
            _LEADING, "precedence row {} of {}", position, count
        )
        if number in successors:
            raise numbers.error(f"job {number} is listed twice, or a successor count is wrong")
        if not 0 < modes <= MAX_MODES:
            raise numbers.error(f"job {number} has {modes} modes, and not 1 to {MAX_MODES}")
        mode_counts.append(modes)
        arcs += min(links, count)
        check_arcs(arcs, dummies=2)
        successors[number] = numbers.take_many(links, "a successor of job {}", number)
    numbers.finish(f"the last of {count} jobs")
    return Jobs.of(successors, mode_counts)


def _miscounted_line(numbers: Numbers, count: int) -> InstanceError | None:
    """Rows may wrap, so the ends of lines are only a hint at what is wrong."""
    lines = list(islice(numbers.lines(), count + 1))
    if len(lines) != count:
        return None
    for line, words in lines:
        listed = len(words) - _LEADING
        if listed < 0 or not words[2].isdecimal() or str(listed) == words[2].lstrip("0").zfill(1):
            continue
        hint = "; is the file truncated?" if line == lines[-1][0] else ""
        return InstanceError(
            f"line {line}: job {words[0]} lists {listed} successors but counts {words[2]}{hint}"
        )
    return None


def read_requests(numbers: Numbers, jobs: Jobs, resources: int) -> Requests:
    table = numbers.at_a_glance()
    width = _LEADING + resources
    is_in_order = (
        len(table) == len(jobs.numbers) * width and table[::width].tolist() == jobs.numbers
    )
    if is_in_order and not jobs.mode_counts and (table[1::width] == 1).all():
        return np.reshape(table, (-1, width))[:, 2:]

    unread = dict(zip(jobs.numbers, jobs.mode_counts or [1] * len(jobs.numbers)))
    # A job's later modes leave its number out, unless every row has one.
    later_width = width if len(table) == sum(unread.values()) * width else width - 1
    found = {}
    while unread:
        number, rows = _read_job(numbers, unread, width, later_width)
        found[number] = rows
    numbers.finish(f"the last of {len(jobs.numbers)} jobs")
    return [row for number in jobs.numbers for row in found[number]]


def _read_job(
    numbers: Numbers, unread: dict[int, int], width: int, later_width: int
) -> tuple[int, list[list[int]]]:
    """The next job's number and rows. It leaves `unread`, which has the jobs' numbers of modes."""
    what = "a value in the duration row of job {}"
    number, mode, *row = numbers.take_many(width, what, next(iter(unread)))
    if number not in unread:
        raise numbers.error(f"job {number} is unknown or listed twice, or a row is short")
    count = unread.pop(number)
    rows = [row]
    while mode == len(rows) and mode < count:
        values = numbers.take_many(later_width, what, number)
        mode, *row = values[1:] if later_width == width else values
        rows.append(row)
    if mode != len(rows):
        raise numbers.error(
            f"job {number} has {count} modes, but {mode} stands where mode "
            f"{len(rows)} is due: a row is missing or short"
        )
    return number, rows
