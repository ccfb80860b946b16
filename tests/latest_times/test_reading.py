"""Deadlines and maximal lags in instances, benchmark files and tables."""

import pickle

import numpy as np
import psplib
import pytest

from gpu_rcpsp import Instance, InstanceError, read, solve, violations
from helpers import outcome

NONE = 2**31 - 1
FS, SS, FF, SF = range(4)
SCH = """3\t1\t0\t0
0\t1\t2\t1\t2\t[0]\t[4]
1\t1\t1\t3\t[2]
2\t1\t2\t4\t0\t[5]\t[-6]
3\t1\t2\t1\t4\t[-3]\t[1]
4\t1\t0
0\t1\t0\t0
1\t1\t2\t1
2\t1\t5\t1
3\t1\t1\t1
4\t1\t0\t0
1
"""
DZN = """% a comment
n_res = 1; rcap = [1];
n_tasks = 3; dur = [2, 5, 1]; rr = [| 1, 1, 1 |];
n_dc = 2;
dcons = [| 1, 2, 3
         | 3, -3, 1 |];
"""
HEAD = "id,duration,predecessors"


@pytest.fixture
def load(reader):
    return reader("project.sch")


def test_an_instance_takes_them_and_keeps_them():
    instance = Instance(
        [4, 3, 1, 1], max_lags=[(0, 1, "fs", 3)] * 2, deadlines=[None, 12, np.inf, np.nan]
    )
    for own in instance, pickle.loads(pickle.dumps(instance)):
        assert own.max_lags.tolist() == [[0, 1, FS, 3]] and not len(own.links)
        assert own.deadlines.tolist() == [NONE, 12, NONE, NONE]
    others = [
        Instance([4, 3, 1, 1], max_lags=instance.max_lags),
        Instance([4, 3, 1, 1], deadlines=instance.deadlines),
        Instance([4, 3, 1, 1]),
    ]
    assert len({own.content_hash for own in (instance, *others)}) == 4
    assert Instance([4, 3, 1, 1], deadlines=[None] * 4).content_hash == others[-1].content_hash


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"deadlines": [1]}, r"deadlines must have the shape \(2,\)"),
        ({"deadlines": [1, -1]}, "activity 1 has the negative deadline -1"),
        ({"deadlines": [1, 2.5]}, r"deadlines\[1\] is 2.5"),
        ({"deadlines": ["soon", 1]}, "deadlines must be"),
        ({"max_lags": [(0, 2, "FS", 1)]}, "unknown successor 2"),
        ({"max_lags": [(1, 1, "FS", 1)]}, "joins activity 1 to itself"),
        ({"max_lags": [(0, 1, 3)]}, r"is not \(before, after"),
        ({"max_lags": [(0, 1, "FS", 10**9)]}, "exceeds the limit"),
        ({"links": [(0, 1, "SS", 1), (1, 0, "FS", 0)]}, "form a cycle: 0 -> 1 -> 0"),
    ],
)
def test_faulty_ones_are_named(keywords, cause):
    with pytest.raises(InstanceError, match=cause):
        Instance([1, 1], **keywords)


def test_links_that_close_a_cycle_become_maximal_lags():
    instance = Instance([4, 3, 1], links=[(0, 1, "FS", 1), (1, 0, "SF", -3), (1, 2, "SS", -9)])
    assert instance.links.tolist() == [[0, 1, FS, 1], [1, 2, SS, -9]]
    assert instance.max_lags.tolist() == [[0, 1, FS, 3]]
    together = Instance([4, 3], links=[(0, 1, "FF", 0), (1, 0, "FF", 0)])
    assert solve(together, backend="cpu").starts.tolist() == [0, 1]


def test_a_maximal_lag_may_lengthen_the_critical_path():
    plain = {"durations": [9, 1, 1, 5], "precedences": [(0, 2), (1, 2), (1, 3)]}
    instance = Instance(**plain, max_lags=[(1, 2, "FS", 0)])
    assert Instance(**plain).critical_path == 10
    assert instance.critical_path == 14 and instance.heads.tolist() == [0, 8, 9, 9]


def test_the_check_says_by_how_much():
    instance = Instance([4, 3], max_lags=[(0, 1, "FF", 5)], deadlines=[None, 8], ids="AB")
    assert violations(instance, [0, 5]) == []
    assert violations(instance, [0, 7]) == [
        "activity B misses its deadline by 2: it finishes at 10, and is due at 8",
        "the maximal lag A -> B (FF+5) is exceeded by 1: B finishes at 10, but must by 9",
    ]


@pytest.mark.parametrize("name", ["a.sch", "a.SCH", "a.txt"])
def test_a_progen_max_file(load, name):
    for text in SCH, SCH.replace("\t", "  ").replace("\n", " \r\n\r\n").replace("[", "[ "):
        instance = load(text, name)
        assert (instance.ids, instance.dummies) == (("1", "2", "3"), ("0", "4"))
        assert instance.links.tolist() == [[0, 2, SS, 2]]
        assert instance.max_lags.tolist() == [[0, 2, SS, 3]]
        assert instance.releases.tolist() == [0, 4, 0]
        assert instance.deadlines.tolist() == [NONE, 6 + 5, NONE]


def test_a_sink_that_says_more_than_the_durations_stays(load):
    instance = load(SCH.replace("[5]", "[7]"))
    assert instance.ids == ("1", "2", "3", "4") and instance.critical_path == 11
    with_end = load(SCH.replace("4\t1\t0\n", "4\t1\t1\t0\t[-20]\n"))
    assert with_end.deadlines.tolist() == [NONE, 11, NONE, 20]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1\t1\t1\t3\t[2]", "1\t1\t1\t7\t[2]", "line 3: job 1 has the unknown successor 7"),
        ("1\t1\t1\t3\t[2]", "1\t1\t1\t3", "line 4: job 2 is due, not 1"),
        ("1\t1\t1\t3\t[2]", "1\t2\t1\t3\t[2 3]", "line 3: job 1 does not have one mode"),
        ("[-3]", "[x]", "line 5: a lag of job 3 must be a whole number, not 'x'"),
        ("2\t1\t5\t1", "2\t1\t-5\t1", "line 9: a value of job 2 must be a whole number from 0"),
        ("\t0\t0\n1\n", "\t0\t0\n", "a capacity is missing"),
        ("\t0\t0\n1\n", "\t0\t0\n1 1\n", "line 12: unexpected '1'"),
        ("3\t1\t0\t0", "3\t1\t0\t1", "line 1: doubly constrained"),
        ("3\t1\t0\t0", "30000\t1\t0\t0", "exceed the limit"),
        ("3\t1\t0\t0", "three", "line 1: a ProGen/max file begins"),
    ],
)
def test_a_faulty_progen_max_file(load, old, new, cause):
    with pytest.raises(InstanceError, match=f"project.sch: .*{cause}"):
        load(SCH.replace(old, new))


def test_minizinc_data(load):
    instance = load(DZN, "a.dzn")
    assert instance.links.tolist() == [[0, 2, SS, 2]]
    assert instance.max_lags.tolist() == [[0, 2, SS, 3]]
    assert instance.durations.tolist() == [2, 5, 1] and instance.capacities.tolist() == [1]
    for old, new, cause in [
        ("3, -3, 1", "4, -3, 1", "line 5: dcons names the unknown task 4"),
        ("n_dc = 2", "n_dc = 3", "dcons has 6 numbers, not 9"),
        ("[2, 5", "[-2, 5", "dur holds '-2'"),
        ("n_dc = 2;", "", "'n_dc' is missing"),
    ]:
        with pytest.raises(InstanceError, match=cause):
            load(DZN.replace(old, new), "a.dzn")


def test_the_public_sets_agree_with_their_bounds_and_the_psplib_package(data, listed):
    files = sorted(data.glob("maximal-lags/*/*"))
    assert len(files) == 720
    for file in files:
        instance = read(file)
        assert str(instance.critical_path) == listed(file)["critical_path"]
    for file in files[::20]:
        theirs = Instance.from_psplib(psplib.parse(file, "rcpsp_max"))
        assert theirs.content_hash == read(file).content_hash


@pytest.mark.parametrize(
    ("cells", "least", "most"),
    [
        ("AFS+1..3,", [FS, 1], [FS, 3]),
        ("A+1..3,", [FS, 1], [FS, 3]),
        ("a ss -2 .. +5,", [SS, -2], [SS, 5]),
        ("ASF-5...-2,", [SF, -5], [SF, -2]),
        ("AFF..0,", [FF, 0], [FF, 0]),
        ("AFS+0…2,", [FS, 0], [FS, 2]),
        ("A: SS 1..2,", [SS, 1], [SS, 2]),
        ("ASS+25..50%,", [SS, 1], [SS, 2]),
        ("A,1..3", [FS, 1], [FS, 3]),
        ("A,0..0", [FS, 0], [FS, 0]),
        ("AFS+1..3,1..3", [FS, 1], [FS, 3]),
        ("AFS+1..,", [FS, 1], None),
    ],
)
def test_a_range_of_lags(table, cells, least, most):
    instance = read(table(f"{HEAD},lag / A,4,, / B,3,{cells}"))
    assert instance.links.tolist() == [[0, 1, *least]]
    assert instance.max_lags.tolist() == ([[0, 1, *most]] if most else [])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("lag", "hours"), [("+1..2h", [1, 2]), ("+4h..1 day", [4, 8]), ("+0..0,5 days", [0, 4])]
)
def test_a_range_has_its_units(table, lag, hours):
    instance = read(table(f'{HEAD} / A,1d, / B,3h,"AFS{lag}"'))
    assert [instance.links[0, 3], instance.max_lags[0, 3]] == hours


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEAD} / A,4, / B,3,AFS+3..1", "row 3: the range of lags 3..1 is empty"),
        (f"{HEAD} / A,4, / B,3,AFS+1..2..3", "row 3: the lag '2..3' is not a number"),
        (f"{HEAD} / 1,4, / 3,1, / 4,3,1..3", "row 4: unknown predecessor '1..3'"),
        (f"{HEAD},lag / A,4,, / B,3,AFS+1..3,1..4", "row 3: .* contradicts"),
        (f"{HEAD},deadline / A,4,,soon", "row 2: in 'deadline', .*'soon'"),
        (f"{HEAD},deadline / A,4,,-1", "row 2: .* is negative"),
    ],
)
def test_a_faulty_table(table, text, cause):
    with pytest.raises(InstanceError, match=cause):
        read(table(text))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("text", "options", "deadlines"),
    [
        (f"{HEAD},Deadline / A,4,,NA / B,3,A,12", {}, [NONE, 12]),
        (f"{HEAD},deadline / A,4,,7.9", {}, [7]),
        (f"{HEAD},deadline (weeks) / A,4 days,,2", {}, [10]),
        (f"{HEAD},Stichtag / A,4,,2027-03-07", {"start_date": "2027-03-01"}, [5]),
        (f"{HEAD},deadline / A,4h,,2027-03-02", {"start_date": "2027-03-01"}, [16]),
        (f"{HEAD},Due date / A,4,,9", {}, [9]),
        (f"{HEAD},handover / A,4,,9", {"columns": {"handover": "deadline"}}, [9]),
        (f"{HEAD},deadline / A,4,,1", {"columns": {"deadline": "ignore"}}, [NONE]),
        (f"{HEAD},deadline,level / S,,,9,1 / A,4,,,2 / B,1,,5,2", {}, [9, 5]),
        ("id,mode,duration,deadline / A,1,4,6 / A,2,5,", {}, [6]),
        (f"{HEAD},Constraint Type,Constraint Date / A,4,,Start No Later Than,3", {}, [7]),
    ],
)
def test_a_deadline_in_a_table(table, text, options, deadlines):
    assert read(table(text), **options).deadlines.tolist() == deadlines


def test_a_deadline_before_the_start_does_not_pass_in_silence(table):
    path = table(f"{HEAD},deadline / A,4,, / M,0,,2027-02-08")
    with pytest.warns(UserWarning, match="'deadline' has a latest date before the start"):
        assert read(path, start_date="2027-03-01").deadlines.tolist() == [NONE, 0]


def test_a_range_to_a_summary_holds_for_its_first_member(table):
    rows = "A,4,,1 / S,,AFS+1..2,1 / B,3,,2 / C,5,B,2"
    makespan, _ = outcome(table(f"{HEAD},level / {rows}"))
    with pytest.warns(UserWarning, match="summary rows"):
        assert read(table(f"{HEAD},level / {rows}")).max_lags.tolist() == [[0, 1, FS, 2]]
    assert makespan == 13


def test_a_latest_start_with_an_open_duration_is_warned_of(table):
    head = "id,mode,duration,Constraint Type,Constraint Date"
    _, said = outcome(table(f"{head} / A,1,4,Start No Later Than,3 / A,2,5,,"))
    assert "hurries a start whose duration is open, which is NOT applied" in said
