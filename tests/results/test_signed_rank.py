import itertools

import numpy as np
import pytest
from scipy import stats

from gpu_rcpsp import run_sweep
from gpu_rcpsp.results.report.paired import signed_rank_p


def first_then_second(evaluator, seed):
    evaluator.evaluate([[1, 0, 1]])


def second_then_first(evaluator, seed):
    evaluator.evaluate([[0, 1, 0]])


def test_five_wins_among_fifteen_ties(tmp_path, cli):
    for i in range(20):
        rows = f"capacity,,,1\nA,1,,1\nB,{i + 1},,{int(i < 5)}\nC,30,A,0\n"
        (tmp_path / f"p{i}.csv").write_text(f"id,duration,predecessors,crew\n{rows}")
    both = [first_then_second, second_then_first]
    run_sweep(tmp_path.glob("*.csv"), "runs.db", algorithm=both, decoder="serial", schedules=1)
    row = cli("report", "runs.db", "--table", "paired").stdout.splitlines()[-1].split()
    assert row[-9:-5] == ["20", "5", "15", "0"] and row[-2] == "0.0625"


@pytest.mark.parametrize("gaps", [[], [1], [1, 1, -1, 2, 2, 2, 3], [-1, -2, 3, -4, -4, -5, -5, -6]])
def test_small_counts_are_exact_also_with_equal_sizes(gaps):
    ranks = stats.rankdata(np.abs(gaps))
    seen = abs(ranks @ np.sign(gaps))
    sums = [abs(ranks @ signs) for signs in itertools.product([-1, 1], repeat=len(gaps))]
    assert signed_rank_p(gaps) == np.mean(np.array(sums) >= seen)


def test_the_approximation_takes_over_smoothly():
    gaps = np.arange(1, 52) * np.where(np.arange(51) % 3, 1, -1)
    assert signed_rank_p(gaps[1:]) == pytest.approx(signed_rank_p(gaps), abs=0.005)
