"""Capacities that fall for good, so that some work must be done before."""

import numpy as np
import pytest

from gpu_rcpsp import (
    BackendError,
    Evaluator,
    Infeasible,
    InputError,
    Instance,
    Mode,
    generate,
    read,
    solve,
    violations,
)
from gpu_rcpsp.model.arguments import content_arguments
from gpu_rcpsp.search.proof import Model
from helpers import CASES, modal_instance, rows_for, trace

# Only the order b, a has room for both.
HURRIED = Instance([3, 2], [[1], [2]], [2], capacity_changes=[(3, 1)], ids="ab")


def falling(instance, time, capacities):
    arguments = content_arguments(instance.parts, "")
    return Instance(**arguments | {"capacity_changes": [(time, *capacities)]})


def test_a_mode_may_run_while_the_capacity_is_high():
    result = solve(read(CASES / "audit/temporary_capacity_mode.csv"), backend="cpu")
    assert (result.makespan, result.modes.tolist(), result.optimal) == (2, [1], True)


def test_a_capacity_may_end_long_after_the_work():
    plain = generate(30, resource_factor=1, resource_strength=0.25)
    ended = falling(plain, 10_000, [0] * 4)
    makespans = [solve(own, schedules=20_000, backend="cpu").makespan for own in (plain, ended)]
    assert makespans[0] == makespans[1]


def test_a_batch_marks_the_rows_that_find_no_room(backend):
    batch = Evaluator(HURRIED, "list", backend=backend).evaluate([[1, 0], [0, 1]], starts=True)
    assert batch.infeasibility.tolist() == [0, 2] and batch.makespans[0] == 5 < batch.makespans[1]
    assert [bool(violations(HURRIED, starts)) for starts in batch.starts] == [False, True]


def test_device_rows_are_marked_on_the_device(cupy):
    batch = Evaluator(HURRIED, "list", backend="cuda").evaluate(cupy.asarray(np.array([[0, 1]])))
    assert batch.infeasibility.get().tolist() == [2]


def test_all_backends_agree(compiled):
    base = modal_instance(10, 4, budgets=1, strength=0.8)
    instance = falling(base, 12, base.capacities // 2)
    rows = rows_for(instance, "serial", 12)
    ours, theirs = (
        Evaluator(instance, "serial", 2, name).evaluate(rows, starts=True)
        for name in (compiled, "reference")
    )
    assert ours.starts.tolist() == theirs.starts.tolist() and ours.infeasibility.any()
    instance.__dict__["lower_bound"] = 0
    runs = [solve(instance, schedules=150, backend=name) for name in (compiled, "reference")]
    assert trace(runs[0]) == trace(runs[1])


def test_against_cp_sat():
    outcomes = set()
    for seed in range(60):
        base = modal_instance(8, seed, modes=1 + seed % 3, budgets=seed % 2, strength=0.8)
        instance = falling(base, 6 + seed % 17, base.capacities * (seed % 4) // 5)
        try:
            optimum = Model(instance, 0, instance.parts.horizon).solve(60, 1).makespan
        except BackendError:
            with pytest.raises(Infeasible) as verdict:
                solve(instance, schedules=200, backend="cpu")
            outcomes.add(verdict.value.stop)
        else:
            assert solve(instance, schedules=20_000, backend="cpu").makespan == optimum
            assert instance.lower_bound <= optimum
            outcomes.add("solved")
    assert outcomes >= {"solved", "infeasible"}


def test_one_schedule_is_enough_where_some_modes_can_wait():
    quick, slow = Mode(2, [4]), Mode(8, [2])
    instance = Instance.from_modes([[quick, slow]] * 20, [5], capacity_changes=[(3, 2)])
    assert solve(instance, schedules=1, backend="cpu").makespan <= 160


def test_urgent_work_is_found_in_a_large_project():
    base = generate(300, resource_factor=1, resource_strength=0.2)
    urgent = np.argsort(base.heads + base.tails)[:3]
    demands = np.column_stack([base.demands, np.isin(np.arange(300), urgent)])
    end = 2 * (base.heads + base.durations)[urgent].max()
    changes = [(end, *base.capacities, 0)]
    capacities = [*base.capacities, 3]
    instance = Instance(
        base.durations, demands, capacities, base.precedences, capacity_changes=changes
    )
    assert not violations(instance, solve(instance, schedules=300, backend="cpu").starts)


def test_infeasible_names_its_cause():
    late = Instance([4, 3], [[0], [2]], [2], [(0, 1)], capacity_changes=[(5, 1)], ids="ab")
    with pytest.raises(Infeasible, match=r"activity b cannot finish before 7, but from 5 .* R1"):
        solve(late, backend="cpu")
    with pytest.raises(Infeasible, match="does not fit before") as verdict:
        solve(Instance([3, 3], [[1], [1]], [1], capacity_changes=[(5, 0)]), backend="cpu")
    assert verdict.value.stop == "infeasible"


def test_a_stranded_row_is_never_a_users_best():
    def search(evaluator, seed, order):
        evaluator.evaluate([order])

    assert solve(HURRIED, search, decoder="list", order=[1, 0], backend="cpu").makespan == 5
    with pytest.raises(Infeasible, match=r"none found: .* capacity of R1 falls"):
        solve(HURRIED, search, decoder="list", order=[0, 1], backend="cpu")
    with pytest.raises(InputError, match="could not be completed"):
        solve(HURRIED, initial={"a": 0}, backend="cpu")
