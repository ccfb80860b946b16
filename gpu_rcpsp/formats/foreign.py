"""Formats that we do not read, told by their first bytes, so that they are refused by name."""

import re

_PROJECT = "in Microsoft Project, choose File > Save As > CSV or Excel Workbook"
_LIBRE = "in ProjectLibre, copy the task table into a spreadsheet, and save that as CSV"
_PRIMAVERA = "in Primavera P6, choose File > Export > Spreadsheet, with the Predecessor Details"
_SHEET = "save it as .xlsx or CSV"
_TABLE = "write it as a CSV table"
_FIELDS = "; we need a table of ids, durations, predecessors and resources"

# A pattern for the head of the text, extensions, the format's name, and what to do.
_FORMATS = [
    (r"schemas\.microsoft\.com/project", "", "Microsoft Project XML (MSPDI)", _PROJECT),
    (r"\AERMHDR", ".xer", "Primavera XER", _PRIMAVERA),
    (r"<APIBusinessObjects|xmlns\.oracle\.com/Primavera", "", "Primavera XML (PMXML)", _PRIMAVERA),
    (r"\AMPX[,;]", ".mpx", "Microsoft Project Exchange (MPX)", _PROJECT),
    (
        r"<project\b[^>]*\b(view-date|webLink|gantt-divider)",
        ".gan",
        "GanttProject (.gan)",
        "in GanttProject, choose Project > Export > CSV",
    ),
    (r"com\.proj(ectlibre|ity)", ".pod", "ProjectLibre (.pod)", _LIBRE),
    (r"<project\b[^>]*mrproject", ".planner", "Planner", _TABLE),
    ("", ".mpp .mpt", "Microsoft Project (.mpp)", _PROJECT),
    ("", ".xlsb", "binary Excel (.xlsb)", _SHEET),
    (
        r"\A\ufffd+\x11[\ufffd\u0871]+\x1a",
        "",
        "binary Office (.mpp or .xls, if that is damaged or encrypted)",
        f"{_PROJECT}; in Excel, {_SHEET}",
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
    for pattern, suffixes, name, advice in _FORMATS:
        if suffix in suffixes.split() or (pattern and re.search(pattern, head, re.DOTALL)):
            return f"{name} files are not read: to export a table, {advice}{_FIELDS}"
    return None
