"""What is particular to the cuda backend: devices, streams, memory, and choosing it."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

from gpu_rcpsp import BackendError, Evaluator, InputError, solve
from gpu_rcpsp.backends import cuda_launch, cuda_probe, cuda_source
from helpers import HOUSE, decode, random_instance, rows_for, tight, trace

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
    assert gpu.counts["bytes_down"] == 4 and gpu.counts["bytes_up"] < 100
    assert batch.makespans.get().tolist() == decode(INSTANCE, "serial", rows, "cpu")[0]


def test_the_current_device_and_stream_are_used(gpu):
    rows = rows_for(INSTANCE, "serial", 3)
    evaluator, elsewhere = Evaluator(INSTANCE, "serial", backend="cuda"), gpu.asarray(rows)
    expected = evaluator.evaluate(rows).makespans.tolist()
    gpu.streams.clear()
    with gpu.cuda.Device(1), gpu.cuda.Stream():
        batch = evaluator.evaluate(gpu.asarray(rows))
        assert (batch.makespans.device.id, batch.makespans.get().tolist()) == (1, expected)
        with pytest.raises(InputError, match="on device 0, but the current device is 1"):
            evaluator.evaluate(elsewhere)
    assert gpu.streams == {"another"}


@pytest.mark.parametrize("honest", [True, False])
def test_a_population_beyond_device_memory_is_split(gpu, honest):
    rows = rows_for(INSTANCE, "parameterized", 90)
    gpu.memory = rows.nbytes * 2 // 3
    if not honest:
        gpu.cuda.runtime.memGetInfo = lambda: (2**30, 2**30)
    assert decode(INSTANCE, "parameterized", rows, "cuda") == decode(
        INSTANCE, "parameterized", rows, "cpu"
    )
    assert gpu.counts["launches"] > 2 and bool(gpu.counts["out_of_memory"]) != honest
    rows[85, 0] = 2
    with pytest.raises(InputError, match="row 85"):
        decode(INSTANCE, "parameterized", rows, "cuda")


def test_long_work_is_cut_into_short_launches(gpu, monkeypatch):
    monkeypatch.setattr(cuda_launch, "LAUNCH_WORK", 200)
    runs = [solve(tight(16), schedules=120, backend=backend) for backend in ("cuda", "cpu")]
    assert trace(runs[0]) == trace(runs[1])
    rows = rows_for(INSTANCE, "list", 12)
    gpu.launches.clear()
    assert decode(INSTANCE, "list", rows, "cuda") == decode(INSTANCE, "list", rows, "cpu")
    assert [launch.grid[0] for launch in gpu.launches] == [5, 5, 2]


def test_devices_without_warp_reductions(gpu):
    gpu.architecture = 75
    runs = [solve(tight(16), schedules=200, backend=backend) for backend in ("cuda", "cpu")]
    assert trace(runs[0]) == trace(runs[1])


def test_cupy_gets_the_source_that_nvrtc_is_tested_on(gpu):
    decode(INSTANCE, "list", rows_for(INSTANCE, "list", 1), "cuda")
    assert gpu.compiled == [
        (cuda_source.source(cuda_source.Variant(True, True)), cuda_source.OPTIONS)
    ]
    assert "#include" not in gpu.compiled[0][0]


def test_auto_compares_a_device_once_and_says_what_it_took(gpu, cli):
    cuda_probe._trusted_devices.clear()
    assert Evaluator(INSTANCE).backend == "cuda"
    compared = gpu.counts["launches"]
    assert Evaluator(INSTANCE).backend == "cuda"
    assert gpu.counts["launches"] == compared > 0
    assert "backend: cuda (emulator, sm_80)" in cli("solve", HOUSE, "--schedules", 20).stderr


def test_a_device_that_computes_wrongly_is_not_used(gpu, monkeypatch, cli):
    cuda_probe._trusted_devices.clear()
    faulty = cuda_source.source(cuda_source.VARIANTS[0]).replace(
        "starts[j] = finish[j]", "starts[j] = 1 + finish[j]"
    )
    monkeypatch.setattr(cuda_launch, "source", lambda variant: faulty)
    with pytest.warns(RuntimeWarning, match="CPU is used: cuda on emulator, sm_80 disagrees"):
        assert Evaluator(INSTANCE).backend == "cpu"
    assert "disagrees" in cli("solve", HOUSE, "--backend", "cuda", code=2).stderr
    assert "FAILED" in cli("doctor", code=1).stdout


def test_a_failing_compiler_is_reported(gpu):
    def refuse(**_):
        raise OSError("libnvrtc.so.12 not found")

    cuda_probe._trusted_devices.clear()
    gpu.RawModule = refuse
    with pytest.warns(RuntimeWarning, match="libnvrtc"):
        assert Evaluator(INSTANCE).backend == "cpu"


def test_a_gpu_without_cupy_names_the_extra(monkeypatch):
    monkeypatch.setattr(cuda_probe, "driver_present", lambda: True)
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.warns(RuntimeWarning, match=r"pip install .*\[cuda12\]"):
        assert Evaluator(INSTANCE).backend == "cpu"


@pytest.mark.filterwarnings("error")
def test_without_a_gpu_auto_is_quiet_and_cuda_an_error(monkeypatch):
    monkeypatch.setattr(cuda_probe, "driver_present", lambda: False)
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    assert Evaluator(INSTANCE).backend == "cpu"
    with pytest.raises(BackendError, match="no NVIDIA driver"):
        Evaluator(INSTANCE, backend="cuda")


def test_doctor_and_bench_use_the_device(cupy, cli):
    assert "cuda agrees with cpu on every decoder and both searches" in cli("doctor").stdout
    lines = cli(
        "bench", HOUSE, "--population", 4, "--decoder", "list", "--repeats", 1
    ).stdout.splitlines()
    (cuda,) = [line.split() for line in lines if line.startswith("cuda ")]
    assert cuda[-1] == "yes" and cuda[-2] != "-"
