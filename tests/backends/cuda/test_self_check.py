"""The comparison of a kernel with the CPU before its first use."""

import re

import numpy as np
import pytest

from gpu_rcpsp import BackendError, Evaluator, run_sweep, solve
from gpu_rcpsp.backends import auto, open_backend
from gpu_rcpsp.backends.base import Job
from gpu_rcpsp.backends.cuda import device, self_check, source
from gpu_rcpsp.backends.cuda.searches import Batch
from gpu_rcpsp.search.built_in import TRIAL_BUDGET
from gpu_rcpsp.search.memetic import Memetic
from helpers import HOUSE, decode, random_instance, rows_for, stored_runs, tight, trace

INSTANCE = random_instance(20)
WRONG_STARTS = "starts[j] = finish[j]", "starts[j] = 1 + finish[j]"
WRONG_TICKS = "= ticks * tick_;", "= 1 + ticks * tick_;"


def compiled_names(gpu):
    return sorted(re.search(r"#define BUILD_(\w+)", code)[1] for code, _ in gpu.compiled)


@pytest.fixture
def spoil(monkeypatch):
    """Replaces some text in the source of the kernels whose names have a word."""

    def spoil(right, wrong, word=""):
        def spoilt(names, variant):
            code = source.source(names, variant)
            assert right in code
            return code.replace(right, wrong) if word in names[0] else code

        monkeypatch.setattr(device, "source", spoilt)

    return spoil


@pytest.fixture
def eager(monkeypatch):
    """Makes `auto` hand all work to the GPU."""
    monkeypatch.setattr(auto.AutoBackend, "_saving", lambda *_: 100)


def test_an_evaluator_compiles_one_kernel_and_checks_it_once(untried_gpu):
    rows = rows_for(INSTANCE, "serial", 2)
    for launches in 2, 3:
        assert decode(INSTANCE, "serial", rows, "cuda") == decode(INSTANCE, "serial", rows, "cpu")
        assert untried_gpu.counts["launch"] == launches
    decode(INSTANCE, "parallel", rows, "cuda")
    assert untried_gpu.counts["launch"] == 5 and compiled_names(untried_gpu) == ["evaluate_genes"]


@pytest.mark.parametrize(
    ("settings", "kernels"),
    [
        ({"schedules": 600}, "children look_ahead select small_scouts"),
        ({"schedules": 40, "look_ahead": "on"}, "look_ahead select"),
        ({"schedules": 40, "algorithm": "ga-rkv", "population": 4}, "children select"),
        (
            {"schedules": 64, "distribution": "U2", "scenarios": 3},
            "evaluate_policies children select",
        ),
    ],
)
def test_a_search_compiles_and_checks_only_its_own_kernels(untried_gpu, settings, kernels):
    launches = []
    for _ in range(2):
        untried_gpu.counts.clear()
        result = solve(tight(16), backend="cuda", callback=lambda _: False, **settings)
        launches.append(untried_gpu.counts["launch"])
    assert trace(result) == trace(solve(tight(16), backend="cpu", **settings))
    assert launches[0] > launches[1]
    names = compiled_names(untried_gpu)
    assert [re.sub("^(memetic|ga_rkv|evolution)_", "", name) for name in names] == kernels.split()


@pytest.mark.parametrize("is_dense", [False, True])
@pytest.mark.parametrize("variant", source.VARIANTS, ids=str)
def test_a_trial_takes_the_kernels_that_it_is_for(gpu, variant, is_dense):
    backend = self_check._TrialBackend(open_backend("cuda").current, variant)
    loaded = backend.load(*self_check.trial_instance(variant, is_dense))
    assert loaded.tables.variant == variant
    if variant.is_policy:
        return
    plan = Memetic(look_ahead="off").plan(loaded, TRIAL_BUDGET, 1, None)
    kernels = Batch(backend.current, [Job(plan, [1], backend)]).kernels
    assert {kernel.variant for kernel in kernels} == {variant, None}
    if not variant.is_timed and not variant.has_modes:
        assert plan.stages.scouts.is_small == (not is_dense and variant.profile != "breakpoints")


def test_a_wrong_evaluation_is_not_used(untried_gpu, spoil, eager, cli):
    spoil(*WRONG_STARTS)
    rows = rows_for(INSTANCE, "list", 3)
    with pytest.warns(RuntimeWarning, match="CPU is used: cuda on modelled A100, sm_80 disagrees"):
        assert decode(INSTANCE, "list", rows, "auto") == decode(INSTANCE, "list", rows, "cpu")
    assert "disagrees" in cli("solve", HOUSE, "--backend", "cuda", code=2).stderr
    assert "FAILED" in cli("doctor", code=1).stdout


def test_a_wrong_policy_is_not_used(untried_gpu, spoil):
    spoil(*WRONG_TICKS)
    evaluator = Evaluator(INSTANCE, "parallel", backend="cuda", scenarios=np.ones((1, 20)))
    with pytest.raises(BackendError, match=r"disagrees .* parallel decoder with scenarios"):
        evaluator.evaluate(rows_for(INSTANCE, "parallel", 1))


def test_a_wrong_beam_sends_a_solve_to_the_cpu(untried_gpu, spoil, eager):
    """Its schedules would all be feasible."""
    spoil("now_.placements += count;", "now_.placements += count + 1;", "scouts")
    with pytest.warns(RuntimeWarning, match="CPU is used: .* disagrees .* memetic search"):
        result = solve(tight(16), schedules=600)
    assert result.backend == "cpu"
    assert trace(result) == trace(solve(tight(16), schedules=600, backend="cpu"))


def test_a_sweep_goes_on_on_the_cpu_from_where_a_kernel_fails(
    untried_gpu, eager, folder, tmp_path, monkeypatch
):
    compile_module = untried_gpu.RawModule

    def refuse_ga_rkv(code, options):
        if "#define BUILD_ga_rkv" in code:
            raise OSError("libnvrtc.so.12 not found")
        return compile_module(code=code, options=options)

    untried_gpu.RawModule = refuse_ga_rkv
    monkeypatch.setattr("gpu_rcpsp.sweep.batches._MOST_RUNS", 2)
    settings = {"algorithm": ["memetic", "ga-rkv"], "schedules": 16, "seeds": [1, 2]}
    with pytest.warns(RuntimeWarning, match="CPU is used: .*libnvrtc") as told:
        tally = run_sweep(folder, tmp_path / "auto.db", **settings)
    run_sweep(folder, tmp_path / "cpu.db", backend="cpu", **settings)
    assert len(told) == 1 and tally.completed == 24
    assert tally.backends == ("cuda", "cpu")
    assert stored_runs(tmp_path / "auto.db") == stored_runs(tmp_path / "cpu.db")
