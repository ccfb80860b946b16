"""A comparison of whole searches on two backends."""

from itertools import product

from ..backends.base import Backend
from ..errors import BackendError
from ..model.generator import generate
from .planner import Planner
from .run import Run
from .settings import ALGORITHMS, Settings, has_option


def compare_searches(backend: Backend, trusted: Backend) -> None:
    for algorithm, modes in product(ALGORITHMS, (1, 3)):
        instance = generate(
            24, resource_factor=1, resource_strength=0.2, modes=modes, budgets=modes - 1
        )
        outcomes = []
        for side in backend, trusted:
            options = {"population": 12} if has_option(algorithm, "population") else {}
            run = Run(Planner(side), instance, Settings.of(algorithm, 300, None, **options), seed=1)
            run.complete()
            result = run.result()
            outcomes.append((result.starts.tolist(), result.history))
        if outcomes[0] != outcomes[1]:
            raise BackendError(
                f"{backend.name} on {backend.device} disagrees with {trusted.name} on {algorithm}"
            )
