"""What a release offered keeps working, and the tree keeps its shape."""

import json
import subprocess
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pytest

import gpu_rcpsp
from gpu_rcpsp.search.built_in.options import option
from gpu_rcpsp.search.ga_rkv import GaRkv
from gpu_rcpsp.search.settings import ALGORITHMS
from helpers import HOUSE, ROOT
from surface import surface

RELEASED = json.loads(Path(__file__).with_name("surface_c6e3c40.json").read_text())


def test_release_c6e3c40s_names_arguments_and_flags_remain():
    now = surface()
    assert set(RELEASED) - set(now) == set()
    for name, parameters in RELEASED.items():
        positional = [p for p in parameters if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name
        assert all(parameter in now[name] for parameter in parameters), name
        assert all(default for *_, default in (p for p in now[name] if p not in parameters)), name


def test_a_new_option_at_its_default_keeps_a_runs_identity(tmp_path, monkeypatch):
    @dataclass(frozen=True)
    class Extended(GaRkv):
        novelty: int = option(0, int, "")

    def sweep(**options):
        tally = gpu_rcpsp.run_sweep(
            HOUSE, tmp_path / "runs.db", algorithm="ga-rkv", schedules=9, backend="cpu", **options
        )
        assert isinstance(tally, gpu_rcpsp.Tally)
        return tally.completed, tally.resumed

    assert sweep() == (1, 0)
    monkeypatch.setitem(ALGORITHMS, "ga-rkv", Extended)
    assert sweep() == (0, 1)
    assert sweep(novelty=[0, 1]) == (1, 1)


def test_no_folder_has_more_than_14_source_files():
    listed = subprocess.run(["git", "ls-files"], cwd=ROOT, capture_output=True, text=True).stdout
    if not listed:
        pytest.skip("this is no git checkout")
    sources = {".py", ".pyi", ".h", ".c", ".cpp", ".cu", ".js", ""}
    counts = Counter(file.parent for file in map(Path, listed.split()) if file.suffix in sources)
    assert [folder for folder, count in counts.items() if count > 14] == []
