"""What is taken from a planning tool's file. The days are worked out from the tools' rules."""

import re

import pytest

from gpu_rcpsp import read
from tool_files import (
    WEEKDAYS,
    Solved,
    activity,
    calendar,
    elapsed,
    evening,
    gan,
    hours,
    link,
    morning,
    mspdi,
    resource,
    stamp,
    task,
    xer,
)  # fmt: skip

pytestmark = pytest.mark.usefixtures("java")

ANN = {"resources": ["Ann"]}
OWN_CALENDAR = {"resources": [resource("Ann", CalendarUID=2)]}


def with_second(**fields):
    return {"calendars": [calendar(1), calendar(2, **fields)]}


def begun(days_left, start, **fields):
    return {"ActualStart": morning(start), "RemainingDuration": hours(8 * days_left), **fields}


def finished(start, finish):
    return begun(0, start, ActualFinish=evening(finish), PercentComplete=100)


def pair(lag, first=3, second=2):
    return mspdi(task("a", first), task("b", second, [lag]))


EXACT = {
    "FS": (pair(link(1, "FS", 1)), [(1, 3), (5, 8)]),
    "SS": (pair(link(1, "SS", 1)), [(1, 3), (2, 3)]),
    "FF": (pair(link(1, "FF", 2)), [(1, 3), (4, 5)]),
    "SF": (pair(link(1, "SF", 4)), [(1, 3), (3, 4)]),
    "a lead": (pair(link(1, "FS", -1)), [(1, 3), (3, 4)]),
    "a lag in hours": (pair(link(1, "FS", 4, "h")), [(1, 3), (4, 8)]),
    "a share": (pair(link(1, "SS", 50, "%"), 4), [(1, 4), (3, 4)]),
    "an elapsed share": (pair(link(1, "FS", 50, "e%"), 4), [(1, 4), (8, 9)]),
    "an elapsed lag over a weekend": (pair(link(1, "FS", 2, "ed"), 5), [(1, 5), (8, 9)]),
    "an elapsed lag within a week": (pair(link(1, "FS", 2, "ed"), 1), [(1, 1), (4, 5)]),
    "an elapsed duration": (
        mspdi(task("a", 5), task("cure", 0, [1], **elapsed(3)), task("b", 1, [2])),
        [(1, 5), (5, 8), (9, 9)],
    ),
    "summaries and a milestone": (
        mspdi(task("first", 1), task("S", 0, [1]), task("a", 2, level=2), task("b", 3, level=2),
              task("end", 0, [2])),
        [(1, 1), (2, 3), (2, 4), (4, 4)],
    ),
    "a summary's earliest start": (
        mspdi(task("S", constraint=("SNET", 3)), task("a", 1, level=2), task("b", 1)),
        [(3, 3), (1, 1)],
    ),
    "constraints": (
        mspdi(*(task(kind, 2, constraint=(kind, 9)) for kind in ("SNET", "FNET", "MSO", "MFO"))),
        [(9, 10), (8, 9), (9, 10), (8, 9)],
    ),
    "a milestone on its own day": (mspdi(task("m", constraint=("MSO", 8))), [(8, 8)]),
    "a fixed date goes first": (
        mspdi(task("a", 3, needs=[1]), task("b", 1, needs=[1], constraint=("MSO", 2)), **ANN),
        [(3, 5), (2, 2)],
    ),
    "a deadline": (
        mspdi(task("a", 2, needs=[1]), task("b", 2, needs=[1], Deadline=evening(2)),
              task("c", 3, [1]), **ANN),
        [(3, 4), (1, 2), (5, 9)],
    ),
    "a latest start": (
        mspdi(task("a", 2, needs=[1]), task("b", 2, needs=[1], constraint=("SNLT", 1)),
              task("c", 3, [1]), **ANN),
        [(3, 4), (1, 2), (5, 9)],
    ),
    "not to be levelled": (
        mspdi(task("a", 2, needs=[1]), task("b", 2, needs=[1], dates=(1, 2), Priority=1000),
              task("c", 3, [1]), **ANN),
        [(3, 4), (1, 2), (5, 9)],
    ),
    "scheduled by hand": (mspdi(task("a", 2, dates=(4, 5), Manual=1)), [(4, 5)]),
    "inactive": (
        mspdi(task("a", 9, Active=0), task("b", 1, [1]), task("S", Active=0),
              task("c", 9, level=2)),
        [(1, 1)],
    ),
    "halves of a person": (
        mspdi(task("a", 2, needs={1: 0.5}), task("b", 2, needs={1: 0.5}),
              task("c", 1, [1], needs={1: 0.6}), **ANN),
        [(1, 2), (1, 2), (3, 3)],
    ),
    "a material limits nothing": (
        mspdi(task("a", 1, needs={1: 9}), task("b", 1, needs={1: 9}),
              resources=[resource("Sand", Type=0)]),
        [(1, 1), (1, 1)],
    ),
    "availability": (
        mspdi(task("a", 2, needs=[1]), task("b", 1, needs={1: 2}),
              resources=[resource("Crew", periods=[(2, 3, 1), (9, 30, 2)])]),
        [(2, 3), (9, 9)],
    ),
    "holidays": (mspdi(task("a", 5), calendars=[calendar(1, off=[2, (4, 5)])]), [(1, 10)]),
    "a week from Sunday to Thursday": (
        mspdi(task("a", 6), calendars=[calendar(1, ("sun", *WEEKDAYS[:4]))]), [(1, 8)],
    ),
    "long days": (mspdi(task("a", 5), calendars=[calendar(1, shifts=[(8, 18)])]), [(1, 4)]),
    "a start at noon": (mspdi(task("a", 1), StartDate=morning(1.5)), [(1, 2)]),
    "a person's days off": (
        mspdi(task("a", 3, needs=[1]), task("b", 2, needs=[1]), **OWN_CALENDAR,
              **with_second(base=1, off=[(3, 4)])),
        [(5, 9), (1, 2)],
    ),
    "a person's Fridays off": (
        mspdi(task("a", 3, needs=[1]), task("b", 2, [1], needs=[1]), task("c", 9), **OWN_CALENDAR,
              **with_second(days=WEEKDAYS[:4])),
        [(1, 3), (8, 9), (1, 11)],
    ),
    "everybody's week is not the project's": (
        mspdi(task("a", 6, needs=[1]), **OWN_CALENDAR, **with_second(days=WEEKDAYS[:6])), [(1, 6)],
    ),
    "progress": (
        mspdi(task("done", 2, needs=[1], **finished(2, 3)),
              task("half", 4, [1], [1], **begun(2, 4)),
              task("next", 1, [2], [1]), task("late", 1), **ANN, StatusDate=evening(9)),
        [(2, 3), (10, 11), (12, 12), (10, 10)],
    ),
    "a lag from what has happened": (
        mspdi(task("a", 9, **begun(7, 1)), task("b", 1, [link(1, "SS", 4)]), StatusDate=evening(2)),
        [(3, 11), (5, 5)],
    ),
    "progress without a status date": (
        mspdi(task("done", 2, needs=[1], **finished(2, 3)), task("b", 2, needs=[1]), **ANN),
        [(2, 3), (4, 5)],
    ),
    "a status date without progress": (mspdi(task("a", 1), StatusDate=evening(9)), [(1, 1)]),
    "Primavera's data date": (xer(activity(1, 2), status=3), [(3, 4)]),
    "level of effort": (
        xer(activity(1, 2), activity(2, 30, task_type="TT_LOE"), activity(3, 1),
            links=[(1, 2, "SS", 0), (2, 3, "FF", 0)]),
        [(1, 2), (1, 1)],
    ),
    "a start milestone": (
        xer(activity(1, 5), activity(2, 0, task_type="TT_Mile"), links=[(1, 2, "FS", 0)]),
        [(1, 5), (8, 8)],
    ),
    "lags round the clock": (
        xer(activity(1, 5), activity(2, 1), links=[(1, 2, "FS", 48)],
            sched_calendar_on_relationship_lag="rcal_24Hour"),
        [(1, 5), (8, 8)],
    ),
    "a second constraint": (
        xer(activity(1, 1, cstr_type="CS_MEOB", cstr_date=stamp(20, 16), cstr_type2="CS_MSOA",
                     cstr_date2=stamp(4, 8))),
        [(4, 4)],
    ),
    **{
        name: (
            xer(activity(1, 2), activity(2, 1, status_code="TK_Active", act_start_date=stamp(1, 8)),
                links=[(1, 2, "FS", 0)], status=2, **setting),
            [(2, 3), days],
        )
        for name, setting, days in [
            ("retained logic", {"sched_retained_logic": "Y"}, (4, 4)),
            ("progress override", {"sched_retained_logic": "N", "sched_progress_override": "Y"},
             (2, 2)),
        ]
    },
    "GanttProject's nested links": (
        gan('''<task id="0" name="S" start="2027-03-01" duration="6">
                 <task id="1" name="a" start="2027-03-01" duration="2">
                   <depend id="2" type="2" difference="1" hardness="Strong"/></task>
                 <task id="2" name="b" start="2027-03-01" duration="3">
                   <depend id="3" type="1" difference="1" hardness="Strong"/></task></task>
               <task id="3" name="c" start="2027-03-01" duration="1"/>'''),
        [(1, 2), (4, 8), (5, 5)],
    ),
    "GanttProject's starts": (
        gan('''<task id="0" name="a" start="2027-03-01" duration="1">
                 <depend id="2" type="2"/><depend id="3" type="2"/></task>
               <task id="1" name="put there" start="2027-03-04" duration="1"/>
               <task id="2" name="off" start="2027-03-02" duration="1" thirdDate="2027-03-09"
                 thirdDate-constraint="0"/>
               <task id="3" name="on" start="2027-03-09" duration="1" thirdDate="2027-03-09"
                 thirdDate-constraint="1"/>'''),
        [(1, 1), (4, 4), (2, 2), (9, 9)],
    ),
    "GanttProject's days off": (
        gan('''<task id="0" name="a" start="2027-03-01" duration="3"/>
               <task id="1" name="b" start="2027-03-01" duration="1"/>''',
            '''<date year="" month="3" date="2" type="HOLIDAY"/>
               <date year="2027" month="3" date="3" type="NEUTRAL"/>''',
            '''<allocations><allocation task-id="1" resource-id="0" load="100"/></allocations>
               <vacations><vacation start="2027-03-01" end="2027-03-04" resourceid="0"/>
                 <vacation start="2027-03-04" end="2027-03-05" resourceid="0"/></vacations>'''),
        [(1, 4), (5, 5)],
    ),
}  # fmt: skip

# Each with what the warning must say, the tasks' names among it.
INEXACT = {
    "another calendar": (
        mspdi(task("a", 4), task("kiln", 3, [1], CalendarUID=2), task("b", 1, [2]),
              **with_second(days=WEEKDAYS)),
        [(1, 4), (5, 7), (8, 8)], "another calendar .*: '2 kiln'$",
    ),
    "a part-timer's long task": (
        mspdi(task("a", 6, needs=[1]), task("b", 1), **OWN_CALENDAR,
              **with_second(days=WEEKDAYS[:4])),
        [(1, 9), (1, 1)], "another calendar .*: '1 a'$",
    ),
    "a task that is too long for any gap between days off": (
        mspdi(task("long", 45, needs={1: 0.5}), task("short", 2, needs={1: 0.5}), task("c", 1),
              **OWN_CALENDAR, **with_second(base=1, off=range(2, 700, 56))),
        [(1, 65), (3, 4), (1, 1)], "another calendar .*: '1 long'$",
    ),
    "such a task that ignores them": (
        mspdi(task("long", 45, needs=[1], IgnoreResourceCalendar=1), **OWN_CALENDAR,
              **with_second(base=1, off=range(2, 700, 56))),
        [(1, 61)], "days off are NOT applied .*: '1 long'$",
    ),
    "an elapsed lag that levelling may move": (
        mspdi(task("a", 5, needs=[1]), task("b", 1, [link(1, "FS", 2, "ed")]),
              task("c", 1, needs=[1]), **ANN),
        [(1, 5), (10, 10), (8, 8)], "lags of '2' take more working time on some dates",
    ),
    "as late as possible": (
        mspdi(task("a", 3), task("b", 1, constraint=("ALAP", 1))),
        [(1, 3), (1, 1)], "as late as possible is planned as soon as possible: '2 b'$",
    ),
    "more than there is": (
        mspdi(task("a", 1, needs={1: 2}), task("b", 1, [1], needs=[1]), **ANN),
        [(1, 1), (2, 2)], "more of 'Ann' than there ever is .* REMAINS .*: '1 a'$",
    ),
    "a resource that is never there": (
        mspdi(task("a", 1, needs=[1]), resources=[resource("Ann", 0)]),
        [(1, 1)], "'Ann' are NOT applied, since they are never available",
    ),
    "a summary's resources": (
        mspdi(task("S", needs=[1]), task("a", 1, level=2), **ANN),
        [(1, 1)], "only spans others are NOT applied: '1 S'$",
    ),
    "a link to nothing": (
        mspdi(task("a", 1, [7])), [(1, 1)], "1 of the file's 1 links are NOT applied",
    ),
    "a duration that cannot be read": (
        mspdi(task("a", Duration="soon", dates=(1, 2))), [(1, 2)], "no readable duration .*'1 a'$",
    ),
    "a link from another project": (
        xer(activity(1, 1), activity(2, 4, 2, early_start_date=stamp(1, 8),
            early_end_date=stamp(4, 16), restart_date=stamp(1, 8), reend_date=stamp(4, 16)),
            links=[(2, 1, "FS", 0)]),
        [(5, 5)], "another project .*: 'A1 Task 1'$",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", EXACT)
def test_it_is_modelled_exactly(name, saved, cli):
    content, days = EXACT[name]
    solved = Solved(cli, saved(content), "--prove", 5)
    assert solved.days == days
    assert solved.record["optimal"]


@pytest.mark.parametrize("name", INEXACT)
def test_what_is_not_is_named_and_not_called_optimal(name, saved, cli):
    content, days, warning = INEXACT[name]
    options = ["--project", "P1"] if content.startswith("ERMHDR") else []
    solved = Solved(cli, saved(content), "--prove", 5, *options)
    assert solved.days == days
    assert re.search(warning, solved.said, re.MULTILINE), solved.said
    assert not solved.record["optimal"]
    assert "optimal" not in cli("solve", "plan.xml", "--prove", 5, *options).stdout


@pytest.mark.parametrize(
    ("days", "unit", "length"), [(2, "days", 2), (0.5, "hours", 4), (1 / 32, "minutes", 15)]
)
def test_the_unit_is_the_longest_that_keeps_times_whole(days, unit, length, saved):
    with pytest.warns(UserWarning, match="stores no dates"):
        instance = read(saved(mspdi(task("a", days))))
    assert (instance.unit, instance.durations.tolist()) == (unit, [length])


def test_a_capacity_replaces_the_availability(saved, cli):
    path = saved(mspdi(task("a", 1, needs=[1]), task("b", 1, needs=[1]), **ANN))
    assert Solved(cli, path, "--capacity", "ann=2").days == [(1, 1), (1, 1)]
    assert "but its resources are 'Ann'" in cli("solve", path, "--capacity", "Bo=2", code=2).stderr


def test_a_latest_date_that_cannot_be_kept(saved, cli):
    news = saved(mspdi(task("a", 3, Deadline=evening(2))))
    refused = cli("solve", news, code=1)
    assert "its deadline is 2 on 2027-03-02" in refused.stdout
    assert "--ignore-deadlines" in refused.stderr
    assert Solved(cli, news, "--ignore-deadlines").days == [(1, 3)]

    known = Solved(cli, saved(mspdi(task("a", 3, dates=(1, 3), Deadline=evening(2)))))
    assert "the file misses it too: '1 a'" in known.said


def test_the_whole_projects_deadline_is_compared(saved, cli):
    work = [task(name, 2, needs=[1], level=2) for name in "ab"]
    path = saved(mspdi(task("all", Deadline=evening(3)), *work, **ANN))
    assert "the project's deadline, 2027-03-03, is MISSED" in cli("solve", path).stdout
    assert "2027-03-03, is met" in cli("solve", path, "--ignore-resources").stdout


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({}, "for no reason that we can see.* MISREAD"),
        ({"LevelingDelay": 14400, "LevelingDelayFormat": 8}, "being delayed by the tool's own"),
        ({"constraint": ("ALAP", 1)}, "being scheduled as late as possible"),
    ],
)
def test_other_stored_dates_are_warned_of_where_they_begin(fields, reason, saved, cli):
    tasks = task("a", 1, dates=(2, 2), **fields), task("b", 1, [1], dates=(3, 3))
    said = Solved(cli, saved(mspdi(*tasks, task("c", 1, dates=(1, 1))))).said
    assert re.search(f"2 of 3 tasks get other dates .* begin at '1 a', {reason}", said)


def test_the_same_stored_dates_pass_in_silence(saved, cli):
    tasks = task("a", 2, needs=[1], dates=(1, 2)), task("b", 1, needs={1: 0.5}, dates=(1, 1))
    path = saved(mspdi(*tasks, **ANN))
    done = cli("solve", path)
    assert "Warning" not in done.stderr
    assert "finish: 2027-03-03, 1 working day after the file's own, 2027-03-02" in done.stdout
    assert "overloaded in the file: Ann (150% of 100%, first on 2027-03-01)" in done.stdout
    record = Solved(cli, path).record
    assert (record["stored_finish_date"], record["overloaded"]) == ("2027-03-02", ["Ann"])


def test_one_of_several_projects_is_chosen(saved, cli):
    path = saved(xer(activity(1, 1), activity(2, 2, project=2)), "two.xer")
    assert "choose one of 'P1', 'P2'" in cli("solve", path, code=2).stderr
    assert "only 'P1', 'P2'" in cli("solve", path, "--project", "P3", code=2).stderr
    for name in "p2", "Project 2", "2":
        assert Solved(cli, path, "--project", name).days == [(1, 2)]
