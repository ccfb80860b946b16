"""The command line, in a process that gets a signal once its sweep has stored some runs.

Usage: python signalled_sweep.py SIGNAL RUNS ARGUMENT...

The process signals itself, because a watcher outside it could be too late: a small sweep may end
between two looks. It first prints how many runs it has stored.
"""

import os
import sys

from gpu_rcpsp.cli import main
from gpu_rcpsp.cli.progress import SweepProgress
from helpers import count_runs, wait_for

number, after = map(int, sys.argv[1:3])
out, show = sys.argv[sys.argv.index("--out") + 1], SweepProgress.__call__


def signal_when_stored(progress, tally):
    show(progress, tally)
    if tally.completed >= after:
        SweepProgress.__call__ = show
        wait_for(lambda: count_runs(out) >= after)
        print(count_runs(out), flush=True)
        os.kill(os.getpid(), number)


SweepProgress.__call__ = signal_when_stored
main(sys.argv[3:])
