"""The rules of CONTRIBUTING.md that no linter checks."""

import ast

import pytest

from helpers import ROOT

SOURCES = sorted((ROOT / "gpu_rcpsp").rglob("*.py"))


def is_nested_assignment(node):
    is_chained = isinstance(node, ast.Assign) and len(node.targets) > 1
    return is_chained or isinstance(node, ast.NamedExpr)


def is_flag_as_number(node):
    if not isinstance(node, ast.BinOp) or not isinstance(node.op, ast.Add | ast.Sub | ast.Mult):
        return False
    return any(
        isinstance(side, ast.Compare) or ast.unparse(side).startswith(("not ", "bool("))
        for side in (node.left, node.right)
    )


def is_any(node):
    return isinstance(node, ast.Name) and node.id == "Any"


@pytest.mark.parametrize(
    ("breaks_rule", "example", "exempt"),
    [
        (is_nested_assignment, "print(a := 1)", None),
        (is_flag_as_number, "n * (modes is None)", None),
        (is_any, "rows: Any", "boundaries.py"),
    ],
)
def test_the_package_keeps_the_rule(breaks_rule, example, exempt):
    assert SOURCES and any(map(breaks_rule, ast.walk(ast.parse(example))))
    faults = [
        f"{file.relative_to(ROOT)}:{node.lineno}"
        for file in SOURCES
        for node in ast.walk(ast.parse(file.read_text()))
        if file.name != exempt and breaks_rule(node)
    ]
    assert faults == []
