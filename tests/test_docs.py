"""Runs each page's `sh` and `python` blocks in order, checks their output and follows links."""

import re
import shlex
import shutil
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import pytest

from gpu_rcpsp import read, solve
from helpers import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
# Seconds, in a sentence or in a table's last column, and the backend.
DEPENDS_ON_THE_MACHINE = re.compile(r"\d+\.\d\d s\b| +\d+\.\d{3}$|\b(on|uses) (cpu|cuda)\b", re.M)


def blocks(page):
    fenced = r"^```(sh|python|csv|output)\n(.*?)^```"
    return re.findall(fenced, page.read_text(), re.DOTALL | re.MULTILINE)


def run_commands(code, cli):
    """Returns what the last one printed."""
    printed = ""
    for line in code.splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program in ("gpu-rcpsp", "scripts/run", "scripts/test")
        if program != "scripts/test":
            printed = cli(*arguments).stdout
    return printed


def is_shown_by(printed, shown):
    """A line of three dots stands for any lines."""
    pieces = DEPENDS_ON_THE_MACHINE.sub("", shown).split("...\n")
    pattern = ".*".join(map(re.escape, pieces))
    return re.fullmatch(pattern, DEPENDS_ON_THE_MACHINE.sub("", printed), re.DOTALL)


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_examples(page, cli, request):
    if page.name == "planning-tools.md":
        request.getfixturevalue("java")
        shutil.copytree(ROOT / "docs", "docs")
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for language, code in blocks(page):
        if language == "python":
            with redirect_stdout(StringIO()) as stream:
                exec(compile(code, page, "exec"), names)
            printed = stream.getvalue()
        elif language == "sh":
            printed = run_commands(code, cli)
        elif language == "csv":
            Path("table.csv").write_text(code)
            assert solve(read("table.csv"), schedules=50).makespan > 0
        else:
            assert is_shown_by(printed, code), printed


def test_the_paths_in_contributing_exist():
    text = (ROOT / "CONTRIBUTING.md").read_text()
    paths = re.findall(r"`((?:gpu_rcpsp|kernels|scripts|tests)/[^` ]*)`", text)
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
