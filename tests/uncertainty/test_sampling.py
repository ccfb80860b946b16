"""The distributions against SciPy's, and three-point estimates from their table to a sample."""

import hashlib
import pickle

import numpy as np
import pytest
from scipy import stats

from gpu_rcpsp import InputError, Instance, InstanceError, read, sample_durations
from gpu_rcpsp.model.uncertainty import elementary, sampling
from gpu_rcpsp.model.uncertainty.distributions import DISTRIBUTIONS
from gpu_rcpsp.model.uncertainty.sampling import Purpose, Sampler, draw

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

D = np.array([1, 2, 7, 10, 100_000])
LOW, LIKELY, HIGH = np.array([[0, 0, 3], [1, 2, 2], [2.5, 7, 20], [9, 10, 11], [1, 1e5, 1e6]]).T
PEAK = (LIKELY - LOW) / (HIGH - LOW)
PROJECT = Instance(D, estimates=np.column_stack([LOW, LIKELY, HIGH]))
LAWS = {
    "U1": stats.uniform(D - D**0.5, 2 * D**0.5),
    "U2": stats.uniform(0, 2 * D),
    "EXP": stats.expon(0, D),
    "B1": stats.beta(D / 2 - 1 / 3, D - 2 / 3, D / 2, 1.5 * D),
    "B2": stats.beta(1 / 6, 1 / 3, D / 2, 1.5 * D),
    "pert": stats.beta(1 + 4 * PEAK, 5 - 4 * PEAK, LOW, HIGH - LOW),
    "triangular": stats.triang(PEAK, LOW, HIGH - LOW),
}


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_each_activity_has_a_duration_in_every_stratum(name):
    count = 50
    scenarios = sample_durations(PROJECT, count, name.swapcase(), seed=5)
    levels = np.sort(LAWS[name].cdf(scenarios), axis=0)
    middles = (np.arange(count)[:, None] + 0.5) / count
    assert scenarios.shape == (count, 5) and np.abs(levels - middles).max() < 0.5 / count + 1e-4


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_activities_are_independent_and_have_the_right_means(name):
    scenarios = sample_durations(PROJECT, 4000, name)
    assert scenarios.mean(axis=0) == pytest.approx(LAWS[name].mean(), rel=1e-3)
    assert np.abs(np.corrcoef(scenarios.T) - np.eye(5)).max() < 0.06


def test_a_seed_gives_the_same_bits_on_any_machine():
    samples = [sample_durations(PROJECT, 100, name, seed=7) for name in DISTRIBUTIONS]
    assert hashlib.sha256(np.array(samples, "<f8")).hexdigest()[:16] == "266f7f05bc7bfc6c"


def test_seeds_and_purposes_share_no_scenario():
    samples = [draw(PROJECT, "U2", seed, purpose, 9) for seed in range(3) for purpose in Purpose]
    assert len(np.unique(samples)) == np.size(samples)


def test_the_logarithm_and_the_exponential():
    x = np.geomspace(1e-200, 1e200, 9999)
    assert elementary.log(x) == pytest.approx(np.log(x), rel=1e-14, abs=1e-14)
    assert elementary.exp(np.log(x)) == pytest.approx(x, rel=1e-12, abs=0)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_a_milestone_takes_no_time(name):
    assert not sample_durations(Instance([0], estimates=[[0, 0, 0]]), 9, name).any()


def test_an_activity_is_equally_lucky_in_all_modes():
    scenarios = sample_durations(Instance.from_modes([[(2,), (6,)], [(2,)]]), 9, "U2")
    assert scenarios[:, 1] == pytest.approx(3 * scenarios[:, 0])
    assert scenarios[:, 2] != pytest.approx(scenarios[:, 0])


@pytest.mark.parametrize(
    ("text", "durations", "estimates"),
    [
        ("id,a,m,b,predecessors / A,1,2,9.5, / B,3,3,3,A", [2, 3], [[1, 2, 9.5], [3, 3, 3]]),
        ("id,duration,optimistic,most likely,pessimistic / A,4,1,2,3", [4], [[1, 2, 3]]),
        ("id,duration,Optimistic,Pessimistic / A,4,2,9 / B,3,,", [4, 3], [[2, 4, 9], [3, 3, 3]]),
        ("id,best case,most likely,worst case / A,4h,1d,2 weeks", [1], [[0.5, 1, 10]]),
        ("id,duration (hours),min duration,max duration / A,4,2,1d", [4], [[2, 4, 8]]),
        ("id,mode,a,most likely,b / A,1,1,2,3 / A,2,4,5,6", [2], [[1, 2, 3], [4, 5, 6]]),
    ],
)
def test_a_tables_estimates_reach_the_instance(table, text, durations, estimates):
    instance = pickle.loads(pickle.dumps(read(table(text))))
    assert (instance.durations.tolist(), instance.estimates.tolist()) == (durations, estimates)


def test_estimates_follow_progress_and_modes(table):
    path = table("id,a,m,b,done / A,2,4,10,50%")
    assert read(path, columns={"done": "progress"}).estimates.tolist() == [[1, 2, 5]]
    modal = read(table("id,mode,a,most likely,b / A,1,1,2,3 / A,2,4,5,6"))
    assert modal.with_modes([2]).estimates.tolist() == [[4, 5, 6]]


def test_other_estimates_make_another_instance():
    variants = None, [[1, 2, 3]], [[1, 2, 4]]
    assert len({Instance([2], estimates=own).content_hash for own in variants}) == 3


def test_faulty_estimates_are_named(table):
    with pytest.raises(InstanceError, match=r"plan.csv: row 3: the estimates are out of order"):
        read(table("id,duration,optimistic,pessimistic / A,4,2,9 / B,3,1,2.5"))
    with pytest.raises(InstanceError, match=r"row 2: the optimistic duration '-1' is negative"):
        read(table("id,a,m,b / A,-1,2,3"))
    for estimates, cause in ([3, 2, 4], "out of order"), ([1, 2, np.nan], "not all from 0"):
        with pytest.raises(InstanceError, match=f"the estimates of activity 0 are {cause}"):
            Instance([2], estimates=[estimates])
    with pytest.raises(InstanceError, match=r"the shape \(1, 3\)"):
        Instance([2], estimates=[1, 2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((9, "pert"), "pert distribution needs three-point estimates"),
        ((9, "normal"), "distribution must be one of U1, U2, EXP, B1, B2, pert, triangular"),
        ((0, "U1"), "the number of scenarios must be a whole number from 1"),
        ((10**6, "U1"), "1,000,000 scenarios of 99 durations exceed the limit"),
        ((9, "U1", -1), "seed must be"),
    ],
)
def test_faulty_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        sample_durations(Instance([1] * 99), *arguments)


def test_a_sampler_keeps_the_levels_that_a_sweep_comes_back_to(monkeypatch):
    made, make = [], sampling._stratified_levels
    monkeypatch.setattr(sampling, "_stratified_levels", lambda *key: made.append(key) or make(*key))
    monkeypatch.setattr(sampling, "_MOST_KEPT_BYTES", 2 * 8 * 5 * 9)
    sampler = Sampler()
    for durations, new in ([1] * 5, 3), ([2] * 5, 1), ([3] * 4, 3), ([4] * 4, 1):
        instance = Instance(durations)
        expected = [draw(instance, "U2", seed, Purpose.SEARCH, 9).tolist() for seed in range(3)]
        made.clear()
        drawn = [sampler.draw(instance, "U2", seed, Purpose.SEARCH, 9) for seed in range(3)]
        assert [own.durations(slice(9)).tolist() for own in drawn] == expected and len(made) == new
