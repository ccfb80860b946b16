"""What a workbook holds beside its values, and its further sheets."""

import datetime
import re
import zipfile

import openpyxl
import pytest

from gpu_rcpsp import InstanceError, read
from helpers import CASES, outcome

HEADER = ["id", "duration", "predecessors"]
TASKS = [["id", "name", "duration"], ["a", "Dig", 2], ["b", "Fill", 3], ["c", "Mow", 4]]
LINKS = [["Predecessor", "Successor"], ["a", "b"]]


@pytest.fixture
def book(tmp_path):
    def write(merged=(), **sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for name, rows in sheets.items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
        for cells in merged:
            workbook.worksheets[0].merge_cells(cells)
        workbook.save(tmp_path / "plan.xlsx")
        return tmp_path / "plan.xlsx"

    return write


def rewritten(source, target, old, new):
    with zipfile.ZipFile(source) as before, zipfile.ZipFile(target, "w") as after:
        assert any(re.search(old, before.read(name)) for name in before.namelist())
        for name in before.namelist():
            after.writestr(name, re.sub(old, new, before.read(name)))
    return target


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("error_demand", "cell E4 holds the error #REF!"),
        ("error_pred", "cell C5 holds the error #N/A"),
        ("formula_nocache_demand", "cell E4 holds a formula with no stored value"),
        ("formula_nocache_pred", "cell C5 holds a formula with no stored value"),
        ("far_row_only", "exceeds the limit of 5,000,000 cells"),
    ],
)
def test_the_audits_refusals(name, cause):
    with pytest.raises(InstanceError, match=cause):
        read(CASES / f"audit/{name}.xlsx")


@pytest.mark.parametrize(
    ("name", "makespan"), [("plain", 12), ("merged_demand", 12), ("hidden_sheet", 30)]
)
def test_the_audits_results(name, makespan):
    assert outcome(CASES / f"audit/{name}.xlsx")[0] == makespan


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_every_format_shows_its_marks(kind):
    """LibreOffice saved one workbook in each. Its sheets are named for what they hold."""
    path = CASES / f"marks.{kind}"
    makespans = {"Merged": 12, "Grouped": 6, "Indented": 6, "Times": 1650, "Hidden": 99}
    assert {sheet: outcome(path, sheet=sheet)[0] for sheet in makespans} == makespans
    assert re.search("read the sheet 'Merged', and NOT 'Hidden'", outcome(path)[1])
    with pytest.raises(InstanceError, match="cell D3 holds the error #DIV/0!"):
        read(path, sheet="Error")


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_a_truncated_workbook_is_refused(kind, tmp_path):
    (tmp_path / "plan").write_bytes((CASES / f"marks.{kind}").read_bytes()[:-700])
    with pytest.raises(InstanceError, match="damaged"):
        read(tmp_path / "plan")


def test_repeated_rows_cannot_exhaust_the_memory(tmp_path):
    many = rb'<table:table-row table:number-rows-repeated="999999999" '
    old = rb'<table:table-row (?=table:style-name="\w+">)'
    with pytest.raises(InstanceError, match="limit of 5,000,000 cells"):
        read(rewritten(CASES / "marks.ods", tmp_path / "plan.ods", old, many))


def test_an_error_matters_only_where_it_is_used(book):
    rows = [[*HEADER, "cost", "level"], ["S", "=B3", None, "#REF!", 1], ["a", 2, None, "=B3", 2]]
    makespan, said = outcome(book(Plan=rows))
    assert makespan == 2 and "took the errors in 'duration', 'cost'" in said
    for rows, cell in [
        ([[*HEADER, "crew"], ["capacity", None, None, "=2"], ["a", 2, None, 1]], "D2"),
        ([HEADER, ["a", "#VALUE!"]], "B2"),
        ([[*HEADER, "#REF!"], ["a", 2]], "D1"),
        ([[*HEADER, "active"], ["a", 2, None, "=FALSE"]], "D2"),
    ]:
        with pytest.raises(InstanceError, match=f"cell {cell} holds"):
            read(book(Plan=rows))


def test_a_stored_zero_of_a_stale_workbook_is_no_value(tmp_path):
    source = CASES / "audit/formula_nocache_demand.xlsx"
    assert outcome(rewritten(source, tmp_path / "a.xlsx", rb"<v />", rb"<v>2</v>"))[0] == 12
    with pytest.raises(InstanceError, match="cell E4 holds a formula with no stored value"):
        read(rewritten(source, tmp_path / "a.xlsx", rb"<v />", rb"<v>0</v>"))


def test_merged_cells(book):
    rows = [HEADER, ["a", 2], ["b", 1, "a"], ["c", 3]]
    assert outcome(book(["C3:C4"], Plan=rows))[0] == 5
    rows = [[*HEADER, "Resources"], [None] * 3 + ["al", "bo"], ["capacity", None, None, 1, 1]]
    rows += [["a", 2, None, 1], ["b", 3, None, None, 1]]
    assert outcome(book(["A1:A2", "B1:B2", "C1:C2", "D1:E1", "D4:E4"], Plan=rows))[0] == 5
    rows = [HEADER, ["a", 2], [], ["b", 3, "a"]]
    assert outcome(book(["A2:A3", "B2:B3"], Plan=rows))[0] == 5
    rows = [["name", "duration", "resources"], ["a", 2, "Al"], [None, None, "Bo"]]
    with pytest.raises(InstanceError, match="row 2: merged cells spread one activity"):
        read(book(["A2:A3", "B2:B3"], Plan=rows))


def test_a_long_time_keeps_its_digits(book):
    rows = [HEADER, ["a", datetime.timedelta(minutes=1_234_567)]]
    assert read(book(Plan=rows)).durations.tolist() == [1_234_567]


def test_sheets_of_links_assignments_and_capacities_are_applied(book):
    assert outcome(book(Links=LINKS, Plan=TASKS))[0] == 5
    assert outcome(book(Plan=TASKS, Copy=TASKS, Links=LINKS))[0] == 5
    by_name = [["From", "To", "Type", "Lag"], ["Dig", "Mow", "SS", 3]]
    assert outcome(book(Plan=TASKS, Links=by_name))[0] == 7
    uses = [["Task", "Resource", "Units"], ["b", "Crew", 2], ["c", "Crew", 2]]
    for most, makespan in (3, 7), (4, 5):
        crews = [["ID", "Name", "Max Units"], [1, "Crew", most]]
        assert outcome(book(Plan=TASKS, Links=LINKS, Uses=uses, Crews=crews))[0] == makespan


def test_a_sheet_that_cannot_be_applied_needs_the_option(book):
    rates = [["Activity ID", "Resource ID", "Budgeted Units / Time(h/d)"], ["a", "Crew", 8]]
    for other, cause in (rates, "is not read"), ([*LINKS, ["a", "z"]], "row 3: unknown successor"):
        path = book(Plan=TASKS, Other=other)
        with pytest.raises(InstanceError, match=f"sheet 'Other', .*{cause}.* --sheet 'Plan'"):
            read(path)
        assert "of sheet 'Other' are NOT applied" in outcome(path, sheet="Plan")[1]


def test_primaveras_layout(book):
    """Each sheet has a row of field names above its headings."""
    fields = "task_code status_code wbs_id task_name target_drtn_hr_cnt start_date end_date flag"
    titles = (
        "Activity ID,Activity Status,WBS Code,Activity Name,Original Duration(h),(*)Start,"
        "(*)Finish,Delete This Row"
    )
    tasks = [
        fields.split(),
        titles.split(","),
        ["A10", "Not Started", "P", "Dig", 16, "01-03-2027 08:00", "02-03-2027 17:00"],
        ["A20", "Not Started", "P.1", "Fill", 80, "04-03-2027 08:00", "17-03-2027 17:00"],
    ]
    links = [
        ["pred_task_id", "task_id", "pred_type", "PREDTASK__task_name", "lag_hr_cnt"],
        ["Predecessor", "Successor", "Relationship Type", "(*)Predecessor Activity Name", "Lag(h)"],
        ["A10", "A20", "FS", "Dig", 8],
    ]
    makespan, said = outcome(book(TASK=tasks, TASKPRED=links, USERDATA=[["user_data"]]))
    assert makespan == 104 and "NOT 'USERDATA'" in said and "longer" not in said


def test_any_other_sheet_is_warned_of(book):
    path = book(Plan=[HEADER, ["a", 2]], Notes=[["ask Al"]], Empty=[])
    assert "and NOT 'Notes' (--sheet 'Plan' settles it)" in outcome(path)[1]
    assert outcome(path, sheet="Plan") == (2, "")
