import ast
import csv
import os
import signal
import sys
from functools import partial
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from gpu_rcpsp import BackendError, InstanceError, _cpu, generate, read
from gpu_rcpsp.backends.auto import AutoBackend
from gpu_rcpsp.backends.cuda import probe, self_check
from gpu_rcpsp.cli import main
from gpu_rcpsp.formats import psplib
from gpu_rcpsp.formats.native.mpxj.java import start as start_java
from stand_in_gpu.cupy_module import StandIn

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

PATHS = _cpu.vector_paths()
CUDA = ["stand_in", pytest.param("hardware", marks=pytest.mark.gpu)]


def pytest_ignore_collect(collection_path, config):
    """`-m gpu` imports only the files with such tests. Others need optional packages."""
    if config.option.markexpr != "gpu" or not collection_path.match("test_*.py"):
        return None
    module = ast.parse(collection_path.read_text(encoding="utf-8"))
    functions = [node for node in module.body if isinstance(node, ast.FunctionDef)]
    tests = [node for node in functions if node.name.startswith("test_")]
    fixtures = {argument.arg for test in tests for argument in test.args.args}
    return None if fixtures & {"backend", "compiled", "cupy"} else True


@pytest.fixture
def data():
    if not os.environ.get("RCPSP_DATA"):
        pytest.skip("RCPSP_DATA does not name a folder with the public instance sets")
    return Path(os.environ["RCPSP_DATA"])


@pytest.fixture
def listed(data):
    """Gives the row of the bounds file for a file of the public sets with maximal lags."""
    with open(data / "bounds" / "maximal-lags.csv") as file:
        rows = {(row["set"], row["instance"]): row for row in csv.DictReader(file)}
    return lambda path: rows[path.parent.name, path.stem]


@pytest.fixture
def untried_gpu(monkeypatch):
    """The CuPy stand-in, in a process that has not used it yet."""
    monkeypatch.setattr(probe, "_process", probe._Process())
    monkeypatch.setattr(AutoBackend, "_forgone", 0)
    return StandIn().install(partial(monkeypatch.setitem, sys.modules))


@pytest.fixture
def gpu(untried_gpu, monkeypatch):
    """The CuPy stand-in, whose kernels are trusted without a comparison."""
    monkeypatch.setattr(self_check, "SelfChecks", self_check.NoChecks)
    return untried_gpu


def _choose(request, monkeypatch):
    if request.param in PATHS:
        monkeypatch.setenv("GPU_RCPSP_SIMD", request.param)
        return "cpu"
    if request.param == "stand_in":
        request.getfixturevalue("gpu")
    elif request.param == "hardware":
        try:
            probe.open_cuda()
        except probe.NoGpu as cause:
            pytest.skip(str(cause))
        except BackendError as cause:
            pytest.fail(str(cause))
    return "reference" if request.param == "reference" else "cuda"


@pytest.fixture(params=["reference", *PATHS, *CUDA])
def backend(request, monkeypatch):
    """Every backend, vector path and kind of device."""
    return _choose(request, monkeypatch)


@pytest.fixture(params=[*PATHS, *CUDA])
def compiled(request, monkeypatch):
    return _choose(request, monkeypatch)


@pytest.fixture(params=CUDA)
def cupy(request, monkeypatch):
    """CuPy or its stand-in, for tests of the cuda backend."""
    _choose(request, monkeypatch)
    return sys.modules["cupy"]


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in a scratch folder, and checks its exit code and that it did not crash."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def folder(tmp_path):
    """Six instances of mixed sizes. Those of odd seed are tight, and the others end at once."""
    folder = tmp_path / "set"
    folder.mkdir()
    for seed, n in enumerate([8, 20, 35, 14, 24, 30]):
        instance = generate(
            n, resource_factor=1, resource_strength=0.25 if seed % 2 else 1, seed=seed
        )
        (folder / f"{instance.name}.sm").write_text(psplib.write(instance))
    return folder


@pytest.fixture
def reader(tmp_path):
    """Makes a function that reads text or bytes as a file, by default of this name."""

    def with_default(default_name):
        def load(content, name=default_name):
            path = tmp_path / name
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
            return read(path)

        return load

    return with_default


@pytest.fixture
def table(tmp_path):
    """Writes a CSV file from text in which " / " ends a row."""

    def write(text):
        (tmp_path / "plan.csv").write_text(text.replace("/\n", "\n").replace(" / ", "\n") + "\n")
        return tmp_path / "plan.csv"

    return write


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes as a file."""

    def save(content, name="plan.xml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def java():
    """CI must have it."""
    try:
        start_java("this test")
    except InstanceError as cause:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(cause))
