"""Asks SciPy's HiGHS whether some choice of modes fits the budgets.

HiGHS is deaf to Ctrl-C, and may overrun a time limit by far. So whatever it does not settle at
once is left to a process of its own, which can be ended at any moment.
"""

from __future__ import annotations

import ctypes
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

# The work is limited by nodes and not by time, so that the answer can be repeated.
_MOST_NODES = 20_000
_MOST_NODES_TIMES_ENTRIES = 2 * 10**7  # A node costs about as much as the problem is large.
# A problem of up to so many entries is first tried in this process, for so many seconds.
_FEW_ENTRIES = 5000
_FIRST_TRY_SECONDS = 0.2
_POLL_SECONDS = 0.02
_INFEASIBLE = 2  # the status that scipy.optimize.milp then returns
_PR_SET_PDEATHSIG = 1  # of Linux's prctl: a signal for when the parent dies


class Knapsack(NamedTuple):
    """One option of each owner is to be chosen."""

    owners: NDArray[np.int64]  # [option]
    uses: NDArray[np.int64]  # [option][budget]
    budgets: NDArray[np.int64]


class Answer(NamedTuple):
    chosen: NDArray[np.bool_] | None = None  # [option]
    is_infeasible: bool = False


def decide(problem: Knapsack, gives_up: Callable[[], bool]) -> Answer:
    if problem.uses.size <= _FEW_ENTRIES:
        answer = _solve(problem, _FIRST_TRY_SECONDS)
        if answer.chosen is not None or answer.is_infeasible:
            return answer
    return _solve_apart(problem, gives_up)


def _solve(problem: Knapsack, seconds: float) -> Answer:
    from scipy import optimize, sparse

    count = len(problem.owners)
    one_each = sparse.csr_matrix((np.ones(count), (problem.owners, np.arange(count))))
    nodes = min(_MOST_NODES, max(_MOST_NODES_TIMES_ENTRIES // problem.uses.size, 1))
    found = optimize.milp(
        np.zeros(count),
        integrality=np.ones(count),
        bounds=optimize.Bounds(0, 1),
        constraints=[
            optimize.LinearConstraint(one_each, 1, 1),
            optimize.LinearConstraint(problem.uses.T, ub=problem.budgets),
        ],
        options={"node_limit": nodes, "time_limit": seconds},
    )
    chosen = None if found.x is None else found.x > 0.5
    return Answer(chosen, found.status == _INFEASIBLE)


def _solve_apart(problem: Knapsack, gives_up: Callable[[], bool]) -> Answer:
    """If the process fails, as for want of memory, the question stays open."""
    program = f"import sys; sys.path = {sys.path!r}; import {__name__} as own; own.serve()"
    with TemporaryFile() as question, TemporaryFile() as reply:
        pickle.dump(problem, question)
        question.seek(0)
        # In a session of its own it does not get the terminal's Ctrl-C, which is ours to handle.
        process = subprocess.Popen(
            [sys.executable, "-c", program], stdin=question, stdout=reply, start_new_session=True
        )
        try:
            while process.returncode is None and not gives_up():
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_SECONDS)
        finally:
            process.kill()
            process.wait()
        reply.seek(0)
        answer: Answer = Answer() if process.returncode else pickle.load(reply)
        return answer


def serve() -> None:
    """The other process's work."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as reply:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # HiGHS may print there.
        pickle.dump(_solve(pickle.load(sys.stdin.buffer), np.inf), reply)
