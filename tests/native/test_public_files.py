"""Files that the tools themselves saved, with the dates that they worked out."""

import pytest

from tool_files import Solved, moved_by_recalculating, opened, work_of

pytestmark = pytest.mark.usefixtures("java")

# The activities, the links and the stored finish.
WITHOUT_PROGRESS = {
    "sample.xer": (25, 40, "2022-02-21"),
    "commercial_construction.mpp": (126, 176, "2001-04-26"),
    "new_product.xml": (36, 37, "2001-05-23"),
    "relations.xml": (5, 4, "2006-09-25"),
    "task_links.xml": (16, 8, "2016-02-23"),
}
OTHERS = [
    ["all_day_calendar.xer"], ["percent_complete.xer"], ["predecessor_calendar.xer"],
    ["predecessor_calendar.xml"], ["house_building.gan"],
    *(["several_projects.xer", "--project", f"OZB-{own}"] for own in (13, 14, "14 2nd Update", 20)),
]  # fmt: skip


@pytest.mark.parametrize("name", WITHOUT_PROGRESS)
def test_the_links_alone_give_the_stored_dates(name, data, cli):
    activities, links, finish = WITHOUT_PROGRESS[name]
    path = data / "native" / name
    solved = Solved(cli, path, "--ignore-resources")
    assert f"read: {activities} activities, {links} links" in solved.said
    assert "Warning" not in solved.said
    assert solved.record["finish_date"] == finish
    stored = [own.getEarlyStart() or own.getStart() for own in work_of(opened(path))]
    assert [row["start_date"] for row in solved.rows] == [str(own)[:10] for own in stored]


@pytest.mark.parametrize("arguments", OTHERS, ids=" ".join)
def test_so_they_do_with_progress_and_several_calendars(arguments, data, cli):
    name, *options = arguments
    solved = Solved(cli, data / "native" / name, "--ignore-resources", *options)
    assert "other dates" not in solved.said and "stores no dates" not in solved.said


def test_no_nested_link_is_lost(data, cli):
    said = Solved(cli, data / "native" / "house_building.gan").said
    assert "17 links" in said and "NOT" not in said


@pytest.mark.parametrize("name", [*WITHOUT_PROGRESS, "house_building.gan"])
def test_a_levelled_file_keeps_its_dates(name, data, cli, tmp_path):
    solved = Solved(cli, data / "native" / name)
    cli("solve", data / "native" / name, "--schedules", 2000, "--out", "levelled.xml")
    assert moved_by_recalculating(opened(tmp_path / "levelled.xml")) == []
    again = Solved(cli, "levelled.xml", "--ignore-resources")
    assert (again.days, again.record["overloaded"]) == (solved.days, [])
