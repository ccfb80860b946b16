import csv
import io
import shutil
from pathlib import Path

import pytest

from gpu_rcpsp import InputError
from gpu_rcpsp.formats.known_bounds import read_bounds
from helpers import CASES

BOUNDS = CASES / "bounds"


def gaps(cli, bounds, swept="sets"):
    """D_OPT by set, and what was said on standard error."""
    cli("sweep", BOUNDS / swept, "--out", "runs.db", "--schedules", 50)
    done = cli("report", "runs.db", "--bounds", bounds, "--format", "csv")
    rows = csv.DictReader(io.StringIO(done.stdout))
    return {row["set"]: row["D_OPT %"] for row in rows}, done.stderr


@pytest.mark.parametrize(
    ("table", "swept", "expected"),
    [
        ("minus_one", "sets/small", ""),
        ("optimal_flag", "sets/small", "0.00"),
        ("like_our_export", "sets/small", "0.00"),
        ("range", "sets/small", "0.00"),
        ("lower_only", "sets/small", ""),
        ("psplib_names", "renamed", "0.00"),
    ],
)
def test_tables_as_people_write_them(cli, table, swept, expected):
    found, said = gaps(cli, BOUNDS / f"{table}.csv", swept)
    assert list(found.values()) == [expected] and "Warning" not in said


@pytest.mark.parametrize(
    ("text", "small", "cause"),
    [
        ((BOUNDS / "one_name_two_sets.csv").read_text(), "0.00", "is for the set 'small'"),
        ("instance,path,ub\nyard1,data/small/yard1.rcp,5", "0.00", "is for the set 'data/small'"),
        ("instance,ub\nsmall/yard1.rcp,5", "0.00", "is for the set 'small'"),
        ("instance,cpm,ub\nyard1,3,5", "0.00", "another critical path"),
        ("instance,ub\nyard1,60", "", "is ambiguous"),
    ],
)
def test_a_namesake_gets_no_bound(cli, text, small, cause):
    Path("table.csv").write_text(text)
    found, said = gaps(cli, "table.csv")
    assert found == {"large": "", "small": small}
    assert "Yard1.rcp" in said and cause in said


def test_our_own_export_is_matched_by_content(cli):
    cli("sweep", shutil.copytree(BOUNDS / "sets", "copy"), "--out", "old.db", "--seeds", "1-2")
    Path("old.csv").write_text(cli("export", "old.db", "--format", "csv").stdout)
    assert gaps(cli, "old.csv")[0] == {"large": "0.00", "small": "0.00"}


def test_the_published_files(data):
    def known(name):
        return {row.name: row[2:4] for row in read_bounds([data / "bounds" / name])}

    for name, instance, bounds, count in [
        ("best-known.csv", "j301_1", (43, 43), 1718),
        ("j120hrs.sm", "j12060_10", (None, 89), 600),
        ("j90lb.sm", "j9045_5", (164, 174), 445),
        ("ugent-j120.csv", "j1201_1", (104, 105), 600),
        ("ugent-mmlib50.csv", "J501_1", (31, 31), 540),
    ]:
        assert known(name)[instance] == bounds and len(known(name)) == count


def test_the_published_sets_find_their_bounds_in_any_folder(data, cli):
    Path("mine").mkdir()
    for name in "j120/j1201_1.sm", "j30/j301_1.sm", "rg300/RG300_1.rcp":
        shutil.copy(data / name, "mine")
    shutil.copy(data / "patterson/pat2.rcp", "mine/Pat1.rcp")
    bounds = "--bounds", data / "bounds/best-known.csv"
    done = cli(
        "sweep", "mine", data / "patterson/pat1.rcp", "--out", "r.db", "--schedules", 9, *bounds
    )
    assert "/3 " in done.stdout and done.stdout.count("/1 ") == 2
    assert "no bound for mine/Pat1.rcp: the row is for the set 'patterson'" in done.stderr


def test_files_name_their_faults(tmp_path):
    optima, table = tmp_path / "J30OPT.SM", tmp_path / "table.csv"
    optima.write_text(
        "Authors: A and B\n=====\nParameter Instance Makespan CPU-Time[sec.]\n---\n 1 2 47 0.3\n",
        "utf-16",
    )
    table.write_text("instance,lb,ub\nj301_2,40,50\nother,,9\n")
    assert [row[1:4] for row in read_bounds([optima, table])] == [
        ("j301_2", 47, 47),
        ("j301_2", 40, 50),
        ("other", None, 9),
    ]
    for text, cause in ("instance,ub\na,soon\n", "row 2"), ("hello", "no bounds found"):
        table.write_text(text)
        with pytest.raises(InputError, match=rf"table\.csv: {cause}"):
            read_bounds([table])
