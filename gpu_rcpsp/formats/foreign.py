"""Formats that we do not read, told by their first bytes, so that they are refused by name."""

import re

from .native.kinds import format_named

_SHEET = "save it as .xlsx or CSV"
_TABLE = "write it as a CSV table"
_FIELDS = "; we need a table of ids, durations, predecessors and resources"

# A pattern for the head of the text, extensions, the format's name, and what to do.
_FORMATS = [
    ("", ".xlsb", "binary Excel (.xlsb)", _SHEET),
    (
        r"\A\ufffd+\x11[\ufffd\u0871]+\x1a",
        "",
        "binary Office (.mpp or .xls, if that is damaged or encrypted)",
        f"in Excel, {_SHEET}",
    ),
    (r"\A%PDF", "", "PDF", _TABLE),
    (
        r"(?i)\A[^\n]*\n?.{0,400}number of skills",
        ".def .msrcp",
        "multi-skill (iMOPSE or MSLIB)",
        _TABLE,
    ),
    ("", ".rcmp", "multi-project (MPLIB)", _TABLE),
    (r"\A\s*<(\?xml|[A-Za-z!])", "", "XML or HTML", _TABLE),
    (r"\A\s*(\{\s*\"|\[\s*[{\[\d\"])", "", "JSON", _TABLE),
]


def refusal(head: str, suffix: str) -> str | None:
    """The first format that the content or the extension tells. The vaguest come last."""
    named = format_named(suffix)
    if named:
        return f"it is named like a {named.name} file, but does not begin like one: it is damaged"
    for pattern, suffixes, name, advice in _FORMATS:
        if suffix in suffixes.split() or (pattern and re.search(pattern, head, re.DOTALL)):
            return f"{name} files are not read: to export a table, {advice}{_FIELDS}"
    return None
