import contextlib
import csv
import io
import json
import os
import re
import shutil
import sqlite3
import statistics
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from gpu_rcpsp import run_sweep
from helpers import HOSTILE, stored_runs


@pytest.fixture
def swept(folder, tmp_path):
    run_sweep(folder, tmp_path / "runs.db", seeds=[1, 2, 3], schedules=20, backend="cpu")
    return tmp_path / "runs.db"


def test_the_table_has_the_papers_measures(swept, folder, cli):
    runs = stored_runs(swept)
    best = {
        run["instance"]: min(r["makespan"] for r in runs if r["instance"] == run["instance"])
        for run in runs
    }
    Path("best.csv").write_text(
        "Instance;Upper bound\n"
        + "".join(f"{name.upper()}.sm;{value}\n" for name, value in best.items())
    )
    shutil.rmtree(folder)
    header, _, row = (
        re.split(r"\s\s+", line)
        for line in cli("report", swept, "--bounds", "best.csv").stdout.splitlines()
    )
    cells = dict(zip(header, row))

    def mean(base, seeds=(1, 2, 3)):
        return statistics.mean(
            100 * (run["makespan"] / base(run) - 1) for run in runs if run["seed"] in seeds
        )

    by_seed = [mean(lambda run: run["critical_path"], [seed]) for seed in (1, 2, 3)]
    assert row[:4] == ["set", "memetic schedules=20", "6", "3"]
    assert cells["D_LB %"] == f"{statistics.mean(by_seed):.2f}"
    assert cells["spread"] == f"±{statistics.stdev(by_seed):.2f}" != "±0.00"
    assert cells["D_OPT %"] == f"{mean(lambda run: best[run['instance']]):.2f}"
    assert cells["matched"] == f"{sum(run['makespan'] == best[run['instance']] for run in runs)}/18"


def test_records_are_flagged_and_impossible_results_fail(swept, cli):
    Path("loose.csv").write_text("instance,lower_bound,upper_bound\ng8_0,1,999\n")
    assert re.search(
        r"Record: .*g8_0.sm.* beats the best known 999",
        cli("report", swept, "--bounds", "loose.csv").stdout,
    )
    Path("wrong.csv").write_text("instance,lower_bound,upper_bound\ng8_0,998,999\n")
    assert (
        "below the lower bound 998" in cli("report", swept, "--bounds", "wrong.csv", code=1).stderr
    )


def test_compare_lists_the_runs_that_differ(swept, folder, tmp_path, cli):
    moved = shutil.copytree(folder, tmp_path / "elsewhere")
    run_sweep(moved, "other.db", seeds=[1, 2], schedules=20, backend="cpu")
    assert cli("report", swept, "--compare", "other.db", code=1).stdout.count("only in") == 6
    assert (
        "12 runs are identical and 0 differ"
        in cli("report", swept, "--compare", "other.db", "--common").stdout
    )
    with contextlib.closing(sqlite3.connect("other.db")) as db:
        db.executescript(
            "UPDATE runs SET starts = '[0]' WHERE id = 1; UPDATE runs SET makespan = 1 WHERE id = 2"
        )
    said = cli("report", swept, "--compare", "other.db", "--common", code=1).stdout
    assert (
        "other start times" in said
        and " against 1\n" in said
        and "10 runs are identical and 2 differ" in said
    )


def test_exports_agree_with_solve_and_keep_text_as_text(folder, cli):
    shutil.copy(folder / "g20_1.sm", "=1+1.sm")
    assert (
        "[red]"
        in cli(
            "sweep",
            "=1+1.sm",
            shutil.copytree(folder, "[red]"),
            "--out",
            "runs.db",
            "--schedules",
            30,
        ).stdout
    )
    first = json.loads(cli("export", "runs.db", "--format", "jsonl").stdout.splitlines()[0])
    solved = json.loads(cli("solve", "=1+1.sm", "--schedules", 30, "--json").stdout)
    assert all(first[name] == solved[name] for name in solved if name != "seconds")
    rows = list(csv.DictReader(io.StringIO(cli("export", "runs.db", "--format", "csv").stdout)))
    assert (
        len(rows) == 7
        and rows[0]["instance"] == "'=1+1"
        and json.loads(rows[0]["starts"]) == first["starts"]
    )


def test_the_page_in_a_browser(folder, cli):
    browser = next(
        filter(None, map(shutil.which, ["chromium", "google-chrome", "chromium-browser"])), None
    )
    if not browser and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    odd = "<img src=x onerror=alert(1)>@SCRIPT@<!--<script>"
    (folder / f"{odd}.csv").write_text("id,duration\n" + "".join(f"{name},2\n" for name in HOSTILE))
    cli("sweep", folder, "--out", "runs.db", "--schedules", "5,50", "--seeds", "1-2")
    cli("report", "runs.db", "--html", "page.html")
    runs, events = stored_runs("runs.db"), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        page.on("pageerror", lambda error: events.append(error))
        page.on("dialog", lambda dialog: (events.append(dialog), dialog.dismiss()))
        page.on(
            "request", lambda request: request.is_navigation_request() or events.append(request)
        )
        page.goto(Path("page.html").absolute().as_uri())
        assert (
            page.locator("#summary tr").count() == 3 and page.locator("#settings .bar").count() == 2
        )
        assert page.locator("#gaps g").count() == 7
        assert page.locator("#anytime polyline").count() == page.locator("#paired tr").count() == 2

        def column(number):
            return page.locator(f"#runs tbody td:nth-child({number})").all_text_contents()

        for descending in False, True:
            page.click("#runs th:has-text('makespan')")
            assert (
                list(map(int, column(5)))
                == sorted((run["makespan"] for run in runs), reverse=descending)[:20]
            )
        page.click("#next")
        assert len(column(1)) == 8
        page.fill("#filter", "g20_1")
        page.click("#runs td button")
        best = min(run["makespan"] for run in runs if run["instance"] == "g20_1")
        assert page.locator("#gantt rect").count() == 20 and f"makespan {best}," in page.inner_text(
            "#about"
        )
        page.select_option("#instance", label=f"set/{odd}")
        assert set(HOSTILE) <= set(page.locator("#gantt text").all_text_contents())
        assert page.locator("img").count() == 0 and page.locator("script").count() == 2
    assert events == []
