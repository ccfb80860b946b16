import contextlib
import gzip
import os
import pty
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

from gpu_rcpsp import InputError, read, run_sweep, solve
from gpu_rcpsp.backends import cpu
from gpu_rcpsp.backends.cuda import backend as cuda
from gpu_rcpsp.formats import archives
from gpu_rcpsp.model import feasibility, instance
from gpu_rcpsp.search.built_in.search import KernelSearch
from gpu_rcpsp.search.memetic import Memetic
from gpu_rcpsp.sweep import threads
from helpers import COMMAND, HOUSE, ROOT, count_runs, start, stored_runs, wait_for

QUICK = {"schedules": 200, "backend": "cpu"}
LONG = "--schedules", 20_000, "--seeds", "1-8", "--backend", "cpu"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "runs.db"


def test_every_run_of_a_grid_equals_its_solve(folder, out):
    tally = run_sweep(
        folder, out, seeds=[1, 5], algorithm=["memetic", "ga-rkv"], mutation=[0.001, 0.3], **QUICK
    )
    runs = stored_runs(out)
    assert tally.completed == tally.total == len(runs) == 6 * 2 * 3
    for run in runs:
        alone = solve(
            read(run["path"]), seed=run["seed"], backend="cpu", **run["settings"]
        ).as_dict()
        assert all(run[name] == alone[name] for name in set(run) & set(alone))


def test_folders_and_archives_are_read_in_place(folder, out, tmp_path, cli):
    tree = tmp_path / "tree"
    shutil.copytree(folder, tree / "a" / "deep")
    for kind in "zip", "gztar":
        shutil.make_archive(tree / "packed", kind, folder)
    (tree / "packed.tar.gz").rename(tree / "packed.TGZ")
    (tree / "one.sm.gz").write_bytes(gzip.compress((folder / "g8_0.sm").read_bytes()))
    (tree / "README").write_text("The columns are:\nid,duration,predecessors\nand so on\n")
    (tree / "j30opt.sm").write_text("Par Inst Makespan\n1 1 43\n")
    (tree / "best.txt").write_text("1 43\n2 47\n3 47\n")
    (tree / "theirs.csv").write_text("id,start,duration\n1,0,4\n")
    (tree / "loop").symlink_to(tree)
    cli("sweep", folder, "--out", tree / "old.db", "--schedules", 1)
    (tree / "old.csv").write_text(cli("export", tree / "old.db", "--format", "csv").stdout)
    cli("solve", HOUSE, "--schedules", 1, "--out", tree / "plan.csv")
    before = sorted(tree.rglob("*"))

    tally = run_sweep([tree, tree / "a"], out, **QUICK)
    assert (tally.instances, tally.completed, tally.skipped_files, tally.errors) == (19, 19, 7, [])
    assert len({run["path"] for run in stored_runs(out)}) == 19
    assert sorted(tree.rglob("*")) == before


def test_broken_files_are_named_and_the_rest_run(folder, cli):
    (folder / "cut.sm").write_text((folder / "g8_0.sm").read_text()[:900])
    (folder / "empty.rcp").touch()
    (folder / "bad.zip").write_bytes(b"PK\x03\x04 and no more")
    (folder / "bad.tgz").write_bytes(gzip.compress(b"x" * 9000)[:30])
    (folder / "dangling.sm").symlink_to("nowhere")
    done = cli("sweep", folder, "--out", "runs.db", "--schedules", 50, code=1)
    assert all(
        f"{name}: " in done.stderr
        for name in ["cut.sm", "empty.rcp", "bad.zip", "bad.tgz", "dangling.sm"]
    )
    assert "truncated" in done.stderr and "5 errors" in done.stderr and count_runs("runs.db") == 6


def test_a_run_that_cannot_fit_fails_alone(folder, out):
    tally = run_sweep(folder / "g8_0.sm", out, algorithm="ga-rkv", population=[10, 2**28], **QUICK)
    assert (tally.completed, tally.failed) == (1, 1) and "GiB of memory" in tally.errors[0]


def test_only_what_changed_is_run_again(folder, out, monkeypatch):
    def counts(path=folder, **changes):
        tally = run_sweep(path, out, **QUICK | changes)
        return tally.completed, tally.resumed

    assert counts() == (6, 0)
    first = stored_runs(out)
    assert counts() == counts(threads=1) == counts(backend="reference") == (0, 6)
    monkeypatch.chdir(folder)
    assert counts(".") == (0, 6)
    assert counts(seeds=range(1, 3)) == (6, 6)
    assert counts(schedules=201) == (6, 0)
    shutil.copy(folder / "g20_1.sm", folder / "g8_0.sm")
    assert counts() == (1, 5)
    monkeypatch.setattr(Memetic, "version", Memetic.version + 1)
    assert counts() == (6, 0)
    assert all(run in stored_runs(out) for run in first)


@pytest.mark.parametrize(
    ("kill", "code"), [(signal.SIGKILL, -9), (signal.SIGTERM, 143), (signal.SIGINT, 130)]
)
def test_a_killed_sweep_resumes_to_the_same_runs(folder, out, cli, kill, code):
    script = Path(__file__).with_name("signalled_sweep.py")
    arguments = script, int(kill), 10, "sweep", folder, "--out", out, "--threads", 1, *LONG
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": str(ROOT / "tests")},
    )
    assert done.returncode == code and "Traceback" not in done.stderr
    assert 10 <= int(done.stdout.split()[0]) <= (kept := count_runs(out)) < 48
    assert f"{kept} already stored" in cli("sweep", folder, "--out", out, *LONG).stderr
    cli("sweep", folder, "--out", "alone.db", *LONG)
    assert stored_runs(out) == stored_runs("alone.db")


def test_a_full_disk_loses_no_finished_run(folder, out):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    with start(
        "sweep", folder, "--out", out, "--schedules", 5, "--seeds", "1-80", preexec_fn=limit
    ) as process:
        said = process.communicate()[1]
    assert process.returncode == 2 and "is the disk full?" in said and "Traceback" not in said
    kept = count_runs(out)
    tally = run_sweep(folder, out, schedules=5, seeds=range(1, 81))
    assert 0 < kept == tally.resumed < 480 == count_runs(out)


def test_two_writers_share_a_file(folder, out):
    processes = [
        start("sweep", folder, "--out", out, "--schedules", 50, "--seeds", seeds)
        for seeds in ("1-20", "10-30")
    ]
    said = [process.communicate()[1] for process in processes]
    assert [process.returncode for process in processes] == [0, 0], said
    assert count_runs(out) == 6 * 30


@pytest.mark.parametrize(
    ("kind", "cause"),
    [("text", "not a gpu-rcpsp"), ("foreign", "not a gpu-rcpsp"), ("newer", "version 4 is newer")],
)
def test_other_files_are_refused_and_untouched(folder, out, cli, kind, cause):
    if kind == "text":
        out.write_text("my notes")
    else:
        if kind == "newer":
            run_sweep(folder, out, **QUICK)
        with contextlib.closing(sqlite3.connect(out)) as db:
            db.executescript("CREATE TABLE other (x); PRAGMA user_version = 4")
    before = out.read_bytes()
    for command in ("sweep", folder, "--out", out), ("report", out), ("export", out):
        assert cause in cli(*command, code=2).stderr
    assert out.read_bytes() == before


def test_settings_are_stored_as_in_format_1(folder, out):
    """A resumed sweep finds its runs by these. A new option at its default must add nothing."""
    run_sweep(folder / "g8_0.sm", out, algorithm=["ga-rkv", "memetic"], **QUICK)
    budget = {"schedules": 200, "time_limit": None}
    ga_rkv = {
        "population": None, "generations": 250, "elite": 0.01, "mutation": 0.001, "crossover": 1.0,
        "delay_factor": 1.5, "decoder": "parameterized", "improve": None, "weighting": "gap",
        "rewrite": False,
    }  # fmt: skip
    assert [run["settings"] for run in stored_runs(out)] == [
        {"algorithm": "ga-rkv", **budget, **ga_rkv},
        {"algorithm": "memetic", **budget},
    ]


def test_a_folder_without_instances_is_an_error(tmp_path, out):
    with pytest.raises(InputError, match="no instances were found"):
        run_sweep(tmp_path, out)


def test_a_terminal_gets_a_bar_and_a_log_lines(folder, out, cli, monkeypatch):
    ours, theirs = pty.openpty()
    arguments = [*COMMAND, "sweep", folder, "--out", out, "--schedules", "50"]
    shown = b""
    with subprocess.Popen(
        arguments, stderr=theirs, stdout=subprocess.DEVNULL, env=os.environ | {"TERM": "xterm"}
    ):
        os.close(theirs)
        with contextlib.suppress(OSError):
            while piece := os.read(ours, 4096):
                shown += piece
    os.close(ours)
    assert b"\x1b[" in shown and b"6/6 runs" in shown and b"runs/s" in shown
    monkeypatch.setattr("gpu_rcpsp.cli.progress._LOG_SECONDS", 0)
    logged = cli("sweep", folder, "--out", "log.db", "--schedules", 50).stderr
    assert "6/6 runs" in logged and "left\n" in logged and "\x1b" not in logged


@pytest.mark.parametrize(
    "settings",
    [{"schedules": 100}, {"algorithm": "ga-rkv", "population": [4, 7], "generations": 1}],
)
def test_a_mixed_batch_on_cuda_equals_the_cpu(cupy, folder, out, tmp_path, settings):
    (folder / "minutes.rcp").write_text("3 1\n3\n500 2 0\n70 2 0\n900 1 0\n")
    run_sweep(folder, out, backend="cuda", **settings)
    run_sweep(folder, tmp_path / "cpu.db", backend="cpu", **settings)
    assert stored_runs(out) == stored_runs(tmp_path / "cpu.db")


def test_runs_share_launches_and_give_up_their_places(gpu, folder, out, monkeypatch):
    monkeypatch.setattr("gpu_rcpsp.sweep.batches._MOST_RUNS", 3)
    monkeypatch.setattr("gpu_rcpsp.sweep.batches._SERVING_SECONDS", 1e6)
    run_sweep(folder, out, backend="cuda", schedules=60)
    sizes = [launch.grid[1] for launch in gpu.launches if launch.name == "memetic_select"]
    # Two of the first three end after one generation, and yet the batch stays full.
    assert sizes[:3] == [3, 3, 3] and count_runs(out) == 6


@pytest.mark.parametrize("memory", [60_000, 90_000])
def test_a_batch_is_halved_when_memory_runs_out(gpu, folder, out, tmp_path, memory):
    gpu.memory, gpu.cuda.runtime.memGetInfo = memory, lambda: (2**30, 2**30)
    assert run_sweep(folder, out, backend="cuda", schedules=40).errors == []
    run_sweep(folder, tmp_path / "cpu.db", backend="cpu", schedules=40)
    assert gpu.counts["out_of_memory"] and stored_runs(out) == stored_runs(tmp_path / "cpu.db")


def test_a_launch_that_lacks_memory_halves_the_batch(gpu, folder, out, tmp_path):
    allocate = gpu.empty

    def stingy(shape, dtype):
        if shape in range(3 * 40, 7 * 40, 40):  # the tickets of more than two runs
            gpu.counts["out_of_memory"] += 1
            raise MemoryError
        return allocate(shape, dtype)

    gpu.empty = stingy
    assert run_sweep(folder, out, backend="cuda", schedules=40).errors == []
    assert gpu.counts["out_of_memory"]
    run_sweep(folder, tmp_path / "cpu.db", backend="cpu", schedules=40)
    assert stored_runs(out) == stored_runs(tmp_path / "cpu.db")


def test_the_host_prepares_and_stores_while_the_device_works(gpu, folder, out, monkeypatch):
    monkeypatch.setattr("gpu_rcpsp.sweep.batches._MOST_RUNS", 2)
    monkeypatch.setattr("gpu_rcpsp.sweep.batches._SERVING_SECONDS", 1e6)
    for module, name in (cuda, "tables_with"), (feasibility, "check_all"):

        def noted(*arguments, name=name, call=getattr(module, name)):  # noqa: B008
            gpu.note(name)
            return call(*arguments)

        monkeypatch.setattr(module, name, noted)
    run_sweep(folder, out, backend="cuda", schedules=60)
    busy, overlapped = None, []
    for kind, stream in gpu.calls:
        if kind in ("tables_with", "check_all"):
            overlapped.append(busy is not None)
        elif kind == "launch":
            busy = stream
        elif stream is busy:
            assert kind == "wait"  # No copy queues behind the kernels.
            busy = None
    # Only the first two runs' preparation and the last ones' verification find the device idle.
    assert len(overlapped) == 12 and all(overlapped[2:-2])


def test_an_instances_work_is_done_once_and_an_archive_read_once(folder, out, monkeypatch):
    calls, archive = [], shutil.make_archive(out.with_name("set"), "gztar", folder)
    for module, name in (cpu, "tables_with"), (instance, "lower_bound"), (archives, "_members"):

        def noted(*arguments, name=name, call=getattr(module, name)):  # noqa: B008
            calls.append(name)
            return call(*arguments)

        monkeypatch.setattr(module, name, noted)
    tally = run_sweep(archive, out, seeds=range(3), schedules=[8, 9], threads=1, backend="cpu")
    assert tally.total == tally.completed == 36
    assert sorted(calls) == ["_members"] + ["lower_bound"] * 6 + ["tables_with"] * 6


def test_a_finished_run_is_committed_without_waiting_for_another(folder, out):
    def wait_for_commit(tally):
        if tally.completed == 1:
            wait_for(lambda: count_runs(out) == 1)

    assert run_sweep(folder, out, threads=1, progress=wait_for_commit, **QUICK).completed == 6


def test_real_j120_files_on_cuda_equal_the_cpu(cupy, data, cli):
    files = [data / "j120" / f"j120{number}_1.sm" for number in (1, 16, 33)]
    settings = "--algorithm", "memetic,ga-rkv", "--population", 20, "--schedules", 200
    for backend in "cuda", "cpu":
        cli("sweep", *files, *settings, "--backend", backend, "--out", f"{backend}.db")
    assert "6 runs are identical and 0" in cli("report", "cuda.db", "--compare", "cpu.db").stdout


def test_an_interrupt_keeps_the_runs_that_wait_to_be_verified(folder, out, monkeypatch):
    begun, advance = [], KernelSearch.advance

    def interrupt_the_fifth(search):
        if search not in begun:
            begun.append(search)
        if len(begun) == 5:
            raise KeyboardInterrupt
        advance(search)

    monkeypatch.setattr(KernelSearch, "advance", interrupt_the_fifth)
    monkeypatch.setattr(threads, "_GATHERING_SECONDS", 1000)
    with pytest.raises(KeyboardInterrupt):
        run_sweep(folder, out, seeds=range(9), threads=1, **QUICK)
    assert count_runs(out) == 4 * 9
