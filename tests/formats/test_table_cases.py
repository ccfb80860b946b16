"""The tables in tests/cases/tables, each against its entry in expected.json."""

import json
import re

import pytest

from helpers import CASES

EXPECTED = json.loads((CASES / "tables/expected.json").read_text())
REFUSED = {
    "link_to_own_parent.csv": "row 3: the summary row '1' is linked with its own member '2'",
    "other_minizinc_model.dzn": "MiniZinc data for the multi-mode RCPSP",
}


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - REFUSED.keys()))
def test_it_is_solved(name, cli):
    expected = EXPECTED[name]
    done = cli("solve", CASES / "tables" / name, "--json", *expected.get("args", []))
    result = json.loads(done.stdout)
    assert len(result["starts"]) == expected["activities"]
    assert f"read: {expected['activities']} activities" in done.stderr
    assert result["critical_path"] == expected["critical_path"]
    assert result["makespan"] == expected["optimal_makespan"]


@pytest.mark.parametrize("name", REFUSED)
def test_it_is_refused_by_cause(name, cli):
    said = cli("solve", CASES / "tables" / name, *EXPECTED[name].get("args", []), code=2).stderr
    assert re.search(REFUSED[name], said)
