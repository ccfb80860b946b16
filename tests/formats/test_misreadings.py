"""Further tables of the kinds that tests/cases/tables shows, with their optimal makespans."""

import re
import shlex

import pytest

from gpu_rcpsp import InstanceError, read
from helpers import CASES, HOUSE, outcome

PLAIN = "id,duration,predecessors"
PEOPLE = f"{PLAIN},resources"
OUTLINE = f"{PLAIN},level"
DATED = f"{PLAIN},start date,finish date"
CONSTRAINED = f"{PLAIN},Start,Constraint Type,Constraint Date / a,2,,2027-03-01,ASAP,NA"
BOTH_IDS = "ID,Unique ID,Duration,{} / 1,3,1,{} / 2,1,2,{} / 3,2,4,{}"

READ = {
    "rows that are no work": [
        (f"{PLAIN},Aktiv / a,2,,Ja / b,9,a,Nein / c,3,a;b,", 5, "as inactive: 'b'"),
        (f"{PLAIN},Inactive / a,2,,FALSE / b,9,a,TRUE / c,3,a,", 5, "as inactive: 'b'"),
        (f"{PLAIN},Active / a,2,,Yes / b,3,a,Yes", 5, "ignored the columns 'Active'"),
        (f"{PLAIN},Active / a,2,,Yes / b,3,a,perhaps", 5, "neither yes nor no"),
        (f"{PLAIN},Status / a,2,,Open / b,9,a,Cancelled / c,1,a,Open", 3, "as cancelled"),
        (f"{OUTLINE},active / S,9,,1,no / a,9,,2,yes / b,2,S,1,yes", 2, "such rows: 'a'"),
        (f"{OUTLINE},active / S,9,,1,yes / a,9,,2,no / b,2,S,1,yes", 2, "such rows: 'S'"),
        (f"{PLAIN},task_type / a,2,,TT_Task / b,9,,TT_LOE / c,,a,TT_FinMile", 2, "spanning"),
        (f"{PLAIN},Activity Type / a,2,,WBS Summary / b,1,,Odd / c,1,b,", 2, "unknown types 'Odd'"),
        (f"{PLAIN},Type / a,2,,Design / b,1,a,Build", 3, "^[^.]*.csv: ignored the columns 'Type'"),
        (f"{PLAIN} / a,2, / b,3,a / Total,5,", 5, "left out row 4"),
        ("id,name,duration,predecessors / 1,A,2, / 2,B,3,1 / 3,Sum,9,", 5, "left out row 4"),
        ("id,name,duration,successors / 1,A,2,2 / 2,Sum,9,", 11, "^$"),
        (f"{PLAIN},mode / a,2,,1 / a,3,,2 / b,1,a,1 / Total,6,,", 3, "left out row 5"),
        (f"{PLAIN},mode,note / a,2,,1, / ,3,,2, / b,1,a,1, / ,,,Total,x", 3, "left out row 5"),
        (f"name,{PLAIN},mode / A,a,2,,1 / ,,3,,2 / B,b,1,a,1 / Total,,1,,", 3, "left out row 5"),
    ],
    "progress": [
        (f"{PLAIN},% Complete / a,2,,100% / b,4,a,50%", 6, "progress, which is NOT applied"),
        (f"{PLAIN},Activity Status / a,2,,Completed / b,4,a,Not Started", 6, "NOT applied"),
        (f"{PLAIN},Actual Start / a,2,,2027-03-01 / b,4,a,NA", 6, "NOT applied"),
        (f"{PLAIN},Remaining Duration / a,2,,1 / b,4,a,4", 6, "NOT applied"),
    ],
    "summaries": [
        (f"{PLAIN} / 1,9, / 1.1,4, / 1.2,5,1.1 / 2,1,1", 10, "no work: '1'"),
        (f"{PLAIN} / 1,3, / 1.1,4, / 1.2,5, / 2,9,1", 12, "took '1' for work"),
        ("id;WBS;duration;predecessors / a;1;5; / b;1,1;2; / c;1,2;3;b", 5, "no work: 'a'"),
        (f"{PLAIN} / 1,4, / 1.1,4,1", 8, "took '1' for work"),
        (f"{PLAIN} / 1,8, / 1.1,8, / 1.1.1,2, / 2,1,1", 9, "took '1.1' for work.*no work: '1'"),
        (f"{PLAIN},summary / 1,30,,yes / 1.1,4,,no / 2,1,1,no", 5, "no work: '1'"),
        (f"name,{PLAIN} / S,1,5, / \tA,2,2, / \tB,3,3,2 / C,4,1,1", 6, "no work: '1'"),
        (f'name,{PLAIN} / S,1,, / "\xa0\xa0A",2,2, / C,4,1,1', 3, "no work: '1'"),
        (f"name,{PLAIN} / S,1,30, /   A,2,2, /   B,3,3,2 / C,4,1,1", 31, "took '1' for work"),
        (f"name,{PLAIN} / A,1,3, /  B,2,3, / C,3,1,1", 4, "^$"),
        (f"{DATED} / 1,9,,1 Mar 27,11 Mar 27 / 1.1,2,,1 Mar 27,2 Mar 27 / 1.2,1,1.1,11 Mar 27,"
         "11 Mar 27", 3, "no work: '1'"),
        ("Activity ID,Activity Name,Duration,Predecessors / Works,,40, /   A1,Dig,2, /   A2,Fill,3,"
         "A1", 5, "no work: 'Works'"),
        ("Activity ID,WBS Code,Duration,Predecessors / A,K,8, / B,K.1,3, / C,K.2,4,B", 8, "'A'"),
        ("ID,WBS,Duration,Predecessors / A,K,18, / B,K.1,3, / C,K.2,4,B", 7, "if they are work"),
        (f"{PLAIN},Type / S,5,,Phase / a,2,,Task / b,3,a,Task", 5, "no work: 'S'"),
        (f"{OUTLINE} / x,7,,1 / S,,,1 / a,3,x,2 / b,2,,2 / y,20,SSS+1,1", 21, "put on 'b'"),
        (f"{OUTLINE} / x,9,,1 / S,,xFF,1 / a,3,,2 / b,5,,2 / y,4,a,1", 9, "put on 'b'"),
        ("Outline Level,Name,Duration,Predecessors / 0,P,5, / 1,A,2, / 1,B,3,1", 5, "from 0"),
        ("Level,Name,Duration,Predecessors / 0,P,5, / 1,A,2, / 1,B,3,2", 5, "from 1"),
        ("ID,WBS,Duration,Predecessors / a,0,1, / b,1,2,a / c,2,3,b", 6, "took 'a' for work"),
    ],
    "resources": [
        (f'{PEOPLE} / a,2,,"Smith, Ann" / b,3,,"Smith, Bob;Lee" / c,0,a,', 3, "'Smith, Ann'"),
        ("id;duration;predecessors;resources / a;2;;Smith, Ann / b;3;;Smith, Bob", 3, "one person"),
        (f'{PEOPLE} / a,2,,"Li, Al, Jr." / b,3,,"Li, Bo;Lee" / c,0,a,', 3, "'Li, Al, Jr.'"),
        (f'{PEOPLE} / a,2,,"Al, Bo" / b,3,,Al / c,0,a;b,', 5, "'Al', 'Bo'"),
        (f"{PEOPLE} / a,2,,Paint[1 litre] / b,3,,Paint[20 l/day];Al / c,0,a,", 3, "material"),
        (f"{PEOPLE} / a,2,,Travel[$500.00] / b,3,,Travel[$500.00] / c,0,a,", 3, "material"),
        (f"{PEOPLE} / a,2,,Crew[1 person] / b,3,,Crew[1 person] / c,0,a,", 5, "capacity of 1"),
        (f"{PEOPLE} / a,2,,Al & Bo / b,3,,Bo + Cy / c,0,a,", 5, "several resources"),
        (f"{PEOPLE} / a,2,,R&D / b,3,,R&D / c,0,a,", 5, "'R&D' for one"),
        (f"{PEOPLE} / a,2,,Unassigned / b,3,,unassigned / c,1,a,? / d,3,,?", 3, "for nobody"),
        (f"{PEOPLE},% Allocation / a,2,,Al,50 / b,3,,Al,50 / c,0,a,,", 3, "parts of 1/100"),
        (f"{PEOPLE},Assignments / a,2,,Al;Bo,7:50.00;8:100.00 / b,3,,Al,7:50.00", 3, "'Al', 'Bo'"),
        (f"{PLAIN},Assignments / a,2,,Al / b,3,,Al / c,0,a,", 5, "capacity of 1 for 'Al'"),
        (f"{PLAIN},Primary Resource / a,2,,Al / b,3,,Al / c,0,a,", 5, "capacity of 1 for 'Al'"),
        (f"{PLAIN},Crew / a,2,,Red / b,3,,Red / c,0,a,", 3, "'Crew' may name resources"),
    ],
    "links": [
        (BOTH_IDS.format("Predecessors", "", 1, ""), 4, "'Unique ID'"),
        (BOTH_IDS.format("Predecessors (Unique ID)", "", "", 1), 6, "'ID'"),
        (BOTH_IDS.format("Predecessor UIDs", "", "", 1), 6, "'ID'"),
        (BOTH_IDS.format("Predecessors,Unique ID Predecessors", ",", ",", ",1"), 6, "'ID'"),
        (BOTH_IDS.format("Predecessors,Unique ID Predecessors", ",", "1,3", "2,1"), 7, "Unique"),
        ("ID,Unique ID,Duration,Predecessors / 1,17,2, / 2,18,3,17", 5, "for 'Unique ID'"),
        ("Unique ID,Duration,Predecessors / 17,2, / 18,3,1", 5, "row numbers"),
        ("Activity,From,To,Duration / A,1,2,3 / B,2,3,4 / C,1,3,5", 7, "^$"),
        ('Activity,Duration / "(1,2)",3 / "(2,3)",4', 7, "arrow"),
        ("id,duration / 1-1,3 / 1-2,4 / 2-1,1", 4, "NO links"),
    ],
    "times": [
        (f"{PLAIN} / a,1:30, / b,0:45:00,a", 135, "^$"),
        (f"{PLAIN} / a,2:00, / b,26:00,a", 28, "^$"),
        ("id,Baseline Duration (h),predecessors / a,2, / b,3,a", 5, "^$"),
        ("Activity,Predecessors,a,m,b / A,,1,2,9 / B,A,3,3,3", 5, "planned with 'm'"),
        ("id,predecessors,Min Duration,Most Likely Duration,Max Duration,Expected Time / "
         "A,,1,2,9,3 / B,A,3,3,3,3", 5, "planned with 'Most Likely Duration'"),
        (f"{PLAIN},Optimistic,Most Likely,Pessimistic / A,4,,1,2,9 / B,1,A,1,1,1", 5,
         "planned with 'duration'"),
        (f"{PLAIN},a,m,b / capacity,,,1,1,1 / A,2,,1,1,1 / B,3,,1,, / C,0,A,,,", 5, "^$"),
        ("id,duration (calendar days),predecessors / a,14, / b,7,a", 21, "NOT converted"),
    ],
    "constraints": [
        (f"{PLAIN},Earliest start / a,2,,5 / b,3,a,", 10, "applied 'Earliest start'"),
        (f"{PLAIN},Earliest start / a,2,,0 / b,3,a,2", 5, "ignored the columns"),
        (f"{PLAIN},Earliest start / a,2,,1 / b,3,a,3", 5, "ignored the columns"),
        (f"{PLAIN},Earliest start,Slack / a,2,,0,0 / b,3,a,4,0", 5, "ignored the columns"),
        (f"{CONSTRAINED} / b,1,a,,As Soon As Possible,NA", 3, "^[^.]*.csv: ignored the columns"),
        (f"{CONSTRAINED} / b,1,a,,Start No Earlier Than,Mon 3/8/27", 6, "from the first start"),
        (f"{CONSTRAINED} / b,2,a,,Finish On or After,09-Mar-27*", 7, "applied 'Constraint Type'"),
        (f"{CONSTRAINED} / b,1,a,,Must Start On,2027-03-08", 6, "'Constraint Type' as deadlines"),
        (f"{CONSTRAINED} / b,1,a,,As Late As Possible,NA", 3, "a constraint that is NOT applied"),
        (f"{PLAIN},Calendar / a,2,,7 days / b,1,a,5 days", 3, "constraint, which is NOT applied"),
    ],
    "the table's own length": [
        (f"{DATED} / a,5,,3/1/27,3/5/27 / b,6,a,3/8/27,3/15/27", 11, "^[^.]*.csv: ignored"),
        (f"{DATED} / a,5,,3/1/27,3/5/27 / b,7,a,3/8/27,3/15/27", 12, "is longer than the 11"),
        (f"{PLAIN},EF / a,2,,2 / b,3,a,4", 5, "longer than the 4 that the table's 'EF'"),
        (f"{PLAIN} / a,2, / b,3,a / Total,4,", 5, "longer than the 4 that row 4"),
        (f"{OUTLINE} / P,4,,1 / a,2,,2 / b,3,a,2", 5, "longer than the 4 that row 2"),
        (f"Project duration: 4 days / {PLAIN} / a,2, / b,3,a", 5, "longer than the 4 that row 1"),
    ],
}  # fmt: skip


@pytest.mark.parametrize(
    ("text", "makespan", "said"),
    [
        pytest.param(*case, id=f"{kind} {i}")
        for kind, cases in READ.items()
        for i, case in enumerate(cases)
    ],
)
def test_it_is_read(table, text, makespan, said):
    found, message = outcome(table(text))
    assert found == makespan and re.search(said, message), message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{PLAIN},Earliest begin / a,2,,2027-03-08", "row 2: .* give --start-date, or --column"),
        (f"{PLAIN},Deadline / a,2,,2027-03-08", "row 2: .* give --start-date, or --column"),
        ("id,predecessors,o,m,p / A,,3,2,9", "row 2: the estimates are out of order"),
        ("id,Actual Duration,Baseline Duration,predecessors / a,1,2,", "no 'duration' column"),
        ("id,duration (min),predecessors / a,1:30,", "ambiguous"),
        (f"{PLAIN},release / a,1,,8:00", "time of day"),
        (f"{PLAIN},lag (calendar days) / a,1,, / b,1,a,2", "in calendar time"),
        (f"{PLAIN} / a,4, / b,1,aFS+50e%", "row 3: elapsed time .* give --start-date"),
        (f"{PLAIN},milestone / a,,,no", "the duration is empty"),
        ("Unique ID,Duration,Predecessors / 2,2, / 1,3, / 3,1,1", "'Unique ID' or row numbers"),
        (f"{OUTLINE} / S,,a,1 / T,,,2 / a,1,,3", "summary row 'S' is linked with its own"),
        (f"{PEOPLE} / a,2,,#N/A", "row 2: cell D2 holds the error #N/A"),
        (f"{PLAIN},active / a,2,,no", "every row is a summary or left out"),
    ],
    ids=lambda value: value[-25:],
)
def test_it_is_refused(table, text, cause):
    with pytest.raises(InstanceError, match=cause):
        read(table(text))


def test_options_settle_what_was_in_doubt(table):
    path = table(f"{PLAIN},% Complete / a,2,,100 / b,5,a,50 / c,1,b,0")
    assert outcome(path, columns={"% Complete": "progress"})[0] == 4
    assert outcome(path, columns={"% Complete": "ignore"}) == (8, "")
    path = CASES / "tables/wall_clock_heading.csv"
    assert outcome(path, start_date="2027-03-01", days_per_week=7) == (21, "")
    path = table(f"{PEOPLE} / a,2,,Paint[1 litre];TBD / b,3,,Paint[1 litre] / c,0,a,")
    assert outcome(path, capacities={"paint": 1, "tbd": 1}) == (5, "")


def test_a_dotted_id_alone_makes_no_summary():
    assert outcome(CASES / "audit/dotted_ids.csv")[0] == 31


def test_solve_says_what_it_read_and_how_far_that_holds(cli, table):
    path = table(f"{OUTLINE},active,resources / S,,,1,, / a,2,,2,,Al / b,3,a,2,, / c,9,,1,no,")
    done = cli("solve", path)
    assert "read: 2 activities, 1 link, 1 resource, 1 summary, 1 row left out\n" in done.stderr
    assert "verified feasible\n" in done.stdout and "Warning" not in cli("solve", HOUSE).stderr
    done = cli("solve", table("id,duration,notes / a,1,x / b,2,y"))
    assert done.stderr.count("Warning") == 2 and "see the warnings" in done.stdout


def test_one_message_names_all_unknown_columns_and_settles_them(cli, table):
    path = table("id,duration,comes after,Bob's rig,weight,vendor / a,2,,1,7,X / b,3,a,1,8,Y")
    said = cli("solve", path, code=2).stderr
    seeming, ignoring = re.findall(r"add(?: to the command)?: (.*?)\. A", said)
    assert "makespan 3" in cli("solve", path, *shlex.split(ignoring)).stdout
    assert "makespan 5" in cli("solve", path, *shlex.split(seeming.replace("=N", "=9"))).stdout
