"""Pickles of every release load whole. Releases c6e3c40 and dce8f9a wrote the two files."""

import copy
import io
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from objects import ROWS, objects

from gpu_rcpsp import Batch, Evaluator, Instance, Interrupted, Result, generate, solve

FILES = [Path(__file__).with_name(f"format_{number}.pkl") for number in (1, 2)]


def described(thing):
    """All that a user can see of it, as values that compare."""
    if isinstance(thing, Instance):
        assert not thing.durations.flags.writeable
        labels = thing.name, thing.path, thing.dummies, thing.unit, thing.calendar
        return thing.content_hash, thing.lower_bound, thing.modes, labels
    if isinstance(thing, Result):
        return (
            described(thing.instance),
            thing.as_dict() | {"seconds": 0, "device": ""},
            thing.history,
        )
    if isinstance(thing, Evaluator):
        return described(thing.instance), thing.backend, described(thing.evaluate(ROWS, True))
    if isinstance(thing, Batch):
        return thing.makespans.tolist(), thing.starts.tolist(), thing.modes, thing.excess
    if isinstance(thing, BaseException):
        return type(thing), thing.args, vars(thing)
    return type(thing), thing


def modules_named_in(data):
    modules = set()

    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Spy(io.BytesIO(data)).load()
    return {module for module in modules if module.startswith("gpu_rcpsp")}


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_an_old_pickle_loads_whole(file):
    now = objects()
    old = pickle.loads(file.read_bytes())
    assert len(old) >= 7
    for name, thing in old.items():
        assert described(thing) == described(now[name]), name


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_an_old_pickle_loads_before_the_package_is_imported(file):
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))['instance'])"
    done = subprocess.run([sys.executable, "-c", code, file], capture_output=True, text=True)
    assert done.stdout == "<Instance 'g10_1': 10 activities, 4 resources>\n", done.stderr


def test_a_new_pickle_loads_whole_and_names_no_internal_module():
    now = objects()
    assert "evaluator on cpu" in now
    for name, thing in now.items():
        data = pickle.dumps(thing)
        assert modules_named_in(data) == {"gpu_rcpsp"}, name
        assert described(pickle.loads(data)) == described(thing), name


def test_an_interruption_keeps_its_result():
    result = solve(generate(10), schedules=9, backend="cpu")
    assert described(pickle.loads(pickle.dumps(Interrupted(result))).result) == described(result)


def test_a_pickle_of_a_later_format_asks_for_an_upgrade():
    state = generate(3).__getstate__() | {"format": 99}
    with pytest.raises(pickle.UnpicklingError, match="upgrade"):
        object.__new__(Instance).__setstate__(state)


class Counting(Evaluator):
    def __init__(self, *arguments, **keywords):
        super().__init__(*arguments, **keywords)
        self.seen = []


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))])
def test_an_evaluator_can_be_copied_with_what_a_subclass_adds(copied, backend):
    instances = [generate(10, seed=seed) for seed in (1, 2)]
    original = Counting(instances, "serial", 1, backend)
    twin = copied(original)
    twin.seen.append(1)
    assert (original.seen, twin.backend) == ([], backend)
    for ours, theirs in zip(original.evaluate([ROWS] * 2), twin.evaluate([ROWS] * 2)):
        assert np.array_equal(ours.makespans, theirs.makespans)


def test_pymoo_can_save_its_history_with_either_kind_of_evaluator():
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Project(Problem):
        def __init__(self, evaluator):
            super().__init__(n_var=evaluator.width, xl=0.0, xu=1.0)
            self.evaluator = evaluator

        def _evaluate(self, rows, out, **_):
            out["F"] = self.evaluator.evaluate(rows).makespans.astype(float)

    def search(evaluator, seed):
        outcome = minimize(Project(evaluator), GA(10), ("n_gen", 3), seed=seed, save_history=True)
        assert len(outcome.history) == 3

    instance = generate(30, resource_factor=1)
    search(Evaluator(instance, backend="cpu"), 1)
    assert solve(instance, search, backend="cpu").schedules == 30
