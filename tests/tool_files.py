"""Writes small files in the manner of Microsoft Project, Primavera P6 and GanttProject.

Projects start on Monday, 1 March 2027, and a date is a day of that month: 3.5 is noon on the 3rd.
"""

import csv
import json
from datetime import date, datetime, timedelta
from pathlib import Path
from xml.sax.saxutils import escape

from gpu_rcpsp.formats.native.mpxj.java import items, library

LINK_TYPES = {"FF": 0, "FS": 1, "SF": 2, "SS": 3}
CONSTRAINTS = {"ALAP": 1, "MSO": 2, "MFO": 3, "SNET": 4, "SNLT": 5, "FNET": 6, "FNLT": 7}
# For each unit of a lag: its code, and what the file stores for one of it.
LAG_UNITS = {
    "d": (7, 4800), "ed": (8, 14400), "h": (5, 600), "eh": (6, 600), "%": (19, 1), "e%": (20, 1),
}  # fmt: skip
WEEKDAYS = "mon", "tue", "wed", "thu", "fri", "sat", "sun"
OFFICE_HOURS = (8, 12), (13, 17)


def at(day, hour):
    return datetime(2027, 2, 28, hour) + timedelta(int(day))


def morning(day):
    return at(day, 13 if day % 1 else 8).isoformat()


def evening(day):
    return at(day, 12 if day % 1 else 17).isoformat()


def elements(**values):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items() if value is not None)


def hours(count):
    return f"PT{int(count)}H{round(count % 1 * 60)}M0S"


def link(before, kind="FS", lag=0, unit="d"):
    code, size = LAG_UNITS[unit]
    fields = elements(
        PredecessorUID=before, Type=LINK_TYPES[kind], LinkLag=round(lag * size), LagFormat=code
    )
    return elements(PredecessorLink=fields)


def task(name, days=0, after=(), needs=(), level=1, constraint=None, dates=None, **fields):
    """`after` are rows from 1, or `link`s. `needs` are resources from 1, or those with units."""
    if constraint:
        kind, day = constraint
        moment = (evening if "F" in kind else morning)(day)
        fields |= {"ConstraintType": CONSTRAINTS[kind], "ConstraintDate": moment}
    if dates:
        fields |= {"Start": morning(dates[0]), "Finish": evening(dates[1])}
    usual = {
        "Name": escape(name), "OutlineLevel": level, "Duration": hours(8 * days),
        "DurationFormat": 7, "Milestone": int(not days and "Duration" not in fields),
    }  # fmt: skip
    links = "".join(link(own) if isinstance(own, int) else own for own in after)
    return usual | fields, links, needs if isinstance(needs, dict) else dict.fromkeys(needs, 1)


def elapsed(days):
    return {"Duration": hours(24 * days), "DurationFormat": 8}


def calendar(uid, days=WEEKDAYS[:5], shifts=OFFICE_HOURS, off=(), base=None):
    """`off` are days, or the first and the last of several. One with a `base` has its week."""
    times = "".join(
        elements(WorkingTime=elements(FromTime=f"{begin:02}:00:00", ToTime=f"{end:02}:00:00"))
        for begin, end in shifts
    )
    week = "".join(
        elements(
            WeekDay=elements(
                DayType=(number + 1) % 7 + 1,
                DayWorking=int(name in days),
                WorkingTimes=times if name in days else None,
            )
        )
        for number, name in enumerate(() if base else WEEKDAYS)
    )
    for own in off:
        first, last = own if isinstance(own, tuple) else (own, own)
        period = elements(FromDate=at(first, 0).isoformat(), ToDate=at(last, 23).isoformat())
        week += elements(WeekDay=elements(DayType=0, DayWorking=0, TimePeriod=period))
    head = elements(UID=uid, Name=f"C{uid}", IsBaseCalendar=int(not base), BaseCalendarUID=base)
    return elements(Calendar=head + elements(WeekDays=week))


def resource(name, units=1, periods=(), **fields):
    """Each of the `periods` is a first day, a last day and the units."""
    listed = "".join(
        elements(
            AvailabilityPeriod=elements(
                AvailableFrom=at(first, 0).isoformat(),
                AvailableTo=(at(last, 23) + timedelta(minutes=59)).isoformat(),
                AvailableUnits=own,
            )
        )
        for first, last, own in periods
    )
    usual = {"Name": escape(name), "Type": 1, "MaxUnits": units}
    return usual | fields | {"AvailabilityPeriods": listed or None}


def mspdi(*tasks, resources=(), calendars=(), **properties):
    """Calendar 1 is the project's."""
    rows = []
    assignments = []
    for uid, (fields, links, needs) in enumerate(tasks, 1):
        rows.append(elements(Task=elements(UID=uid, ID=uid, **fields) + links))
        for number, units in needs.items():
            own = elements(UID=len(assignments) + 1, TaskUID=uid, ResourceUID=number, Units=units)
            assignments.append(elements(Assignment=own))
    resources = [resource(own) if isinstance(own, str) else own for own in resources]
    people = [
        elements(Resource=elements(UID=uid, ID=uid, **own)) for uid, own in enumerate(resources, 1)
    ]
    usual = {"StartDate": morning(1), "CalendarUID": 1, "SplitsInProgressTasks": 1}
    body = elements(
        **usual | properties,
        Calendars="\n".join(calendars or [calendar(1)]),
        Tasks="\n".join(rows),
        Resources="\n".join(people),
        Assignments="\n".join(assignments),
    )
    declaration = '<?xml version="1.0" encoding="UTF-8"?>'
    return (
        f'{declaration}\n<Project xmlns="http://schemas.microsoft.com/project">{body}</Project>\n'
    )


def stamp(day, hour):
    return f"{at(day, hour):%Y-%m-%d %H:%M}"


def activity(number, days, project=1, **fields):
    return {
        "task_id": number, "proj_id": project, "wbs_id": 900 + project, "clndr_id": 1,
        "task_type": "TT_Task", "duration_type": "DT_FixedDUR2", "status_code": "TK_NotStart",
        "complete_pct_type": "CP_Drtn", "task_code": f"A{number}", "task_name": f"Task {number}",
        "target_drtn_hr_cnt": 8 * days, "remain_drtn_hr_cnt": 8 * days,
    } | fields  # fmt: skip


def xer(*activities, links=(), needs=(), status=1, **settings):
    """Links are (before, after, type, hours). Calendar 1 has five days, and 2 has seven."""

    def week(days):
        shift = "(0||0(s|08:00|f|16:00)())"
        listed = "".join(f"(0||{day}()({shift if day in days else ''}))" for day in range(1, 8))
        return f"(0||CalendarData()((0||DaysOfWeek()({listed}))(0||Exceptions()())))"

    project_of = {own["task_id"]: own["proj_id"] for own in activities}
    projects = sorted(set(project_of.values()))
    tables = {
        "PROJECT": [
            {"proj_id": p, "proj_short_name": f"P{p}", "clndr_id": 1, "export_flag": "Y",
             "plan_start_date": stamp(1, 8), "last_recalc_date": stamp(status, 8)}
            for p in projects
        ],
        "CALENDAR": [
            {"clndr_id": uid, "clndr_name": f"C{uid}", "clndr_type": "CA_Base", "day_hr_cnt": 8,
             "default_flag": "Y" if uid == 1 else "N", "clndr_data": week(days)}
            for uid, days in [(1, range(2, 7)), (2, range(1, 8))]
        ],
        "SCHEDOPTIONS": [{"schedoptions_id": p, "proj_id": p} | settings for p in projects],
        "PROJWBS": [
            {"wbs_id": 900 + p, "proj_id": p, "proj_node_flag": "Y", "seq_num": p,
             "wbs_short_name": f"P{p}", "wbs_name": f"Project {p}"}
            for p in projects
        ],
        "RSRC": [{"rsrc_id": 1, "clndr_id": 1, "rsrc_name": "Crane", "rsrc_type": "RT_Equip"}],
        "RSRCRATE": [
            {"rsrc_rate_id": 1, "rsrc_id": 1, "max_qty_per_hr": 1, "start_date": "2000-01-01 00:00"}
        ],
        "TASK": activities,
        "TASKPRED": [
            {"task_pred_id": i, "task_id": b, "pred_task_id": a, "proj_id": project_of[b],
             "pred_proj_id": project_of.get(a, 99), "pred_type": f"PR_{kind}", "lag_hr_cnt": lag}
            for i, (a, b, kind, lag) in enumerate(links, 1)
        ],
        "TASKRSRC": [
            {"taskrsrc_id": i, "task_id": j, "proj_id": project_of[j], "rsrc_id": 1,
             "target_qty_per_hr": 1, "remain_qty_per_hr": 1}
            for i, j in enumerate(needs, 1)
        ],
    }  # fmt: skip
    lines = ["ERMHDR\t20.12\t2027-03-01\tProject\tadmin\tadmin\tdb\tProject Management\tUSD"]
    for name, rows in tables.items():
        columns = list(dict.fromkeys(column for row in rows for column in row))
        lines += [f"%T\t{name}", "\t".join(["%F", *columns])] if rows else []
        lines += ["\t".join(["%R", *(str(row.get(own, "")) for own in columns)]) for row in rows]
    return "\r\n".join([*lines, "%E", ""])


def gan(tasks, dates="", rest=""):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<project name="" company="" webLink="" view-date="2027-03-01" version="3.3" locale="en">
<calendars><day-types><default-week id="1" name="default" sun="1" mon="0" tue="0" wed="0" thu="0"
 fri="0" sat="1"/></day-types>{dates}</calendars>
<tasks><taskproperties/>{tasks}</tasks>
<resources><resource id="0" name="Ann"/></resources>{rest}
</project>
"""


class Solved:
    """What `solve` says of a file. `days` has the first and last day in March of each activity."""

    def __init__(self, cli, path, *options):
        done = cli("solve", path, "--schedules", 2000, "--json", "--out", "out.csv", *options)
        self.record = json.loads(done.stdout)
        self.said = done.stderr
        with Path("out.csv").open(encoding="utf-8-sig") as stream:
            self.rows = list(csv.DictReader(stream))

    @property
    def days(self):
        def in_march(text):
            return (date.fromisoformat(text) - date(2027, 2, 28)).days

        return [(in_march(row["start_date"]), in_march(row["finish_date"])) for row in self.rows]


def opened(path):
    """By MPXJ alone."""
    return library("reader.UniversalProjectReader")().read(str(path))


def work_of(project):
    return [own for own in items(project.getTasks()) if own.getActive() and not own.getSummary()]


def moved_by_recalculating(project):
    """The tasks to which MPXJ's copy of Microsoft Project's calculation gives other dates."""
    before = {own: (own.getStart(), own.getFinish()) for own in work_of(project)}
    start = project.getProjectProperties().getStartDate()
    library("cpm.MicrosoftScheduler")().schedule(project, start)

    def differ(task, first, second):
        early, late = sorted([first, second])
        work = task.getEffectiveCalendar().getWork(early, late, library("TimeUnit").MINUTES)
        return work.getDuration() > 0

    return [
        str(own.getName())
        for own, (start, finish) in before.items()
        if differ(own, start, own.getStart()) or differ(own, finish, own.getFinish())
    ]
