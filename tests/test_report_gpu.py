"""scripts/report_gpu, as far as it can be tried without a card."""

import os
import shutil
import subprocess
import sys

import pytest

from helpers import ROOT

sys.path.append(str(ROOT / "scripts"))

from gpu_report import building, parts, steps, table

OPTIONAL = "distributed jpype mpxj openpyxl ortools playwright psplib pymoo python_calamine xlrd"


@pytest.fixture
def part(tmp_path):
    return steps.Part("check", tmp_path, tmp_path)


def report_gpu(*arguments, **variables):
    command = [sys.executable, ROOT / "scripts" / "gpu_report", "--installed", *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)


def test_the_report_ends_with_the_table(tmp_path):
    done = report_gpu(tmp_path / "report", "decoders", "--emulated")
    assert done.returncode == 0, done.stdout
    *lines, last = (tmp_path / "report" / "report.txt").read_text().splitlines()
    assert "decoders: passed" in lines and "sweeps: not run" in lines
    assert lines[-9].startswith("Million schedules a second. EMULATED")
    assert last.startswith("| `ordered`, 24 rows on the host |") and last.endswith("| yes |")


def test_without_a_card_it_says_so_and_stops(tmp_path):
    done = report_gpu(tmp_path, CUDA_VISIBLE_DEVICES="")
    assert done.returncode == 2 and "GPU" in done.stdout
    assert "check: FAILED\ntests: not run" in (tmp_path / "report.txt").read_text()


def test_a_step_is_stopped_with_its_children_at_its_limit_or_the_parts(part, tmp_path):
    outcome = part.step("slow", 0.2, "sh", "-c", "echo begun; sleep 600 & wait")
    assert (outcome.code, outcome.output) == (None, "begun\n")
    part._deadline = 0
    assert not part.step("late", 9, "true").has_passed
    assert (tmp_path / "check.txt").read_text().count("FAILED: ") == 2 and part.has_failed


@pytest.mark.parametrize(
    ("summary", "fails"), [("9 skipped", True), ("8 passed, 1 skipped", False)]
)
def test_gpu_tests_that_are_all_skipped_do_not_pass(part, monkeypatch, summary, fails):
    monkeypatch.setattr(parts.Bench, "python", lambda *_: ("echo", summary))
    parts.tests(parts.Bench(part, parts.SMALL, False, None))
    assert part.has_failed == fails


def test_parts_that_are_run_one_at_a_time_share_the_table(tmp_path):
    rows = {"b": table.Row("sweep", None, 3e6, 2e6, False), "a": table.Row("x", 1e8, None, 1, None)}
    for name, row in [*rows.items(), *rows.items()]:
        table.write_report(tmp_path, ["a", "b"], name, "On a card.", [row])
    assert (tmp_path / "report.txt").read_text().splitlines()[-3:] == [
        "|---|---|---|---|---|---|",
        "| x | 100 | - | 1e-06 | - | - |",
        "| sweep | - | 3 | 2 | 1.5 | NO |",
    ]


def test_a_failed_build_is_not_taken_for_done(part, tmp_path, monkeypatch):
    for name in "CMakeLists.txt", "pyproject.toml":
        (tmp_path / name).touch()
    monkeypatch.setattr(building, "ROOT", tmp_path)
    monkeypatch.setattr(sys, "executable", "false")
    assert not building.build(part) and not building.build(part)
    assert (tmp_path / "check.txt").read_text().count("FAILED: Building") == 2

    shutil.copytree(ROOT / "scripts" / "support", tmp_path / "scripts" / "support")
    (tmp_path / ".venv" / "bin").mkdir(parents=True)
    for name in "pip", "python":
        (tmp_path / ".venv" / "bin" / name).symlink_to(shutil.which("false"))
    script = (
        "source scripts/support/prepare_venv; prepare dev || echo failed; is_built || echo stale"
    )
    done = subprocess.run(["bash", "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["failed", "stale"]


def test_the_gpu_tests_need_no_optional_package(request):
    hide = f"import sys, pytest; sys.modules.update(dict.fromkeys({OPTIONAL.split()}))"
    code = f"{hide}; sys.exit(pytest.main(['-m', 'gpu', '--collect-only', '-q']))"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    known = {item.nodeid for item in request.session.items if item.get_closest_marker("gpu")}
    assert known <= set(done.stdout.splitlines()) and done.stdout.count("hardware") > 100
