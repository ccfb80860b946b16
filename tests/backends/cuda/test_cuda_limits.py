"""The CUDA path's resource use, as far as it can be known without a device."""

import os
import re

import pytest

from gpu_rcpsp import BackendError, Evaluator, generate, read, sample_durations, solve
from gpu_rcpsp.backends import layout, open_backend
from gpu_rcpsp.backends.cuda import source
from gpu_rcpsp.backends.cuda.effort import Effort
from gpu_rcpsp.backends.layout.scenario_tables import tables_with
from gpu_rcpsp.backends.layout.tables import WorkspaceSizes, build_tables
from gpu_rcpsp.formats import psplib
from gpu_rcpsp.model.uncertainty.ticks import Ticks
from gpu_rcpsp.search.planner import Planner
from gpu_rcpsp.search.run import Run
from gpu_rcpsp.search.settings import Settings
from helpers import GENERATED, random_instance, rows_for, tight
from stand_in_gpu import build
from stand_in_gpu.model import sass
from stand_in_gpu.model.cards import CARDS
from stand_in_gpu.model.cost import Cost
from stand_in_gpu.model.replay import replay
from stand_in_gpu.model.traces import trace_of

# PTX warp instructions per schedule of examples/generated120.sm on sm_80, from NVRTC 12.9.
COUNTED = {
    "list": 5035,
    "ordered": 5300,
    "serial": 17_300,
    "parallel": 19_840,
    "parameterized": 20_540,
    "parameterized-precedence": 20_820,
    "memetic": 7245,
    "look-ahead": 24_800,
    "beams": 10_780,
    "ga-rkv": 10_510,
}
# The same for 32 scenarios.
COUNTED_FOR_A_BUNDLE = {"parallel": 68_000, "ordered": 76_900}


def instructions(gpu, work):
    counts = []
    gpu.checked, gpu.observe = False, lambda launch: counts.append(launch.counts["runs"].sum())
    work()
    return int(sum(counts))


def per_pass(gpu, instance, decoder, count):
    evaluator, rows = (
        Evaluator(instance, decoder, backend="cuda"),
        rows_for(instance, decoder, count),
    )
    return instructions(gpu, lambda: evaluator.evaluate(rows)) / count


@pytest.mark.parametrize("work", COUNTED)
def test_instructions_per_schedule_do_not_rise_by_a_tenth(gpu, work):
    instance, results = read(GENERATED), []
    if work in layout.DECODERS:
        counted = per_pass(gpu, instance, work, 16)
    else:
        options = {
            "memetic": {"look_ahead": "off", "beams": "off"},
            "look-ahead": {"look_ahead": "on", "beams": "off"},
            "beams": {"look_ahead": "off"},
            "ga-rkv": {"algorithm": "ga-rkv", "population": 20},
        }[work]
        counted = instructions(
            gpu, lambda: results.append(solve(instance, schedules=1000, backend="cuda", **options))
        )
        counted /= results[0].schedules
    assert 0.7 * COUNTED[work] < counted < 1.1 * COUNTED[work]


@pytest.mark.parametrize("decoder", ["parallel", "ordered"])
def test_instructions_per_scenario_do_not_rise_by_a_tenth(gpu, decoder):
    instance = read(GENERATED)
    scenarios = sample_durations(instance, 32, "U2")
    evaluator = Evaluator(instance, decoder, backend="cuda", scenarios=scenarios)
    counted = instructions(gpu, lambda: evaluator.evaluate(rows_for(instance, decoder, 1)))
    assert 0.7 * COUNTED_FOR_A_BUNDLE[decoder] < counted < 1.1 * COUNTED_FOR_A_BUNDLE[decoder]
    estimate = Effort.of(tables_with(instance, Ticks.of(instance, scenarios))).priority_pass
    assert 0.6 < estimate / counted < 2


@pytest.mark.parametrize(
    "shape",
    [
        {"n": 120},
        {"n": 600, "arcs": 0},
        {"n": 600, "arcs": 0.5, "longest": 999},
        {"n": 100, "resources": 12, "capacity": 10**9},
        {"n": 300, "arcs": 50},
    ],
)
def test_the_estimate_of_a_pass_follows_the_count(gpu, shape):
    instance = random_instance(**shape)
    effort = Effort.of(build_tables(instance))
    for decoder, estimate in ("list", effort.list_pass), ("parallel", effort.priority_pass):
        assert 0.6 < estimate / per_pass(gpu, instance, decoder, 1) < 5


def test_a_list_pass_with_modes_costs_less_than_two_without(gpu):
    instance = generate(100, modes=3, resources=2, budgets=2, network_complexity=5)
    plain = instance.with_modes(rows_for(instance, "list", 1)[0, 100:])
    assert per_pass(gpu, instance, "list", 4) < 2 * per_pass(gpu, plain, "list", 4)


# Compiling takes a while, so only CI checks more than the most used.
IN_CI = bool(os.environ.get("CI"))
CHECKED = [
    variant
    for variant in source.VARIANTS
    if variant.profile == "word"
    or (IN_CI and (not variant.has_modes or variant[:2] == ("timed", False)))
]


@pytest.mark.parametrize("variant", [*CHECKED, None], ids=str)
def test_no_kernel_needs_local_memory(variant):
    for name in source.kernels_of(variant):
        code = source.source([name], variant)
        assert build.compile_cuda(code, source.options(variant), "sm_80").footprint(name)[1] == 0


# The T4 reduces by shuffles, and the kernels for lags branch on more reductions than any others.
UNGUARDED = [(variant, "sm_80") for variant in [*CHECKED, None]]
if IN_CI:
    UNGUARDED.append((source.Variant("timed", in_shared=True), "sm_75"))


@pytest.mark.parametrize(("variant", "architecture"), UNGUARDED, ids=str)
def test_no_kernel_is_guarded_against_a_warp_that_has_come_apart(variant, architecture):
    if not sass.nvdisasm():
        pytest.skip("nvdisasm is not installed")
    for name in source.kernels_of(variant):
        code = source.source([name], variant)
        compiled = build.compile_cuda(code, source.options(variant), architecture)
        listing = sass.listing_of(compiled.cubin)
        assert "EXIT" in listing and not re.search(r"BRA\.(DIV|CONV)", listing), name


def test_the_model_bounds_a_launch_by_its_traffic(gpu):
    instance, launches = read(GENERATED), []
    rows, gpu.observe = rows_for(instance, "parameterized", 8), launches.append
    Evaluator(instance, backend="cuda").evaluate(rows)
    card = CARDS["a100"]
    starved = {"l2": {"l2_bytes_per_cycle": 0.01}, "dram": {"dram_bytes_per_second": 1e6}}
    assert Cost(launches[0], card).bound not in starved
    for bound, change in starved.items():
        assert Cost(launches[0], card._replace(**change)).bound == bound
    # Each row is read once, and so are the instance's tables, which are smaller than all the rows.
    moved = Cost(launches[0], card).bounds["dram"] / card.hertz * card.dram_bytes_per_second
    assert rows.nbytes < moved < 2 * rows.nbytes


@pytest.mark.parametrize("architecture", ["sm_75", "sm_90", "sm_120"][: 3 if IN_CI else 1])
def test_nvrtc_compiles_within_64_registers(architecture):
    footprints = source.compile_for(architecture, source.VARIANTS[0])
    assert len(footprints) == 6
    assert all(own.registers <= 64 and not own.local_bytes for own in footprints.values())


def test_a_report_that_nvrtc_leaves_out_is_an_error(monkeypatch):
    from cupy_backends.cuda.libs import nvrtc

    flags = []
    monkeypatch.setattr(nvrtc, "compileProgram", lambda program, given: flags.extend(given))
    with pytest.raises(BackendError, match="reported on 0 of 6"):
        source.compile_for("sm_80", None)
    assert ("--no-cache" in flags) == (tuple(nvrtc.getVersion()) >= (12, 9))


def test_doctor_compiles_without_a_device(cli, monkeypatch):
    monkeypatch.setattr("gpu_rcpsp.cli.doctor.VARIANTS", ())
    assert "memetic_select" in cli("doctor", "--compile-for", "sm_80").stdout
    assert "sm_80" in cli("doctor", "--compile-for", "sm_7", code=2).stderr


def test_shared_memory_for_every_j120_instance(data):
    sizes = [WorkspaceSizes.of(build_tables(read(file))) for file in (data / "j120").glob("*.sm")]
    assert len(sizes) == 600
    assert max(size.laid_out(priorities=False)[-1] for size in sizes) <= 4224
    assert max(size.laid_out()[-1] for size in sizes) <= 5376


@pytest.mark.parametrize("algorithm", ["memetic", "ga-rkv"])
def test_a_generation_is_two_launches_and_no_copy(gpu, algorithm):
    backend, counts = open_backend("cuda"), []
    options = {"population": 4, "improve": 0} if algorithm == "ga-rkv" else {"beams": "off"}
    settings = Settings.of(algorithm, 1000, **options)
    jobs = [Run(Planner(backend), tight(16), settings, seed).search.job for seed in (1, 2)]
    for generations in *[1] * 21, 2, 7:
        gpu.counts.clear()
        backend.launch(jobs, generations, 1e6)()
        counts.append(dict(gpu.counts))
    short, long = counts[-2:]
    assert long.pop("launch") - short.pop("launch") == 2 * 5
    assert long == short and short["download"] == short["upload"] == 1


def test_a_modelled_sweep_replays_whole_runs(gpu, tmp_path):
    instance, file, settings = tight(16), tmp_path / "a.sm", {"schedules": 400}
    file.write_text(psplib.write(instance))
    instance, gpu.card, gpu.checked = read(file), CARDS["a100"], False
    traces = {instance.content_hash: trace_of(gpu, instance, Settings.of(**settings), False)}
    one, many = (replay(gpu.card, traces, [file], 2, seeds, settings) for seeds in (1, 3000))
    assert (many.runs, many.schedules) == (6000, 6000 * solve(instance, **settings).schedules)
    alone = traces[instance.content_hash].seconds
    assert alone < one.card_seconds < 1.3 * alone < many.card_seconds < 20 * alone
