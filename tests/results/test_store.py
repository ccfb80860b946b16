"""store_c6e3c40.sql is a dump of a file that that release wrote."""

import json
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_rcpsp import Progress, generate, read, read_results, run_sweep, solve
from gpu_rcpsp.results.reading import Reader
from gpu_rcpsp.results.schema import packed_histories, unpacked_history
from gpu_rcpsp.results.writing import NewInstance, Outcome, RunKey, Writer
from helpers import HOUSE

HERE = Path(__file__).parent
EXPORTED = [json.loads(line) for line in (HERE / "store_c6e3c40.jsonl").read_text().splitlines()]


@pytest.fixture
def old(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as db:
        db.executescript((HERE / "store_c6e3c40.sql").read_text())
    return tmp_path / "old.db"


def version(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def test_results_have_the_exports_keys_and_the_history(folder, cli):
    run_sweep(folder, "runs.db", schedules=2000)
    exported = map(json.loads, cli("export", "runs.db").stdout.splitlines())
    for run, line in zip(read_results("runs.db"), exported, strict=True):
        assert run == line | {"history": list(solve(read(run["path"]), schedules=2000).history)}


@given(st.lists(st.tuples(*[st.integers(0, 10**15)] * 3), min_size=1, max_size=9))
def test_a_history_survives_packing(steps):
    columns = [sorted((step[k] for step in steps), reverse=k == 2) for k in range(3)]
    history = list(map(Progress, *columns))
    codes = packed_histories(np.array(history * 2), np.array([len(history)] * 2))
    assert list(map(unpacked_history, codes)) == [history] * 2


def test_an_old_file_opens_whole_and_reading_changes_nothing(old, cli):
    before = old.read_bytes()
    old.chmod(0o444)
    assert read_results(old) == [run | {"history": []} for run in EXPORTED]
    assert "memetic schedules=60 (version 1)" in cli("report", old, "--html", "page.html").stdout
    assert "without histories" in cli("report", old, "--anytime", "a.png", code=2).stderr
    assert old.read_bytes() == before and not list(old.parent.glob("old.db-*"))


def test_an_old_file_resumes(old, cli):
    shutil.copy(HOUSE, "house.csv")
    tally = run_sweep("house.csv", old, algorithm="ga-rkv", schedules=60, seeds=[1, 2, 3])
    assert (tally.resumed, tally.completed, version(old)) == (2, 1, 3)
    assert all(run | {"history": []} in read_results(old) for run in EXPORTED)
    with pytest.warns(UserWarning, match="another version of memetic are kept"):
        assert run_sweep("house.csv", old, schedules=60).completed == 1


def test_a_file_of_format_2_opens_whole_and_takes_risks(tmp_path, cli):
    lines = (HERE / "store_dce8f9a.jsonl").read_text().splitlines()
    with closing(sqlite3.connect("old.db")) as db:
        db.executescript((HERE / "store_dce8f9a.sql").read_text())
    assert list(map(json.dumps, read_results("old.db"))) == lines and version("old.db") == 2
    assert "ga-rkv" in cli("report", "old.db", "--html", "page.html").stdout
    assert "risk" not in cli("export", "old.db", "--format", "csv").stdout

    run_sweep(HOUSE, "old.db", algorithm="rule", distribution="U1", backend="cpu")
    runs = read_results("old.db")
    assert [json.dumps(run) for run in runs if "risk" not in run] == lines
    assert (len(runs), version("old.db")) == (len(lines) + 1, 3)


def test_a_migration_survives_a_kill(old):
    """A cache of one page makes SQLite write to the file before the commit."""
    script = f"""
import os, sqlite3
from gpu_rcpsp.results.writing import Writer
connect = sqlite3.connect
def watched(*arguments, **options):
    db = connect(*arguments, **options)
    db.execute("PRAGMA cache_size = 1")
    db.set_trace_callback(lambda sql: "user_version = 3" in sql and os.kill(os.getpid(), 9))
    return db
sqlite3.connect = watched
Writer({str(old)!r})
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert read_results(old) == [run | {"history": []} for run in EXPORTED] and version(old) == 1
    assert run_sweep(HOUSE, old, schedules=7).completed == 1 and version(old) == 3


def test_opening_a_file_keeps_this_processs_locks(old):
    script = f"import sqlite3; sqlite3.connect({str(old)!r}, timeout=0).execute('BEGIN IMMEDIATE')"
    with closing(sqlite3.connect(old, isolation_level=None)) as db:
        db.execute("BEGIN IMMEDIATE")
        Reader(old).close()
        other = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "database is locked" in other.stderr


def test_sqlite_gets_its_options_by_name(old, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda file, **options: connect(file, **options))
    assert len(read_results(old)) == len(EXPORTED)


def test_one_commit_takes_many_runs_and_stores_a_twin_once(tmp_path):
    house, outcome = read(HOUSE), Outcome.without_schedule("none found")
    new = {-i: NewInstance(generate(3, seed=i), f"/set/{i}.sm") for i in range(1, 151)}
    new |= {-151: NewInstance(house, "/house.csv"), -152: NewInstance(house, "/house.csv")}
    stored_as = {}
    with Writer(tmp_path / "runs.db") as store:
        settings = store.settings_id({"algorithm": "memetic"}, 1)
        store.add({RunKey(number, settings, -number): outcome for number in new}, new, stored_as)
    assert len(set(stored_as.values())) == 151 and stored_as[-151] == stored_as[-152]
    with Reader(tmp_path / "runs.db") as store:
        locations = {run.seed: run.instance.location for run in store.runs()}
    assert locations == {-number: location for number, (_, location) in new.items()}
