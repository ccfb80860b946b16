"""Each stated limit holds exactly, and is refused by its own name."""

import runpy

import pytest

from gpu_rcpsp import Instance, InstanceError, Mode, read
from gpu_rcpsp.formats import psplib
from gpu_rcpsp.model import limits
from helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BENCH = runpy.run_path(str(ROOT / "scripts/bench_limits.py"))


@pytest.mark.parametrize("case", BENCH["CASES"], ids=lambda case: case.name)
def test_a_table(case, tmp_path, monkeypatch):
    if case.name == "links":  # A million take long to read.
        monkeypatch.setattr(limits, "MAX_ARCS", 5000)
    read(BENCH["write"](case, 0, tmp_path / "at.csv"))
    with pytest.raises(InstanceError, match=f"{case.said}.* limit|limit.* {case.said}"):
        read(BENCH["write"](case, 1, tmp_path / "past.csv"))


def test_the_dummies_links_do_not_count(tmp_path, monkeypatch):
    for links in 2, 3:
        chain = Instance([1] * 6, precedences=[(j, j + 1) for j in range(links)])
        (tmp_path / f"{links}.sm").write_text(psplib.write(chain))
    monkeypatch.setattr(limits, "MAX_ARCS", 2)
    assert len(read(tmp_path / "2.sm").precedences) == 2
    with pytest.raises(InstanceError, match="links exceed"):
        read(tmp_path / "3.sm")


def test_the_dummies_are_allowed_beside_the_activities(tmp_path, monkeypatch):
    for count in 3, 4:
        (tmp_path / f"{count}.sm").write_text(psplib.write(Instance([1] * count)))
    monkeypatch.setattr(limits, "MAX_ACTIVITIES", 3)
    assert len(read(tmp_path / "3.sm")) == 3
    with pytest.raises(InstanceError, match="6 activities exceed the limit of 3 and 2 dummy jobs"):
        read(tmp_path / "4.sm")


def test_budgets_do_not_count_as_resources(tmp_path):
    widest = Instance.from_modes([[Mode(1, [1] * 256, [1] * 32)]], [1] * 256, [1] * 32)
    (tmp_path / "widest.mm").write_text(psplib.write(widest))
    assert len(read(tmp_path / "widest.mm").budgets) == 32
