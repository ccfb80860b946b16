"""The command line, in a process that gets a signal once its sweep has stored some runs.

Usage: python signalled_sweep.py SIGNAL RUNS ARGUMENT...

The process signals itself, because a watcher outside it could be too late: a small sweep may end
between two looks. It first prints how many runs it has stored.
"""

import os
import sys

from gpu_rcpsp.cli import main
from gpu_rcpsp.sweep.store import Store

number, after = map(int, sys.argv[1:3])
add, stored = Store.add, set()


def add_and_signal(store, outcomes):
    add(store, outcomes)
    stored.update(outcomes)
    if len(stored) >= after:
        Store.add = add
        print(len(stored), flush=True)
        os.kill(os.getpid(), number)


Store.add = add_and_signal
main(sys.argv[3:])
