"""Differential evolution on random keys, in plain NumPy.

gpu-rcpsp sweep j120 --out runs.db --algorithm examples.numpy_search:search --option size=30,60
"""

import numpy as np

from gpu_rcpsp import Evaluator


def search(evaluator: Evaluator, seed: int, size: int = 50, crossover: float = 0.2) -> None:
    rng = np.random.default_rng(seed)
    genes = rng.random((size, evaluator.width))
    makespans = evaluator.evaluate(genes).makespans
    while True:  # The evaluator ends the search, and keeps the best schedule.
        a, b, c = genes[rng.integers(size, size=(3, size))]
        trials = np.where(rng.random(genes.shape) < crossover, (a + (b - c) / 2).clip(0, 1), genes)
        scores = evaluator.evaluate(trials).makespans
        gains = scores <= makespans
        genes[gains], makespans[gains] = trials[gains], scores[gains]
