"""pymoo's biased random-key genetic algorithm. It needs `pip install pymoo`.

gpu-rcpsp sweep j120 --out runs.db --algorithm examples.pymoo_brkga:search --improve 1
"""

from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.core.evaluator import Evaluator as Assigner
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.problems.static import StaticProblem

from gpu_rcpsp import Evaluator


def search(evaluator: Evaluator, seed: int, size: int = 100, bias: float = 0.7) -> None:
    problem = Problem(n_var=evaluator.width, xl=0.0, xu=1.0)
    elites, mutants = size // 5, size // 10
    brkga = BRKGA(elites, size - elites - mutants, mutants, bias, eliminate_duplicates=False)
    brkga.setup(problem, termination=NoTermination(), seed=seed)
    while True:  # The evaluator ends the search, and keeps the best schedule.
        population = brkga.ask()
        makespans = evaluator.evaluate(population.get("X")).makespans
        Assigner().eval(StaticProblem(problem, F=makespans[:, None].astype(float)), population)
        brkga.tell(population)
