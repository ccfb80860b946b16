"""Tables as planning tools write them, and formats that we refuse by name."""

import csv
import re
import zipfile
from pathlib import Path

import pytest

from gpu_rcpsp import InputError, InstanceError, read
from gpu_rcpsp.results.reading import Reader
from helpers import CASES, outcome


@pytest.mark.parametrize(
    ("name", "makespan", "said"),
    [
        ("named_resources.csv", 10, "capacity of 1 for 'Rigger', 'Painter'"),
        ("percent_demands.csv", 7, "NO links"),
        ("ticked_resource.csv", 7, "capacity of 1 for 'hoist'"),
        ("second_predecessor_column.csv", 9, "^$"),
        ("link_type_and_lag_columns.csv", 13, "for days"),
        ("list_spills_into_notes.csv", 6, "'notes' holds nothing but ids"),
        ("summary_rows.csv", 9, "no work: '2'"),
        ("unit_column.csv", 13, "times are in days"),
        ("numeric_notes.csv", 5, "ignored the columns '% Complete', 'Cost'"),
        ("row_number_links.csv", 6, "row numbers"),
        ("duration_units.csv", 7, "^$"),
        ("dashed_link_type.csv", 7, "for days"),
        ("wide_header.csv.gz", 1, "NO links"),
        *[(f"{name}.csv", 5, "^$") for name in ("original_duration", "wbs_id", "zero_means_none")],
        *[(f"{name}.csv", 5, "^$") for name in ("immediate_predecessors", "prefixed_successor")],
        *[
            (name, 5, "^$")
            for name in ("german_headings.csv", "padded_like_excel.xlsx", "three.dzn")
        ],
    ],
)
def test_cases_that_are_read(name, makespan, said):
    found, message = outcome(CASES / name)
    assert found == makespan and re.search(said, message)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("dashes_outnumber.csv", "'oven' has no capacity"),
        ("open_quote.csv", "row 2: a quote is never closed"),
        ("release_section.sm", "line 27: the section 'RELEASE DATES' is unknown"),
        ("no_header.csv", "found 'A', '-', '2', '1', but a table needs"),
        ("start_without_links.csv", "found 'id', 'name', 'duration', 'start', but .* predecessors"),
        ("stale_successor_count.sm", "job 1 lists 2 successors but counts 1"),
    ],
)
def test_cases_that_are_refused(name, cause):
    with pytest.raises(InstanceError, match=cause):
        read(CASES / name)


@pytest.mark.parametrize(
    ("text", "makespan", "said"),
    [
        (
            "ID,Task_Name,Duration,Start_Date,Predecessors,Resource_Names / 1,A,1 wk,Mon "
            "1/4/27,,Al[50%] / 2,B,2 days?,Mon 1/4/27,1SS-1 day,Al[50%]",
            5,
            "'Start_Date'",
        ),
        (
            "Activity ID,WBS Code,Original Duration(d),Predecessors,Predecessor Details / "
            "A1,P.1,4,, / A2,P.1,4,A1,A1: SS 1",
            5,
            "^$",
        ),
        (
            "ID,Name,Duration,Predecessors,Outline number / 0,All,5,,1 / 1,A,2,,1.1 / "
            "2,B,3,1,1.2 / 3,C,1,0,2 /  / ID,Name,Default role / 0,Al,Default:0",
            6,
            "list of people",
        ),
        (
            "Nr.;Vorgangsname;Dauer;Vorgänger / 1;A;2 Tage; / 2;B;1,5 Tage;1EA+0,5 Tage",
            32,
            "in hours",
        ),
        ("N°;Nom de la tâche;Durée;Prédécesseurs / 1;A;2 jours; / 2;B;3 jours;1DD+1 jour", 4, "^$"),
        ("Id,Nombre de tarea,Duración,Predecesoras / 1,A,2 días, / 2,B,3 días,1CC", 3, "^$"),
        ("Id,Nome da tarefa,Duração,Predecessoras / 1,A,2 dias, / 2,B,1 dia,1TT+2 dias", 4, "^$"),
        (
            "Task Name,Duration,Predecessors,Assigned To / Test,2d,,Al / Test,3d,1FS +1d,Al",
            6,
            "row numbers",
        ),
        ("Activity,Immediate predecessor(s),Time (weeks) / A,—,2 / B,A,3 / C,A and B,1", 6, "^$"),
        ("id,duration,predecessors / 1,4, / 2,4,1SS+50%", 6, "^$"),
        (
            "id,duration,predecessors,level / S,,,1 / a,2,,2 / T,,a,2 / b,3,,3 / c,1,S,1",
            6,
            "no work: 'S', 'T'",
        ),
        ("id,duration,predecessors / 1,5, / 1.1,2, / 1.2,3,1.1 / 2,1,1SS+4", 5, "no work: '1'"),
        (
            "id,duration,predecessors,crew / capacity,,,3 people / a,2,,2 people / b,2,,2 people",
            4,
            "NO links",
        ),
        (
            "id,duration,predecessors,cost,level / capacity,,,1,1 / a,2,,1,1 / b,2,,1,1",
            4,
            "NO links",
        ),
        ("id,duration,predecessors,due / a,2,,soon", 2, "'due' looks like a constraint"),
        (
            'id,duration,predecessors,notes / a,2,,"one\ntwo, three" / b,1,a,',
            3,
            "ignored the columns 'notes'",
        ),
        (
            "id,duration,predecessors,release,crew / capacity,,,,5 / capacity,,,5,2 / "
            "capacity,,,9,5 / 1,4,,,3 / 2,3,1SS+2,,2 / 3,2,1FS+0;2FF-1,6,4",
            11,
            "^$",
        ),
    ],
    ids=lambda value: str(value)[:25],
)
def test_exports(table, text, makespan, said):
    found, message = outcome(table(text))
    assert found == makespan and re.search(said, message)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            'id,duration,predecessors,notes / a,2,,"ask / b,7,a, / c,4,b,5" pipe',
            "row 2: a quote is left open",
        ),
        (
            "WBS,Name,Duration,Predecessors / 1,A,1, / 1.1,B,1, / 2,C,1, / 3,D,1,2",
            "could mean 'WBS' or row",
        ),
        ("id,duration,predecessors,lag / a,1,,3", "row 2: the lag '3' belongs to no link"),
        ("id,duration,predecessors,link type / a,1,, / b,1,aSS,FF", "row 3: .* contradicts"),
        ("id,duration,release / a,1,2027-01-04", "row 2: .* is a date: give --start-date"),
        ("id,duration,release / a,1,03/04/2027", "row 2: the date '03/04/2027' is ambiguous"),
        ("id,duration,resources / a,1,Al[200%]", "above its capacity of 1: give --capacity 'Al=N'"),
        ("id,duration,al / capacity,,100 / a,1,50%", "write 100%"),
        ("id,duration," + ",".join(f"c{k}" for k in range(60_000)), "limit of 2,000 columns"),
        ("id,duration / " + "a" * 40_000 + ",1", "row 2: a cell exceeds the limit"),
        (
            "id,duration,predecessors" + "".join(f" / {j},1,{'0;' * 11_000}" for j in range(99)),
            "links exceed",
        ),
        ("n_res = 1; rc = [1]; n_tasks = 1; d = [1]; rr = [|1|]; suc = [{}]; due = 4;", "'due' is"),
    ],
    ids=lambda value: value[:25],
)
def test_refusals(table, text, cause):
    with pytest.raises(InstanceError, match=cause):
        read(table(text))


def test_options_settle_columns_and_units(table):
    path = table("what,how long,needs,x / a,1 week,,7 / b,1 day,a,7")
    roles = {"What": "id", "how_long": "duration", "needs": "predecessors", "x": "ignore"}
    assert outcome(path, columns=roles, days_per_week=6)[0] == 7
    assert outcome(CASES / "dashes_outnumber.csv", capacities={"oven": 1})[0] == 7
    assert outcome(table("id,duration / a,1d 2h"), hours_per_day=7.5)[0] == 570
    with pytest.raises(InputError, match="--column names 'y'"):
        read(path, columns={"y": "ignore"})
    with pytest.raises(InputError, match="role of 'x' must be one of"):
        read(path, columns={"x": "colour"})


def test_dates_are_working_days(table, cli):
    path = table("id,duration,predecessors,release / a,2,, / b,1,a,12 Jan 2027 / m,0,b,")
    shown = cli(
        "solve", path, "--start-date", "8.1.2027", "--out", "a.csv", "--plot", "a.svg"
    ).stdout
    assert re.search(r"a +0 +2 +2027-01-08 +2027-01-11", shown) and "makespan 3 days" in shown
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert [row["finish_date"] for row in rows] == ["2027-01-11", "2027-01-12", "2027-01-12"]
    assert "2027-01-11" in Path("a.svg").read_text()
    cli("check", path, "a.csv", "--start-date", "2027-01-08")
    assert "ambiguous" in cli("solve", path, "--start-date", "1/8/2027", code=2).stderr


def test_a_stored_instance_keeps_its_constraints(table, cli):
    path = table(
        "id,duration,predecessors,release,r / capacity,,,,1 / capacity,,,3,2 / a,2d,,1,1 / "
        "b,1,aSS-1,,1"
    )
    cli("sweep", path, "--out", "runs.db", "--schedules", 20)
    with Reader("runs.db") as store, pytest.warns(UserWarning, match="for days"):
        assert (store.instance(1).content_hash, store.instance(1).unit) == (
            read(path).content_hash,
            "days",
        )


def rewritten(target, change):
    with (
        zipfile.ZipFile(CASES / "padded_like_excel.xlsx") as old,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "worksheets" in name else old.read(name))
    return target


def test_workbooks(tmp_path):
    assert len(read(CASES / "padded_like_excel.xlsx", sheet="sheet")) == 2
    with pytest.raises(InstanceError, match="no sheet 'plan', only 'Sheet'"):
        read(CASES / "padded_like_excel.xlsx", sheet="plan")
    for change, cause in [
        (lambda text: text + b" " * 2**26, "unpacked, the workbook exceeds"),
        (lambda text: text.replace(b'"C3"', b'"XFD1048576"'), "a sheet exceeds the limit"),
        (lambda text: text[:400], "damaged"),
    ]:
        with pytest.raises(InstanceError, match=cause):
            read(rewritten(tmp_path / "plan.xlsx", change))


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"\.mpp or \.xls"),
        ("a.xml", b'<?xml version="1.0"?><project name="">', "XML or HTML"),
    ],
)
def test_other_formats_are_named(tmp_path, name, content, said):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InstanceError, match=f"{said}.* to export a table"):
        read(tmp_path / name)


def test_other_solvers_schedules(cli):
    for name in "mip_starts.json", "spaced_header.txt":
        assert "feasible, makespan 5" in cli("check", CASES / "pair.csv", CASES / name).stdout
    Path("aligned.txt").write_text(
        "Job ID   Start time\n------   ----------\n1        0\n2        2.00001\n"
    )
    cli("check", CASES / "pair.csv", "aligned.txt")


def test_names_cannot_reorder_or_pad_the_output(table, cli):
    shown = cli("solve", CASES / "reversed_text.csv", "--out", "plan.csv").stdout
    assert all("left\\u202eright" in text for text in (shown, Path("plan.csv").read_text()))
    shown = cli("solve", table(f"id,name,duration / a,{'x' * 5000},1 / b,y,1")).stdout
    assert len(shown) < 5500
