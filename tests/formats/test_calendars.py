"""Holidays and elapsed time in tables, the working time beneath them, and what may be ignored."""

import json
import random
from datetime import date, timedelta

import numpy as np
import pytest

from gpu_rcpsp import InstanceError, read, solve
from gpu_rcpsp.cli.risk import parse_by
from gpu_rcpsp.model.working_time import DAY, WEEK, WorkingTime, joined_shifts
from helpers import GENERATED, HOUSE, outcome

PLAIN = "id,duration,predecessors"
MONDAY = "2027-03-01"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("seed", range(8))
def test_a_working_time_agrees_with_counting_its_minutes(seed):
    rng = random.Random(seed)

    def shifts():
        spells = [sorted(rng.choices(range(0, DAY + 1, 30), k=2)) for _ in range(rng.randint(0, 2))]
        return joined_shifts(map(tuple, spells))

    week = [((0, 60),), *(shifts() for _ in range(6))]
    time = WorkingTime.of(week, {day: shifts() for day in rng.sample(range(28), 9)})
    moments = np.arange(5 * WEEK)
    is_working = np.array(
        [any(a <= m % DAY < b for a, b in time.shifts_on(m // DAY)) for m in moments.tolist()]
    )
    assert np.array_equal(time.work_until(moments), is_working.cumsum() - is_working)
    assert np.array_equal(time.start_after(np.arange(is_working.sum())), moments[is_working])


@pytest.mark.parametrize(
    "holidays",
    [
        "2027-03-02..2027-03-03,2027-03-08",
        ["3 March 2027", date(2027, 3, 2), "8.3.2027"],
        "days.txt",
    ],
)
def test_holidays_move_dates_and_count_in_constraints(holidays, table, cli, tmp_path):
    (tmp_path / "days.txt").write_text("2027-03-02..2027-03-03  # a fair\n\n2027-03-08\n", "utf-16")
    path = table(f"{PLAIN},release / a,2,, / b,1,a,2027-03-09")
    result = solve(read(path, start_date=MONDAY, holidays=holidays))
    assert (result.starts.tolist(), result.as_dict()["finish_date"]) == ([0, 3], "2027-03-09")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--holidays", "2027-03-02"], "holidays need a start date"),
        (["--holidays", "easter", "--start-date", MONDAY], "the holiday 'easter' is no date"),
        (["--holidays", "3/4/2027", "--start-date", MONDAY], "is ambiguous"),
        (["--holidays", "2027-03-09..2027-03-02", "--start-date", MONDAY], "is empty"),
        (["--holidays", HOUSE, "--start-date", MONDAY], "house.csv: line 1: the holiday 'id'"),
        (
            ["--holidays", "empty.txt", "--start-date", MONDAY],
            "empty.txt: the file has no holidays",
        ),
        (["--project", "x"], "a planning tool's own file only"),
    ],
)
def test_a_faulty_option(options, cause, cli, saved):
    saved("", "empty.txt")
    assert cause in cli("solve", HOUSE, *options, code=2).stderr


@pytest.mark.parametrize(
    ("text", "options", "makespan"),
    [
        (f"{PLAIN} / a,5d, / b,1d,aFS+2 edays", {}, 6),
        (f"{PLAIN} / a,5d, / b,1d,aFS+3ed", {}, 7),
        (f"{PLAIN} / a,1d, / b,1d,aFS+2 calendar days", {}, 4),
        (f"{PLAIN} / a,5d, / b,1d,aFS+3 edays", {"holidays": "2027-03-08"}, 6),
        (f"{PLAIN} / a,6d, / b,3d,aFS-3 edays", {}, 8),
        (f"{PLAIN} / a,4d, / b,1d,aFS+50e%", {}, 6),
        (f"{PLAIN} / a,8h, / b,8h,aFS+20 ehrs", {}, 20),
        (f"{PLAIN} / a,5d, / cure,2 edays,a / b,1d,cure", {}, 6),
        (f"{PLAIN} / a,5d, / cure,1 ew,a / b,1d,cure", {}, 11),
        (f"{PLAIN} / a,5d, / cure,2 edays,aFF / b,1d,cureSS", {}, 5),
        (f"{PLAIN},unit / a,5,,days / cure,3,a,fTage", {}, 6),
        (f"{PLAIN},lag (calendar days) / a,5d,, / b,1d,a,2", {}, 6),
        (f"{PLAIN},release / a,1d,,7 edays", {}, 6),
        (f"{PLAIN},Start / a,5d,,{MONDAY} / b,1d,aFS+2 edays,", {"start_date": None}, 6),
        (f"{PLAIN} / a,5d, / b,1d,aFS+2 edays", {"start_date": None, "days_per_week": 7}, 8),
        # A whole week is five working days wherever levelling puts it.
        (f"{PLAIN},resources / a,2d,,Al / b,1d,aFS+1 ew, / c,9d,,Al", {}, 11),
    ],
)
def test_elapsed_time_is_exact_where_its_date_is_known(text, options, makespan, table):
    result = solve(read(table(text), **{"start_date": MONDAY} | options), schedules=500)
    assert (result.makespan, result.optimal) == (makespan, True)


def test_where_levelling_may_move_it_it_gets_the_most_that_it_can_take(table):
    path = table(f"{PLAIN},resources / a,5d,,Al / b,9d,aFS+2 edays, / c,1d,,Al")
    makespan, said = outcome(path, start_date=MONDAY)
    assert makespan == 16 and "lags of 'b' take more working time on some dates" in said
    assert not solve(read(path, start_date=MONDAY)).optimal
    assert outcome(path, start_date=MONDAY, ignore_resources=True)[0] == 14


@pytest.mark.parametrize("seed", range(10))
def test_no_levelled_schedule_cuts_an_elapsed_lag_short(seed, table):
    rng = random.Random(seed)
    lags = {j: (rng.randrange(j), rng.randint(1, 9)) for j in range(1, 10)}
    links = ["", *(f"t{a}FS+{days} edays" for a, days in lags.values())]
    rows = [
        f"t{j},{rng.randint(1, 4)}d,{links[j]},{rng.choice(['Al', 'Bo', ''])}" for j in range(10)
    ]
    holidays = [date(2027, 3, 1) + timedelta(rng.randrange(1, 40)) for _ in range(4)]
    instance = read(
        table(" / ".join([f"{PLAIN},resources", *rows])), start_date=MONDAY, holidays=holidays
    )
    starts = solve(instance, schedules=300).starts

    def day(time):
        return np.busday_offset(MONDAY, time, holidays=holidays).item()

    for b, (a, days) in lags.items():
        assert (day(starts[b]) - day(starts[a] + instance.durations[a] - 1)).days > days


def test_check_holds_another_schedule_to_the_real_lag(table, cli, tmp_path):
    path = table(f"{PLAIN} / a,5d, / b,1d,aFS+2 edays")
    (tmp_path / "late.json").write_text('{"a": 1, "b": 6}')
    said = cli("check", path, "late.json", "--start-date", MONDAY, code=1).stdout
    assert "activity b cannot finish before 9" in said


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            f"{PLAIN} / a,1d, / b,1d,aFS+1..2 edays",
            "row 3: a range of lags must be in working time",
        ),
        (f"{PLAIN} / a,1 day 2 ehrs,", "row 2: .* mixes working and elapsed time"),
        ("id,mode,duration / a,1,2 edays / a,2,1d", "row 2: modes must be in working time"),
        (f"{PLAIN},Optimistic,Pessimistic / a,2 edays,,1d,4d", "row 2: estimates cannot be in"),
    ],
)
def test_what_elapsed_time_cannot_do_is_refused(text, cause, table):
    with pytest.raises(InstanceError, match=cause):
        read(table(text), start_date=MONDAY)


def test_a_day_of_broken_minutes_keeps_its_length_in_by(table):
    reading = {"start_date": MONDAY, "hours_per_day": 7.33, "days_per_week": 5}
    assert parse_by("733 hours", read(table(f"{PLAIN} / a,2,"), **reading), reading) == 100


def is_the_earliest_schedule(path):
    instance = read(path, ignore_resources=True)
    result = solve(instance)
    return result.optimal and np.array_equal(result.starts, instance.heads)


def test_ignoring_resources_gives_the_critical_path_schedule(table, cli):
    assert is_the_earliest_schedule(HOUSE) and is_the_earliest_schedule(GENERATED)
    assert is_the_earliest_schedule(table(f"{PLAIN},crew / capacity,,,1 / a,2,,5 / b,3,a,5"))
    budgeted = table("id,mode,duration,cash / budget,,,1 / a,1,5,1 / a,2,2,9")
    assert (
        json.loads(cli("solve", budgeted, "--ignore-resources", "--json").stdout)["makespan"] == 2
    )

    late = cli("solve", table(f"{PLAIN},deadline / a,2,,1"), "--ignore-resources")
    assert "the deadlines of 'a' are MISSED" in late.stderr
    assert "verified feasible without resources" in late.stdout


def test_it_does_so_with_maximal_lags(data):
    paths = sorted((data / "maximal-lags").glob("*/*"))[::40]
    assert paths and all(map(is_the_earliest_schedule, paths))
