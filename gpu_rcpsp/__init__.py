"""A GPU-batched population evaluator and solver for resource-constrained project scheduling."""

__version__ = "0.1.0"

from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# Python started in a checkout finds these sources first, but the extension only where installed.
__path__ = extend_path(__path__, __name__)

from .errors import BackendError, InputError, InstanceError
from .evaluator import Batch, Evaluator
from .formats import read
from .instance import Instance
from .schedule import violations
from .search import Interrupted, solve
from .search.result import Progress, Result

if TYPE_CHECKING:
    from .generator import generate
    from .sweep import run_sweep

__all__ = [
    "BackendError",
    "Batch",
    "Evaluator",
    "InputError",
    "Instance",
    "InstanceError",
    "Interrupted",
    "Progress",
    "Result",
    "generate",
    "read",
    "run_sweep",
    "solve",
    "violations",
]


def __getattr__(name: str) -> Any:
    """Imports these on first use, so that a small solve starts quickly."""
    from importlib import import_module

    modules = {"generate": ".generator", "run_sweep": ".sweep"}
    if name not in modules:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(modules[name], __name__), name)
