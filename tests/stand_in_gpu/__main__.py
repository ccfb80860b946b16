"""Runs a script or a module as Python would, but with the stand-in in CuPy's place.

Usage: python -m stand_in_gpu SCRIPT|-m MODULE [ARGUMENT]...
"""

import runpy
import sys

from .cupy_module import StandIn

StandIn(memory=2**32, devices=1).install()
if sys.argv[1] == "-m":
    del sys.argv[:2]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
else:
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
