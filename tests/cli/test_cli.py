import csv
import json
import os
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from gpu_rcpsp import InputError, Instance, generate, read, solve
from gpu_rcpsp.formats.output import replacing
from gpu_rcpsp.plotting import plot_convergence, plot_gantt, plot_resources, save_plot
from helpers import GENERATED, HOSTILE, HOUSE, same_instance, start, wait_for

QUICK = "--schedules", 300, "--backend", "cpu"
PAIR = "4 1\n2\n0 0 2 2 3\n3 2 1 4\n4 1 1 4\n0 0 0\n"


def test_solve_prints_what_the_function_returns(cli):
    done = cli(
        "solve",
        GENERATED,
        "--algorithm",
        "ga-rkv",
        "--seed",
        4,
        "--mutation",
        0.2,
        "--population",
        10,
        *QUICK,
        "--json",
    )
    result = solve(read(GENERATED), "ga-rkv", 4, 300, backend="cpu", mutation=0.2, population=10)
    assert json.loads(done.stdout) | {"seconds": 0} == result.as_dict() | {"seconds": 0}
    assert done.stderr.startswith("backend: cpu")
    assert "verified feasible" in cli("solve", HOUSE, *QUICK).stdout


@pytest.mark.parametrize("name", ["plan.json", "plan.CSV"])
def test_a_written_schedule_checks_and_seeds_a_search(cli, name):
    best = json.loads(cli("solve", GENERATED, "--schedules", 5000, "--json", "--out", name).stdout)[
        "makespan"
    ]
    assert f"feasible, makespan {best}" in cli("check", GENERATED, name).stdout
    again = cli("solve", GENERATED, "--initial", name, "--schedules", 1, "--json")
    assert json.loads(again.stdout)["makespan"] <= best
    assert os.listdir() == [name]


@pytest.mark.parametrize(
    ("content", "code", "said"),
    [
        (
            '{"format_version": 1, "makespan": 7, "starts": {"2": 0, "3": 3}}',
            0,
            "feasible, makespan 7",
        ),
        ("id,name,start,finish,format_version\n2,,0,3,1\n3,,3,7,1\n", 0, "feasible, makespan 7"),
        ('{"1": 0, "2": 4.0, "3": 0, "4": 7}', 0, "feasible"),
        ("[0, 0, 3, 7]", 0, "feasible"),
        ('[{"ID": 3, "Start": 0, "end": 4}, {"id": 2, "start": 5}]', 0, "makespan 8"),
        ("Plan\nJob;Start time\n3;3,0\n\n2;0\n", 0, "feasible"),
        ("2 0\n3 3\n", 0, "feasible"),
        ('{"2": 0, "3": 2}', 1, "resource R1 is overloaded at time 2"),
        ('{"makespan": 6, "starts": [0, 3]}', 1, "said to be 6, but is 7"),
        ("id,start,finish\n2,0,2\n3,3,7\n", 1, "activity 2 is said to finish at 2"),
        ('{"2": 0}', 2, "missing for activity 3"),
        ('{"2": 0, "2": 1, "3": 5}', 2, "repeated"),
        ('{"2": 0, "3": null}', 2, "id '3': the start"),
        ("id,start\n2,0\n3,3.5\n", 2, "row 3: the start '3.5' is fractional"),
        ("id,start\n2,0\n9,3\n", 2, "row 3: the instance has no activity '9'"),
        ('{"format_version": 2, "starts": {}}', 2, "newer"),
        ('{"starts": ', 2, "invalid JSON"),
        ("[" * 5000, 2, "invalid JSON"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_check(cli, content, code, said):
    Path("pair.rcp").write_text(PAIR)
    Path("theirs").write_text(content)
    output = cli("check", "pair.rcp", "theirs", code=code).output
    assert said in output and "theirs: " in output


def test_check_names_a_broken_arc(cli):
    starts = solve(read(HOUSE), schedules=9, backend="cpu").as_dict()["starts"]
    Path("early.json").write_text(json.dumps(starts | {"T": 0}))
    assert "arc S -> T is broken: T starts at 0" in cli("check", HOUSE, "early.json", code=1).stdout
    assert (
        "early.json: the initial schedule is infeasible"
        in cli("solve", HOUSE, "--initial", "early.json", code=2).stderr
    )


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["solve", "none.sm"], "none.sm: No such file"),
        (["solve", HOUSE, "--out", "no/plan.json"], "does not exist"),
        (["solve", HOUSE, "--out", HOUSE], "would be overwritten"),
        (["solve", HOUSE, "--plot", "plan.gif"], ".png, .svg or .pdf"),
        (["solve", HOUSE, "--capacity", "crane"], "RESOURCE=NUMBER"),
        (["solve", HOUSE, "--capacity", "crew=1"], "above its capacity of 1"),
        (["solve", GENERATED, "--capacity", "R1=1"], "CSV tables only"),
        (["solve", HOUSE, "--elite", "0.1"], "not an option of the memetic"),
        (["generate", "--activities", "1000000000"], "activities must be"),
        (["generate", "--count", "2"], "needs a folder"),
        (["bench", "--population", "10000000000"], "GiB of memory"),
        (["sweep", HOUSE, "--out", "a.db", "--seeds", "9-1"], "rising range"),
        (["sweep", HOUSE, "--out", "a.db", "--schedules", "50,000"], "write 50000"),
        (["sweep", "nowhere", "--out", "a.db"], "nowhere: no such file"),
        (["report", "a.db"], "a.db: No such file"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(cli, arguments, said):
    done = cli(*arguments, code=2)
    assert said in done.stderr and not done.stdout and not os.listdir()


def test_a_failed_write_keeps_the_old_file(tmp_path):
    target = tmp_path / "plan.json"
    target.write_text("old")
    with pytest.raises(InputError, match="No space left"), replacing(target) as stream:
        stream.write(b"new")
        raise OSError(28, "No space left on device")
    assert target.read_text() == "old" and list(tmp_path.iterdir()) == [target]


def test_a_replaced_file_keeps_its_permissions(cli):
    Path("plan.json").touch(0o600)
    cli("solve", HOUSE, *QUICK, "--out", "plan.json")
    assert Path("plan.json").stat().st_mode & 0o777 == 0o600


def test_the_encoding_holds_for_schedules_too(cli):
    Path("site.csv").write_text("id,duration,predecessors\nстена,2,\n", "cp1251")
    Path("plan.csv").write_text("id,start\nстена,0\n", "cp1251")
    cli("check", "site.csv", "plan.csv", "--encoding", "cp1251")
    solved = cli("solve", "site.csv", "--initial", "plan.csv", "--encoding", "cp1251", "--json")
    assert json.loads(solved.stdout)["starts"] == {"стена": 0}


def test_ctrl_c_prints_the_best_schedule(tmp_path):
    with start(
        "solve",
        GENERATED,
        "--schedules",
        10**12,
        "--threads",
        2,
        "--backend",
        "cpu",
        "--json",
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    ) as process:
        try:
            # A second thread exists only while the kernels run.
            wait_for(lambda: len(os.listdir(f"/proc/{process.pid}/task")) > 1)
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 130 and "Traceback" not in err
    assert json.loads(out)["stop"] == "interrupt"


def test_a_solve_imports_nothing_heavy():
    arguments = ["solve", str(GENERATED), "--schedules", "9", "--backend", "cpu"]
    code = "import sys; from gpu_rcpsp.cli import main; "
    code += f"main({arguments}, standalone_mode=False); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "gpu_rcpsp.search" in modules
    assert not {"rich", "matplotlib", "sqlite3", "cupy", "distributed"} & set(modules)


def test_names_stay_text(cli):
    with open("odd.csv", "w", newline="") as file:
        rows = [[name, name + "\x1b[2J", 2, 1] for name in HOSTILE]
        csv.writer(file).writerows(
            [["id", "name", "duration", "$x^$"], ["capacity", "", "", 2], *rows]
        )
    shown = cli("solve", "odd.csv", "--out", "plan.csv", "--plot", "plan.svg").stdout
    assert all(name in shown for name in HOSTILE) and "\x1b" not in shown
    assert "\n'=1+1,'=1+1" in Path("plan.csv").read_text()
    assert "feasible" in cli("check", "odd.csv", "plan.csv").stdout
    drawn = Path("plan.svg").read_text()
    assert "$x^$" in drawn and "<script>" not in drawn


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_plot_files(tmp_path, suffix, mark):
    instance = Instance([0]) if suffix == "png" else read(HOUSE)
    save_plot(solve(instance, schedules=50, backend="cpu"), tmp_path / f"plan.{suffix}")
    assert (tmp_path / f"plan.{suffix}").read_bytes().startswith(mark)


def test_plots_draw_on_given_axes():
    instance = Instance([3, 0, 4], [[2], [0], [1]], [2], [(0, 1), (1, 2)], ids="abc")
    result, (gantt, use, convergence) = solve(instance, backend="cpu"), Figure().subplots(3)
    assert plot_gantt(instance, result.starts, gantt) is gantt
    assert [tuple(path.get_extents().intervalx) for path in gantt.collections[0].get_paths()] == [
        (0, 3),
        (3, 7),
    ]
    assert [label.get_text() for label in gantt.get_yticklabels()] == ["a", "b", "c"]
    outline = plot_resources(instance, result.starts, use).collections[0].get_paths()[0]
    assert [outline.contains_point(point) for point in [(1, 0.7), (5, 0.7), (5, 0.3)]] == [
        True,
        False,
        True,
    ]
    assert plot_convergence(result, convergence).lines[0].get_ydata()[-1] == 7


def test_generate_writes_what_the_function_returns(cli):
    cli(
        "generate",
        "--activities",
        9,
        "--resource-strength",
        0.7,
        "--count",
        2,
        "--seed",
        5,
        "--out",
        "set",
    )
    assert same_instance(read("set/g9_6.sm"), generate(9, resource_strength=0.7, seed=6))
    assert (
        "another file has this name"
        in cli(
            "generate", "--activities", 9, "--seed", 5, "--max-duration", 99, "--out", "set", code=2
        ).stderr
    )
    assert (
        cli("generate", "--resource-factor", 0.75, "--resource-strength", 0.2).stdout
        == GENERATED.read_text()
    )


def test_bench_reports_figures_and_disagreement(cli, monkeypatch):
    arguments = (
        "bench",
        "--activities",
        12,
        "--population",
        "1,40",
        "--backend",
        "cpu,reference",
        "--repeats",
        1,
    )
    report = json.loads(cli(*arguments, "--json").stdout)
    assert len(report["results"]) == 24 and "cpu" in report["hardware"]
    assert all(row["agrees"] and row["schedules_per_second"] > 0 for row in report["results"])
    monkeypatch.setattr("gpu_rcpsp.backends.definition.Pass.makespan", 0)
    assert "NO" in cli(*arguments, "--decoder", "list", code=1).stdout


def test_the_version_is_the_installed_one(cli):
    assert cli("--version").stdout.split()[-1] == version("gpu-rcpsp")


def test_doctor_names_the_vector_path(cli, monkeypatch):
    monkeypatch.setenv("GPU_RCPSP_SIMD", "portable")
    said = cli("doctor").stdout
    assert ", portable (of" in said and "cpu agrees with reference" in said and "auto uses" in said
