"""A GPU-batched population evaluator and solver for resource-constrained project scheduling."""

__version__ = "0.1.0"

from .errors import BackendError, InputError, InstanceError
from .evaluator import Batch, Evaluator
from .formats import read
from .instance import Instance
from .schedule import violations
from .search import Interrupted, solve
from .search.result import Progress, Result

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
    "read",
    "solve",
    "violations",
]
