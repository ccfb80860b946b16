"""A GPU-batched population evaluator and solver for resource-constrained project scheduling."""

from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# Python started in a checkout finds these sources first, but the extension only where installed.
__path__ = extend_path(__path__, __name__)

from ._version import __version__ as __version__
from .errors import BackendError, Infeasible, InputError, InstanceError
from .evaluator import Batch, Evaluator
from .formats import read
from .model.feasibility import violations
from .model.instance import Instance
from .model.parts.modes import Mode
from .search import Interrupted, solve
from .search.result import Progress, Result

if TYPE_CHECKING:
    from .model.generator import generate
    from .results.export import read_results
    from .sweep import Tally, run_sweep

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
    "Tally",
    "generate",
    "read",
    "read_results",
    "run_sweep",
    "solve",
    "violations",
]


def __getattr__(name: str) -> Any:
    """Imports these on first use, so that a small solve starts quickly."""
    from importlib import import_module

    modules = {
        "generate": ".model.generator",
        "Tally": ".sweep",
        "run_sweep": ".sweep",
        "read_results": ".results.export",
    }
    if name not in modules:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(modules[name], __name__), name)
