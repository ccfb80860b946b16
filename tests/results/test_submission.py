import shutil
from pathlib import Path

import pytest

from gpu_rcpsp import generate, read_results
from gpu_rcpsp.formats import psplib
from helpers import HOUSE


@pytest.fixture
def runs(cli):
    for folder, name, shape in [
        ("j30", "j302_3.sm", {"activities": 30}),
        ("mm", "J503_2.mm", {"activities": 50, "modes": 3, "budgets": 2}),
    ]:
        Path(folder).mkdir()
        Path(folder, name).write_text(psplib.write(generate(resource_factor=1, **shape)))
    cli("sweep", "j30", "mm", shutil.copy(HOUSE, "j30"), "--out", "runs.db", "--schedules", "1,500")
    ordered = sorted(read_results("runs.db"), key=lambda run: -run["makespan"])
    return {run["instance"]: run for run in ordered}


def test_psplibs_form_lists_all_jobs_of_the_best_schedule(runs, cli):
    done, best = cli("export", "runs.db", "--format", "psplib"), runs["j302_3"]
    lines = done.stdout.splitlines()
    fields = [line.split(":")[1] for line in lines[:5]]
    assert fields == ["j30", "sm", "2", "3", str(best["makespan"])] and "left out: 2" in done.stderr
    starts = [0, *best["starts"].values(), best["makespan"]]
    assert [line.split() for line in lines[9:-1]] == [
        [str(job), "1", str(start)] for job, start in enumerate(starts, 1)
    ]


def test_ghents_form_has_the_modes_and_then_the_starts(runs, cli):
    assert "give --set" in cli("export", "runs.db", "--format", "ghent", code=2).stderr
    options = "--format", "ghent", "--set", "mm", "--author", "A; B"
    *head, columns, row = cli("export", "runs.db", *options).stdout.splitlines()
    assert len(head) == 6 and head[0] == "# Author(s); A, B"
    assert columns == "ID;Type;Value;Time;Solution"
    best, (number, kind, value, _, *solution) = runs["J503_2"], row.split(";")
    assert (number, kind, int(value)) == ("12", "heuristic", best["makespan"])
    expected = [*best["modes"].values(), 0, *best["starts"].values(), best["makespan"]]
    assert list(map(int, solution)) == expected


def test_ghents_single_mode_form_has_the_starts_alone(runs, cli):
    done, best = cli("export", "runs.db", "--format", "ghent", "--set", "j30"), runs["j302_3"]
    number, _, _, _, *solution = done.stdout.splitlines()[-1].split(";")
    assert number == "13" and "left out: 1 instances, such as house" in done.stderr
    assert list(map(int, solution)) == [0, *best["starts"].values(), best["makespan"]]


def test_psplibs_form_holds_one_set_and_ghents_id_may_be_a_file_name(runs, cli):
    Path("j20").mkdir()
    Path("j20/j204_1.mm").write_text(psplib.write(generate(20, modes=3, budgets=2)))
    cli("sweep", "j20", "--out", "runs.db", "--schedules", 1)
    refused = cli("export", "runs.db", "--format", "psplib", code=2)
    assert "give --set" in refused.stderr and not refused.stdout
    assert ":j20\n" in cli("export", "runs.db", "--format", "psplib", "--set", "j20").stdout
    assert (
        "\nj204_1.mm;heur" in cli("export", "runs.db", "--format", "ghent", "--set", "j20").stdout
    )


@pytest.mark.parametrize("margin", [0, 1])
def test_bounds_leave_only_the_records(runs, cli, margin):
    Path("known.csv").write_text(f"instance,ub\nj302_3,{runs['j302_3']['makespan'] + margin}")
    said = cli("export", "runs.db", "--format", "psplib", "--bounds", "known.csv").stdout
    assert said.count("Makespan") == margin
