"""A written file is read back by MPXJ alone, and recalculated by its Microsoft scheduler."""

import random
import re

import pytest

from tool_files import (
    Solved,
    activity,
    calendar,
    evening,
    gan,
    hours,
    items,
    link,
    morning,
    moved_by_recalculating,
    mspdi,
    opened,
    resource,
    task,
    work_of,
    xer,
)  # fmt: skip

pytestmark = pytest.mark.usefixtures("java")


def level(cli, path, *options):
    """The schedule, and the project that was written for it."""
    solved = Solved(cli, path, *options)
    cli("solve", path, "--schedules", 2000, "--out", "levelled.xml", *options)
    return solved, opened(path.with_name("levelled.xml"))


def random_project(seed):
    rng = random.Random(seed)
    tasks = []
    for row in range(1, 13):
        before = rng.sample(range(1, row), min(row - 1, rng.randint(0, 2)))
        links = [
            link(own, rng.choice(["FS", "FS", "SS", "FF"]), rng.choice([0, 0, 1, 2.5]))
            for own in before
        ]
        if before and seed % 2:
            links[0] = link(before[0], "FS", rng.randint(1, 4), "ed")
        needs = {k: rng.choice([0.5, 1]) for k in rng.sample([1, 2, 3], rng.randint(0, 2))}
        constraint = ("SNET", rng.choice([3, 9, 16])) if rng.random() < 0.2 else None
        tasks.append(task(f"t{row}", rng.choice([0, 0.5, 1, 2, 3]), links, needs, 1, constraint))
    people = ["Ann", resource("Bo", CalendarUID=2), resource("Crew", 2)]
    calendars = [calendar(1, off=[10, 22]), calendar(2, base=1, off=[(4, 5), 17])]
    return mspdi(*tasks, resources=people, calendars=calendars)


@pytest.mark.parametrize("seed", range(12))
def test_the_tool_keeps_our_dates(seed, saved, cli):
    solved, project = level(cli, saved(random_project(seed)))
    written = [(str(own.getStart())[:10], str(own.getFinish())[:10]) for own in work_of(project)]
    assert written == [(row["start_date"], row["finish_date"]) for row in solved.rows]
    assert moved_by_recalculating(project) == []

    again = Solved(cli, "levelled.xml", "--ignore-resources")
    assert "other dates" not in again.said
    assert (again.days, again.record["overloaded"]) == (solved.days, [])


def test_only_what_levelling_delays_is_held_and_the_rest_is_kept(saved, cli):
    baseline = "<Number>0</Number><Start>2027-02-01T08:00:00</Start>"
    content = mspdi(
        task("S & <T>"),
        task("a", 2, needs=[1], level=2, Notes="Mind the gate", Cost=12300, Baseline=baseline),
        task("b", 1, needs=[1], level=2, constraint=("FNLT", 12), LevelingDelay=600),
        task("c", 5, [2]),
        task("d", 1, [3]),
        task("off", 1, Active=0),
        resources=[resource("Ann", EmailAddress="ann@example.org")],
        Title="Gate",
    )
    path = saved(content)
    _, project = level(cli, path)
    summary, a, b, c, d, off = items(project.getTasks())
    held = [own for own in (a, b, c, d) if str(own.getConstraintType()) == "START_NO_EARLIER_THAN"]
    assert held == [b]
    assert (str(b.getDeadline()), b.getLevelingDelay()) == (evening(12)[:16], None)
    assert (summary.getName(), str(summary.getFinish())) == ("S & <T>", evening(3)[:16])
    assert str(b.getResourceAssignments()[0].getStart()) == morning(3)[:16]
    assert (a.getNotes(), a.getCost(), str(a.getBaselineStart())) == (
        "Mind the gate",
        123,
        "2027-02-01T08:00",
    )
    assert not off.getActive()
    assert project.getResources()[0].getEmailAddress() == "ann@example.org"
    assert project.getProjectProperties().getProjectTitle() == "Gate"
    assert path.read_text() == content


def test_a_persons_days_off_move_nothing_when_the_tool_recalculates(saved, cli):
    people = ["Ann", resource("Bo", CalendarUID=2)]
    calendars = [calendar(1), calendar(2, base=1, off=[(4, 5)])]
    tasks = task("a", 7), task("b", 2, [link(1, "FF")], [1, 2])
    tasks += (task("milestone", 0, [link(1, "SS", 4)], [2]),)
    solved, project = level(cli, saved(mspdi(*tasks, resources=people, calendars=calendars)))
    assert solved.days == [(1, 9), (8, 9), (4, 4)]
    assert moved_by_recalculating(project) == []


def test_a_lead_draws_no_task_to_before_the_start(saved, cli):
    solved, project = level(cli, saved(mspdi(task("a", 1), task("b", 1, [link(1, "FS", -3)]))))
    assert solved.days == [(1, 1), (1, 1)]
    assert moved_by_recalculating(project) == []


def test_work_under_way_stops_and_resumes(saved, cli):
    begun = {"ActualStart": morning(1), "RemainingDuration": hours(16)}
    content = mspdi(task("a", 4, **begun), task("b", 1, [1]), StatusDate=evening(8))
    solved, project = level(cli, saved(content))
    a, _ = work_of(project)
    dates = a.getActualStart(), a.getStop(), a.getResume(), a.getFinish()
    assert [f"{own}:00" for own in dates] == [morning(1), evening(2), morning(9), evening(10)]
    assert Solved(cli, "levelled.xml").days == solved.days == [(9, 10), (11, 11)]
    assert moved_by_recalculating(project) == ["a"]  # MPXJ's scheduler knows no splits.


def test_a_task_scheduled_by_hand_is_moved_and_stays_so(saved, cli):
    tasks = [task(name, 2, needs=[1], dates=(1, 2), Manual=1) for name in "ab"]
    solved, project = level(cli, saved(mspdi(*tasks, resources=["Ann"])))
    assert "may delay the tasks scheduled by hand: '1 a', '2 b'" in solved.said
    assert sorted(str(own.getStart())[:10] for own in work_of(project)) == [
        "2027-03-01",
        "2027-03-03",
    ]
    assert {str(own.getTaskMode()) for own in work_of(project)} == {"MANUALLY_SCHEDULED"}


def test_primaveras_project_is_translated(saved, cli):
    content = xer(
        activity(1, 5), activity(2, 1), activity(3, 2), activity(4, 30, task_type="TT_LOE"),
        activity(5, 3, clndr_id=2),
        links=[(1, 2, "FS", 48), (4, 2, "FF", 0), (3, 5, "FS", 0)], needs=[1, 3],
        sched_calendar_on_relationship_lag="rcal_24Hour",
    )  # fmt: skip
    solved, project = level(cli, saved(content, "plan.xer"))
    assert [own.getFieldByAlias("Activity ID") for own in work_of(project)] == [
        "A1",
        "A2",
        "A3",
        "A5",
    ]
    assert moved_by_recalculating(project) == []
    assert Solved(cli, "levelled.xml", "--ignore-resources").days == solved.days


def test_ganttprojects_loads_do_not_lengthen_tasks(saved, cli):
    tasks = "".join(f'<task id="{i}" name="t" start="2027-03-01" duration="2"/>' for i in range(2))
    loads = "".join(f'<allocation task-id="{i}" resource-id="0" load="60"/>' for i in range(2))
    solved, project = level(cli, saved(gan(tasks, rest=f"<allocations>{loads}</allocations>")))
    assert sorted(solved.days) == [(1, 2), (3, 4)]
    assert [own.getWork().getDuration() for own in items(project.getResourceAssignments())] == [
        9.6
    ] * 2
    assert moved_by_recalculating(project) == []


def test_the_input_is_never_overwritten(saved, cli):
    content = mspdi(task("a", 1))
    path = saved(content)
    path.with_name("alias.xml").symlink_to(path)
    for out in "plan.xml", "./alias.xml":
        assert "would be overwritten" in cli("solve", path, "--out", out, code=2).stderr
    assert path.read_text() == content


def test_a_name_promises_no_other_format(saved, table, cli):
    said = cli("solve", saved(mspdi(task("a", 1))), "--out", "new.mpp", code=2).stderr
    assert re.search(r"\(.mpp\) files are not written: name it .xml", said)
    assert "will be JSON" in cli("solve", table("id,duration / a,1"), "--out", "new.xml").stderr
