"""A comparison of whole searches on two backends."""

from itertools import product

from ..backends.base import Backend
from ..errors import BackendError
from ..model.generator import generate
from .planner import Planner
from .run import Run
from .settings import Settings, has_option


def compare_searches(backend: Backend, trusted: Backend) -> None:
    cases = [*product(("memetic", "ga-rkv"), (1, 3), [None]), ("memetic", 1, "U2")]
    for algorithm, modes, distribution in cases:
        instance = generate(
            24, resource_factor=1, resource_strength=0.2, modes=modes, budgets=modes - 1
        )
        outcomes = []
        for side in backend, trusted:
            options = {"population": 12} if has_option(algorithm, "population") else {}
            settings = Settings.of(algorithm, 300, None, distribution=distribution, **options)
            run = Run(Planner(side), instance, settings, seed=1)
            run.complete()
            result = run.result()
            outcomes.append(
                (result.starts.tolist(), result.history, result.risk and result.risk.as_dict())
            )
        if outcomes[0] != outcomes[1]:
            raise BackendError(
                f"{backend.name} on {backend.device} disagrees with {trusted.name} on {algorithm}"
            )
