"""A quick way through a single-mode file that is laid out exactly as PSPLIB publishes them.

Reading is most of the host's work in a sweep of short runs. Anything else, and every error, is left
to `any_layout.parse`, which gives the same result for these files too.
"""

import re
from functools import lru_cache

import numpy as np

from ..._cpu import scan_precedences, scan_requests
from ...model.arguments import Arguments

_LONGEST = 2**16  # letters, which keeps a file within all limits
_LAYOUT = re.compile(
    r"""\*+\n
    (?:file\ with\ basedata\ *:\ *[\w.]*\n initial\ value\ random\ generator\ *:\ *\d+\n \*+\n)?
    projects\ *:\ *1\n
    jobs\ \(incl\.\ supersource/sink\ \):\ *(?P<jobs>\d{1,4})\n
    horizon\ *:\ *\d+\n
    RESOURCES\n
    \ *-\ renewable\ *:\ *(?P<resources>[1-9]\d?)\ +R\n
    \ *-\ nonrenewable\ *:\ *0\ +N\n
    \ *-\ doubly\ constrained\ *:\ *0\ +D\n
    \*+\n
    PROJECT\ INFORMATION:\n
    pronr\.\ +\#jobs\ rel\.date\ duedate\ tardcost\ +MPM-Time\n
    \ *1\ +\d+\ +0\ [\d\ ]*\n
    \*+\n
    PRECEDENCE\ RELATIONS:\n
    jobnr\.\ +\#modes\ +\#successors\ +successors\n
    (?P<precedences>[^*]*)\*+\n
    REQUESTS/DURATIONS:\n
    jobnr\.\ mode\ duration(?:\ +R\ \d+)+\n
    -+\n
    (?P<requests>[^*]*)\*+\n
    RESOURCEAVAILABILITIES:\n
    (?:\ +R\ \d+)+\n
    (?P<capacities>(?:\ +\d{1,9})+)\n
    \*+\n?""",
    re.VERBOSE | re.ASCII,
)


def parse(text: str) -> Arguments | None:
    """The arguments of an `Instance`, or None if the file differs in any way."""
    found = _LAYOUT.fullmatch(text) if len(text) < _LONGEST and text.isascii() else None
    if not found:
        return None
    jobs = int(found["jobs"])
    capacities = np.array(found["capacities"].split(), np.int64)
    if jobs < 3 or len(capacities) != int(found["resources"]):
        return None
    if not found["precedences"].endswith("\n") or not found["requests"].endswith("\n"):
        return None
    arcs = np.empty((len(found["precedences"]) // 2, 2), np.int64)
    rows = np.empty((jobs, 1 + len(capacities)), np.int64)
    arc_count = scan_precedences(found["precedences"], jobs, arcs)
    if arc_count < 0 or not scan_requests(found["requests"], rows):
        return None
    if rows[0, 0] or rows[-1, 0]:  # A first or last job that takes time is no dummy.
        return None
    return {
        "durations": rows[1:-1, 0],
        "demands": rows[1:-1, 1:],
        "capacities": capacities,
        "precedences": arcs[:arc_count],
        "ids": _ids(jobs),
        "dummies": ["1", str(jobs)],
    }


@lru_cache(8)
def _ids(jobs: int) -> tuple[str, ...]:
    return tuple(map(str, range(2, jobs)))
