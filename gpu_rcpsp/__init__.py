"""A GPU-batched population evaluator and solver for resource-constrained project scheduling."""

from pkgutil import extend_path
from typing import TYPE_CHECKING

# Python started in a checkout finds these sources first, but the extension only where installed.
__path__ = extend_path(__path__, __name__)

from ._version import __version__ as __version__
from .errors import BackendError, Infeasible, InputError, InstanceError
from .evaluator import Batch, Evaluator
from .formats import read
from .model.feasibility import violations
from .model.instance import Instance
from .model.parts.modes import Mode
from .pickles import Retired as _Retired
from .pickles import stand_in_for as _stand_in_for
from .search import Interrupted, solve
from .search.result import Progress, Result
from .search.result import Proof as Proof

if TYPE_CHECKING:
    from .model.generator import generate
    from .model.uncertainty.risk import Risk
    from .model.uncertainty.sampling import sample_durations
    from .results.export import read_results
    from .sweep import Tally, run_sweep

# `Calendar`, `Proof` and `WorkingTime` are not listed. They are here because pickles name them.
__all__ = [
    "BackendError",
    "Batch",
    "Evaluator",
    "Infeasible",
    "InputError",
    "Instance",
    "InstanceError",
    "Interrupted",
    "Mode",
    "Progress",
    "Result",
    "Risk",
    "Tally",
    "generate",
    "read",
    "read_results",
    "run_sweep",
    "sample_durations",
    "solve",
    "violations",
]

# The modules that pickles of format 1 name, and then those of format 2.
_stand_in_for("instance", Instance=Instance)
_stand_in_for("layout", Decoding=_Retired)
_stand_in_for("structs", Block=_Retired, _Field=_Retired)
_stand_in_for("model.modes")
_stand_in_for("model.modes.table", Mode=Mode, ModeTable=_Retired)
_stand_in_for("model.modes.budgets", Verdict=_Retired)


def __getattr__(name: str) -> object:
    """Imports these on first use, so that a small solve starts quickly."""
    from importlib import import_module

    modules = {
        "Calendar": ".model.calendar",
        "generate": ".model.generator",
        "Risk": ".model.uncertainty.risk",
        "sample_durations": ".model.uncertainty.sampling",
        "Tally": ".sweep",
        "run_sweep": ".sweep",
        "read_results": ".results.export",
        "WorkingTime": ".model.working_time",
    }
    if name not in modules:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(modules[name], __name__), name)
