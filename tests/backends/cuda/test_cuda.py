"""What is particular to the cuda backend: devices, streams, memory, and choosing it."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from gpu_rcpsp import BackendError, Evaluator, InputError, Instance, Interrupted, run_sweep, solve
from gpu_rcpsp.backends import clock
from gpu_rcpsp.backends.cuda import launches, populations, probe, source
from gpu_rcpsp.backends.cuda.effort import Effort
from gpu_rcpsp.backends.layout.tables import build_tables
from helpers import HOUSE, count_runs, decode, random_instance, rows_for, tight, trace
from stand_in_gpu.model.cards import CARDS

INSTANCE = random_instance(20)


@pytest.mark.parametrize(
    ("decoder", "dtype"), [("serial", np.float32), ("serial", np.float64), ("list", np.int64)]
)
def test_device_arrays_give_device_arrays(cupy, decoder, dtype):
    rows = rows_for(INSTANCE, decoder, 8).astype(dtype)
    evaluator = Evaluator(INSTANCE, decoder, backend="cuda")
    for step in 1, 2:
        batch = evaluator.evaluate(cupy.asarray(rows)[::step], starts=True)
        assert isinstance(batch.makespans, cupy.ndarray)
        assert (batch.makespans.get().tolist(), batch.starts.get().tolist()) == decode(
            INSTANCE, decoder, rows[::step], "cpu"
        )
    rows[3, 4] += 2**32
    with pytest.raises(InputError, match=r"row 3: (gene|entry) 4"):
        evaluator.evaluate(cupy.asarray(rows))
    with pytest.raises(InputError, match="needs the cuda backend"):
        Evaluator(INSTANCE, decoder, backend="cpu").evaluate(cupy.asarray(rows))


def test_a_dlpack_population_never_visits_the_host(gpu):
    rows = rows_for(INSTANCE, "serial", 30)
    resident, evaluator = gpu.asarray(rows), Evaluator(INSTANCE, "serial", backend="cuda")
    gpu.counts.clear()
    batch = evaluator.evaluate(
        SimpleNamespace(__dlpack__=lambda: resident, __dlpack_device__=lambda: (2, 0))
    )
    assert gpu.counts["bytes_down"] == gpu.counts["bytes_up"] < 128
    assert batch.makespans.get().tolist() == decode(INSTANCE, "serial", rows, "cpu")[0]


def test_the_current_device_and_stream_are_used(gpu):
    rows = rows_for(INSTANCE, "serial", 3)
    evaluator, elsewhere = Evaluator(INSTANCE, "serial", backend="cuda"), gpu.asarray(rows)
    expected = evaluator.evaluate(rows).makespans.tolist()
    gpu.calls.clear()
    with gpu.cuda.Device(1), gpu.cuda.Stream() as stream:
        batch = evaluator.evaluate(gpu.asarray(rows))
        assert (batch.makespans.device.id, batch.makespans.get().tolist()) == (1, expected)
        with pytest.raises(InputError, match="on device 0, but the current device is 1"):
            evaluator.evaluate(elsewhere)
    assert {used for _, used in gpu.calls} == {stream}


def test_a_population_beyond_device_memory_is_split(gpu):
    rows = rows_for(INSTANCE, "parameterized", 90)
    gpu.memory = rows.nbytes * 2 // 3
    assert decode(INSTANCE, "parameterized", rows, "cuda") == decode(
        INSTANCE, "parameterized", rows, "cpu"
    )
    assert gpu.counts["launch"] > 2 and gpu.counts["out_of_memory"]
    rows[85, 0] = 2
    with pytest.raises(InputError, match="row 85"):
        decode(INSTANCE, "parameterized", rows, "cuda")


def test_long_work_is_cut_into_short_launches(gpu, monkeypatch):
    monkeypatch.setattr(launches, "LAUNCH_INSTRUCTIONS", 1)
    runs = [solve(tight(16), schedules=120, backend=backend) for backend in ("cuda", "cpu")]
    assert trace(runs[0]) == trace(runs[1])
    rows = rows_for(INSTANCE, "list", 20)
    gpu.launches.clear()
    assert decode(INSTANCE, "list", rows, "cuda") == decode(INSTANCE, "list", rows, "cpu")
    assert [launch.grid[0] for launch in gpu.launches] == [8, 8, 4]


def test_devices_without_warp_reductions(gpu):
    gpu.card = CARDS["t4"]
    runs = [solve(tight(16), schedules=200, backend=backend) for backend in ("cuda", "cpu")]
    assert trace(runs[0]) == trace(runs[1])


def test_cupy_gets_the_source_that_nvrtc_is_tested_on(gpu):
    decode(INSTANCE, "list", rows_for(INSTANCE, "list", 1), "cuda")
    variant = source.VARIANTS[0]
    assert gpu.compiled == [(source.source(["evaluate_lists"], variant), source.options(variant))]
    assert "#include" not in gpu.compiled[0][0]


def test_doctor_and_bench_use_the_device(cupy, cli):
    assert "cuda agrees with cpu on every decoder and every search" in cli("doctor").stdout
    lines = cli(
        "bench", HOUSE, "--population", 4, "--decoder", "list", "--repeats", 1
    ).stdout.splitlines()
    (cuda,) = [line.split() for line in lines if line.startswith("cuda ")]
    assert cuda[-1] == "yes" and cuda[-2] != "-"


@pytest.mark.parametrize("dtype", [np.uint8, np.int8, np.uint16, np.int16])
def test_narrow_lists_cross_the_bus_at_their_width(gpu, dtype):
    rows, evaluator = rows_for(INSTANCE, "list", 40), Evaluator(INSTANCE, "list", backend="cuda")
    gpu.counts.clear()
    makespans = evaluator.evaluate(rows.astype(dtype)).makespans.tolist()
    assert 0 < gpu.counts["bytes_up"] - rows.astype(dtype).nbytes < 256
    assert makespans == decode(INSTANCE, "list", rows, "cpu")[0]
    assert evaluator.evaluate(gpu.asarray(rows.astype(dtype))).makespans.get().tolist() == makespans


@pytest.mark.parametrize("dtype", [np.int32, np.int64, np.float64])
def test_wide_lists_cross_the_bus_as_bytes(gpu, dtype):
    rows, evaluator = rows_for(INSTANCE, "list", 40), Evaluator(INSTANCE, "list", backend="cuda")
    gpu.counts.clear()
    makespans = evaluator.evaluate(rows.astype(dtype)).makespans.tolist()
    assert 0 < gpu.counts["bytes_up"] - rows.size < 256
    assert makespans == decode(INSTANCE, "list", rows, "cpu")[0]


def test_calls_and_searches_keep_to_the_same_streams(gpu, monkeypatch):
    rows, evaluator = rows_for(INSTANCE, "list", 8), Evaluator(INSTANCE, "list", backend="cuda")
    monkeypatch.setattr(populations, "PIECE_BYTES", rows.nbytes // 4)
    for work, streams in (
        (lambda: [evaluator.evaluate(rows) for _ in range(3)], 2),
        (lambda: solve(tight(16), schedules=40, backend="cuda", callback=lambda _: False), 1),
    ):
        gpu.calls.clear()
        work()
        assert len({stream for kind, stream in gpu.calls if kind == "launch"}) == streams


def test_evaluators_share_a_device_and_its_streams(gpu, monkeypatch):
    rows = rows_for(INSTANCE, "list", 8)
    monkeypatch.setattr(populations, "PIECE_BYTES", rows.nbytes // 4)
    for _ in range(4):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(decode, INSTANCE, "list", rows, "cuda").result()
    assert len({stream for kind, stream in gpu.calls if kind == "launch"}) == 2
    assert len(gpu.compiled) == 1


def test_a_search_leaves_the_users_stream_current(gpu):
    stream = gpu.cuda.Stream()
    stream.use()
    solve(tight(16), schedules=16, backend="cuda")
    assert gpu.cuda.get_current_stream() is stream


def test_bench_compares_the_makespans_from_host_rows_too(gpu, cli, monkeypatch):
    deliver = populations._Piece.deliver

    def faulty(piece, results):
        deliver(piece, results)
        results[0].outputs.makespans[-1] += 1

    monkeypatch.setattr(populations._Piece, "deliver", faulty)
    said = cli("bench", HOUSE, "--population", 4, "--decoder", "list", "--repeats", 1, code=1)
    assert [line[-2:] for line in said.stdout.splitlines() if line.startswith("cuda ")] == ["NO"]


def test_pieces_shrink_when_pinned_memory_runs_out(gpu):
    rows, plenty = rows_for(INSTANCE, "parameterized", 40), gpu.cuda.alloc_pinned_memory

    def scarce(size):
        if size > rows.nbytes // 2:
            error = RuntimeError("cudaErrorMemoryAllocation: out of memory")
            error.status = 2
            raise error
        return plenty(size)

    gpu.cuda.alloc_pinned_memory = scarce
    assert decode(INSTANCE, "parameterized", rows, "cuda") == decode(
        INSTANCE, "parameterized", rows, "cpu"
    )
    assert gpu.counts["launch"] > 2


def search_at_random(evaluator, seed):
    for _ in range(3):
        evaluator.evaluate(np.random.default_rng(seed).random((2, evaluator.width)))


@pytest.mark.parametrize("algorithm", ["memetic", "ga-rkv", search_at_random])
def test_compiling_takes_none_of_a_runs_time(gpu, monkeypatch, algorithm):
    """Each compilation seems to take an hour."""
    real_clock = time.perf_counter
    monkeypatch.setattr(time, "perf_counter", lambda: real_clock() + 3600 * len(gpu.compiled))
    monkeypatch.setattr(clock, "_stops", type(clock._stops)())
    options = {"population": 4, "improve": 0} if algorithm == "ga-rkv" else {}
    result = solve(tight(16), algorithm, schedules=24, time_limit=1800, backend="cuda", **options)
    assert gpu.compiled and result.stop != "time" and result.seconds < 1800


def test_launches_shrink_where_few_blocks_fit_a_multiprocessor(gpu, monkeypatch):
    instance = random_instance(300, arcs=8)
    rows, sizes = rows_for(instance, "list", 100), []
    effort = Effort.of(build_tables(instance)).list_pass
    monkeypatch.setattr(launches, "LAUNCH_INSTRUCTIONS", 24 * effort)
    gpu.checked = False
    for shared_bytes in 2**20, 2**14:
        gpu.card = gpu.card._replace(shared_bytes=shared_bytes)
        probe._process.devices.clear()
        gpu.launches.clear()
        decode(instance, "list", rows, "cuda")
        sizes.append(gpu.launches[0].grid[0] // gpu.card.multiprocessors)
    assert sizes == [24, 2]


@pytest.mark.parametrize("elite", [0, 0.01, 0.6])
def test_many_warps_select_a_large_population(gpu, elite):
    blocks, settings = [], {"population": 200, "generations": 2, "improve": 0, "elite": elite}
    gpu.observe = lambda launch: blocks.append(launch.threads)
    runs = [solve(tight(12), "ga-rkv", backend=side, **settings) for side in ("cuda", "cpu")]
    assert trace(runs[0]) == trace(runs[1])
    assert max(blocks) == 7 * 32


def test_a_negative_byte_is_no_activity(compiled):
    with pytest.raises(InputError, match="row 0: entry 128 is -128"):
        decode(Instance([1] * 129), "list", np.arange(129).astype(np.int8)[None], compiled)


def test_a_piece_is_sent_while_the_one_before_is_decoded(gpu, monkeypatch):
    rows, evaluator = rows_for(INSTANCE, "list", 40), Evaluator(INSTANCE, "list", backend="cuda")
    monkeypatch.setattr(populations, "PIECE_BYTES", rows.nbytes // 4)
    gpu.calls.clear()
    assert evaluator.evaluate(rows).makespans.tolist() == decode(INSTANCE, "list", rows, "cpu")[0]
    first, second = dict.fromkeys(stream for _, stream in gpu.calls)
    work = [[(kind, on) for kind in ("upload", "launch", "download")] for on in (first, second)]
    assert gpu.calls[:10] == [*work[0], *work[1], ("wait", first), *work[0]]


def test_subnormal_float64_genes_convert_as_on_the_host(cupy):
    instance, rows = Instance([1] * 3, [[1]] * 3, [1]), np.array([[1e-60, 1e-44, 1e-40]])
    batch = Evaluator(instance, "serial", backend="cuda").evaluate(cupy.asarray(rows), starts=True)
    assert batch.starts.get().tolist() == decode(instance, "serial", rows, "cpu")[1] == [[2, 1, 0]]


def test_a_tensor_that_records_gradients_is_read(gpu):
    def refuse():
        raise BufferError("Can't export tensors that require gradient")

    rows, evaluator = rows_for(INSTANCE, "serial", 3), Evaluator(INSTANCE, "serial", backend="cuda")
    tensor = SimpleNamespace(__dlpack__=refuse, __dlpack_device__=lambda: (2, 0))
    with pytest.raises(InputError, match="cannot be shared with CuPy: Can't export"):
        evaluator.evaluate(tensor)
    tensor.requires_grad, tensor.detach = True, lambda: gpu.asarray(rows)
    assert (
        evaluator.evaluate(tensor).makespans.get().tolist()
        == decode(INSTANCE, "serial", rows, "cpu")[0]
    )


def test_threads_on_two_gpus_share_an_evaluator(gpu):
    rows, evaluator = rows_for(INSTANCE, "list", 3), Evaluator(INSTANCE, "list", backend="cuda")
    evaluator.evaluate(rows)
    together, turn, launch = threading.Barrier(2), threading.Lock(), populations.evaluate

    def in_step(*arguments):
        together.wait(60)  # Both have chosen their tables before either launches.
        with turn:
            return launch(*arguments)

    def on(number):
        with gpu.cuda.Device(number), gpu.cuda.Stream():
            return evaluator.evaluate(rows).makespans.tolist()

    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor(2) as pool:
        patch.setattr(populations, "evaluate", in_step)
        assert list(pool.map(on, [0, 1])) == [decode(INSTANCE, "list", rows, "cpu")[0]] * 2


def fail_at(gpu, kind, count, error=None):
    def before(now):
        if now == kind and gpu.counts[kind] >= count:
            raise error or RuntimeError("cudaErrorIllegalAddress")

    gpu.before = before


@pytest.mark.parametrize("kind", ["launch", "upload", "download", "wait"])
def test_a_cupy_error_names_the_device(gpu, kind, folder, tmp_path, cli):
    named = r"GPU 0 \(modelled A100, sm_80\) failed: .*IllegalAddress"
    evaluator = Evaluator(INSTANCE, "list", backend="cuda")
    fail_at(gpu, kind, 0)
    with pytest.raises(BackendError, match=named):
        evaluator.evaluate(rows_for(INSTANCE, "list", 2))
    assert "GPU 0" in cli("solve", HOUSE, "--backend", "cuda", code=2).stderr

    gpu.before, finished = lambda _: None, []

    def fail_midway(tally):
        finished.append(tally.completed)
        if tally.completed:
            fail_at(gpu, kind, 0)

    with pytest.raises(BackendError, match=named):
        run_sweep(folder, tmp_path / "runs.db", backend="cuda", schedules=400, progress=fail_midway)
    assert count_runs(tmp_path / "runs.db") == finished[-1] > 0


def test_an_unwritable_cache_is_kept_in_memory(gpu, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("CUPY_CACHE_IN_MEMORY", "0")
    for folder, in_memory in ("cache", "0"), ("file/cache", "1"):
        monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path / folder))
        monkeypatch.setattr(probe, "_process", probe._Process())
        assert Evaluator(INSTANCE, backend="cuda").backend == "cuda"
        assert os.environ["CUPY_CACHE_IN_MEMORY"] == in_memory
        assert os.path.isdir(os.environ["CUPY_CACHE_DIR"])


def test_cuda_13_on_volta_names_the_other_extra(gpu):
    gpu.card = gpu.card._replace(capability=70)
    gpu.cuda.runtime.runtimeGetVersion = lambda: 13000
    with pytest.raises(BackendError, match=r"sm_70.*'cuda12' extra"):
        Evaluator(INSTANCE, backend="cuda")


def test_a_long_generation_is_cut_by_the_clock_and_by_ctrl_c(gpu, monkeypatch):
    monkeypatch.setattr(launches, "LAUNCH_INSTRUCTIONS", 1)
    settings = {"algorithm": "ga-rkv", "population": 4000, "improve": 0, "backend": "cuda"}
    result = solve(tight(16), time_limit=1e-6, **settings)
    assert (result.stop, result.schedules) == ("time", 8)

    def interrupt_once(kind):
        if kind == "wait" and gpu.counts["launch"] == 5:
            gpu.before = lambda _: None
            raise KeyboardInterrupt

    gpu.counts.clear(), gpu.calls.clear()
    gpu.before = interrupt_once
    with pytest.raises(Interrupted) as caught:
        solve(tight(16), **settings)
    assert caught.value.result.schedules == 5 * 8
    kinds = "".join(kind[0] for kind, _ in gpu.calls if kind in ("launch", "wait"))
    assert "lll" not in kinds


def test_a_pass_that_a_display_gpu_may_stop_is_warned_of(gpu, monkeypatch):
    monkeypatch.setattr(launches, "_WATCHDOG_INSTRUCTIONS", 100)
    gpu.watchdog = True
    with pytest.warns(RuntimeWarning, match="drives a display"):
        decode(INSTANCE, "list", rows_for(INSTANCE, "list", 1), "cuda")
