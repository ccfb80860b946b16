"""Numbered jobs, as benchmark files list them, as the arguments of an `Instance`."""

from __future__ import annotations

from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..errors import InstanceError
from .arguments import Arguments
from .limits import check_arcs
from .parts.activities import NO_DEADLINE

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from numpy.typing import ArrayLike, NDArray


class Jobs(NamedTuple):
    """A file's jobs. They may begin with a dummy source, and end with a dummy sink."""

    numbers: list[int]
    successor_counts: NDArray[np.int64]
    successors: NDArray[np.int64]  # the numbers of each job's successors in turn
    mode_counts: list[int] | None = None  # None if every job has one mode

    @classmethod
    def of(cls, successors: Mapping[int, Sequence[int]], mode_counts: Sequence[int] = ()) -> Jobs:
        lists = successors.values()
        return cls(
            numbers=list(successors),
            successor_counts=np.fromiter(map(len, lists), np.int64),
            successors=np.fromiter(chain(*lists), np.int64),
            mode_counts=list(mode_counts) if set(mode_counts) - {1} else None,
        )


def without_dummies(
    jobs: Jobs,
    rows: ArrayLike,
    capacities: Sequence[int],
    budgets: Sequence[int] = (),
    keeps_sink: bool = False,
) -> Arguments:
    """`rows` has the duration, the demands and the uses of each mode of each job."""
    numbers = jobs.numbers
    if not numbers:
        raise InstanceError("there are no activities")
    table = np.asarray(rows)
    arcs = _arcs_by_position(jobs)
    mode_counts = jobs.mode_counts or [1] * len(numbers)
    first_use = 1 + len(capacities)  # the column

    def is_idle(job: int) -> bool:
        spends = budgets and table[job, first_use:].any()
        return mode_counts[job] == 1 and not table[job, 0] and not spends

    begin = 0
    end = len(numbers)
    if is_idle(0) and arcs[:, 1].all():
        begin = 1
        table = table[1:]
    if end > begin and is_idle(-1) and not jobs.successor_counts[-1] and not keeps_sink:
        end -= 1
        table = table[:-1]

    joins_activities = (arcs[:, 0] >= begin) & (arcs[:, 1] < end)
    arguments = Arguments(
        durations=table[:, 0],
        demands=table[:, 1:first_use],
        capacities=capacities,
        precedences=arcs.compress(joins_activities, axis=0) - begin,
        ids=numbers[begin:end],
        dummies=[str(number) for number in numbers[:begin] + numbers[end:]],
    )
    if jobs.mode_counts or budgets:
        arguments["modes"] = mode_counts[begin:end]
        arguments["uses"] = table[:, first_use:]
        arguments["budgets"] = budgets
    return arguments


class Gap(NamedTuple):
    """The least time from one job's start to another's."""

    before: int
    after: int
    length: int


def with_gaps(
    rows: Sequence[Sequence[int]],
    gaps: Sequence[Gap],
    capacities: Sequence[int],
    budgets: Sequence[int] = (),
) -> Arguments:
    """As `without_dummies`, for single-mode jobs that are numbered from 0, and linked by gaps.

    The source starts at time 0, so its links are release times and deadlines. The sink stays, as a
    milestone, if its links say more than that the project ends after the other jobs.
    """
    durations = [row[0] for row in rows]
    sink = len(rows) - 1
    ends_project = all(
        before != sink and (after != sink or length <= durations[before])
        for before, after, length in gaps
    )
    unlinked = Jobs.of(dict.fromkeys(range(len(rows)), ()))
    arguments = without_dummies(unlinked, rows, capacities, budgets, keeps_sink=not ends_project)
    kept = [job for job in range(len(rows)) if str(job) not in arguments["dummies"]]
    number = {job: j for j, job in enumerate(kept)}

    links = []
    releases = [0] * len(kept)
    deadlines = [NO_DEADLINE] * len(kept)
    for before, after, length in gaps:
        if before in number and after in number:
            links.append((number[before], number[after], "SS", length))
        elif before == 0 and after in number:
            releases[number[after]] = max(releases[number[after]], length)
        elif after == 0 and before in number:
            deadlines[number[before]] = min(deadlines[number[before]], durations[before] - length)
    return arguments | Arguments(links=links, releases=releases, deadlines=deadlines)


def _arcs_by_position(jobs: Jobs) -> NDArray[np.int64]:
    check_arcs(len(jobs.successors), dummies=2)
    numbers = np.fromiter(jobs.numbers, np.int64)
    by_number = numbers.argsort()
    arcs = np.empty((len(jobs.successors), 2), np.int64)
    arcs[:, 0] = np.arange(len(numbers)).repeat(jobs.successor_counts)
    arcs[:, 1] = by_number.take(
        numbers.searchsorted(jobs.successors, sorter=by_number), mode="clip"
    )
    for arc in (numbers[arcs[:, 1]] != jobs.successors).nonzero()[0]:
        job = jobs.numbers[arcs[arc, 0]]
        raise InstanceError(f"job {job} has the unknown successor {jobs.successors[arc]}")
    return arcs
