"""scripts/tables, and the records that it lists."""

import csv
import re
import subprocess
import sys

import pytest

from gpu_rcpsp import generate, read, read_results, violations
from gpu_rcpsp.formats import psplib
from helpers import ROOT

SCRIPT = ROOT / "scripts" / "tables"


def rows(path):
    with open(path) as table:
        return list(csv.DictReader(table))


def repeat(*arguments):
    return subprocess.run([sys.executable, SCRIPT, *arguments], capture_output=True, text=True)


@pytest.fixture
def small_sets(tmp_path):
    """A J120 of one small instance, whose best known makespan is easy to beat."""
    for folder in "j120", "bounds":
        (tmp_path / "data" / folder).mkdir(parents=True)
    instance = generate(12, resource_strength=1)
    (tmp_path / "data/j120/j12099_5.sm").write_text(psplib.write(instance))
    known = f"instance,upper_bound\nj12099_5,{instance.critical_path + 1}\n"
    (tmp_path / "data/bounds/best-known.csv").write_text(known)
    (tmp_path / "data/bounds/outdated.txt").write_text("j1201_1\n")
    return tmp_path / "data"


def test_the_script_resumes_and_goes_on_past_a_missing_set(small_sets, tmp_path):
    work = tmp_path / "work"
    first = repeat(small_sets, work, "multi-mode", "minute", "records")
    runs = list(read_results(work / "minute.db"))
    assert first.returncode == 1 and "there is no" in first.stderr and "j20" in first.stderr
    assert "| 1 of 1 | 1 |" in (work / "minute.md").read_text()
    listed = rows(ROOT / "docs/records.csv")
    (added,) = [row for row in rows(work / "records.csv") if row not in listed]
    assert (added["instance"], added["time_limit"]) == ("j12099_5", "60")

    (small_sets / "bounds/outdated.txt").write_text("j12099_5\n")
    assert repeat(small_sets, work, "minute", "records").returncode == 0
    assert list(read_results(work / "minute.db")) == runs
    assert rows(work / "records.csv") == listed


def test_the_submissions_hold_the_listed_records(small_sets, tmp_path):
    def texts(folder):
        date = r"\d{4}/\d\d/\d\d"
        return {path.name: re.sub(date, "", path.read_text()) for path in folder.iterdir()}

    assert repeat(small_sets, tmp_path, "records").returncode == 0
    assert texts(tmp_path / "submissions") == texts(ROOT / "docs/submissions")


def test_every_record_is_feasible_and_beats_the_best_known(data):
    outdated = (data / "bounds/outdated.txt").read_text().split()
    records = rows(ROOT / "docs/records.csv")
    known = {
        is_multi: {row["instance"]: row for row in rows(data / "bounds" / name)}
        for is_multi, name in enumerate(["best-known.csv", "multimode.csv"])
    }
    assert len({record["instance"] for record in records}) == len(records) > 0
    for record in records:
        name, modes = record["instance"], list(map(int, record["modes"].split())) or None
        row = known[bool(modes)][name]
        folder = data / "multimode" if modes else data
        (path,) = (folder / row["set"]).glob(f"{name}.*")
        instance = read(path)
        starts = list(map(int, record["starts"].split()))
        assert not violations(instance, starts, modes) and name not in outdated
        makespan = (instance.with_modes(modes).durations + starts).max()
        assert (
            makespan == int(record["makespan"]) < int(record["previous"]) == int(row["upper_bound"])
        )
