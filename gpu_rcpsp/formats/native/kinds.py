"""The planning tools' formats, told by their first bytes, so that Java starts for no other file."""

import re
from typing import NamedTuple

_XML = r"\A\s*<.*?"  # An XML file's root may follow a declaration and comments.
_OFFICE = rb"\A\xd0\xcf\x11\xe0"
_SQLITE = rb"\ASQLite format"
_ACCESS = rb"\A\x00\x01\x00\x00Standard Jet DB"


class Format(NamedTuple):
    name: str
    # A format of text has a pattern of text, and is recoded for MPXJ. The others have one of bytes.
    pattern: str | bytes
    suffixes: str
    needs_suffix: bool = False  # since other files begin in the same way
    reader: str = "reader.UniversalProjectReader"  # MPXJ's class
    link_mark: str = ""  # stands once for each link, so that those that MPXJ drops are noticed
    ending: str = ""  # without which MPXJ would read a part of the file as the whole


MPP = Format("Microsoft Project (.mpp)", _OFFICE, ".mpp .mpt", needs_suffix=True)
GANTTPROJECT = Format(
    "GanttProject (.gan)",
    _XML + r"(?<=<)project\b[^>]*\b(view-date|webLink|gantt-divider)",
    ".gan",
    reader="ganttproject.GanttProjectReader",
    link_mark=r"<depend\s",
)
PROJECTLIBRE = Format(
    "ProjectLibre (.pod)", rb"\A\xac\xed\x00\x05.*com\.proj(ectlibre|ity)", ".pod"
)
_FORMATS = [
    MPP,
    GANTTPROJECT,
    PROJECTLIBRE,
    Format(
        "Microsoft Project XML (MSPDI)",
        _XML
        + r"(?<=<)(\w+:)?Project\b([^>]*schemas\.microsoft\.com/project|.{0,500}<SaveVersion>)",
        "",
        reader="mspdi.MSPDIReader",
        link_mark=r"<PredecessorLink>",
    ),
    Format(
        "Primavera XER",
        r"\A\s*ERMHDR",
        ".xer",
        reader="primavera.PrimaveraXERFileReader",
        link_mark=r"\tPR_(FS|SS|FF|SF)\b",
        ending="%E",
    ),
    Format(
        "Primavera XML (PMXML)",
        _XML + r"(?<=<)(API)?BusinessObjects\b",
        "",
        reader="primavera.PrimaveraPMFileReader",
        link_mark=r"<Relationship>",
    ),
    Format(
        "Planner",
        _XML + r"(?<=<)project\b[^>]*mrproject",
        ".planner",
        reader="planner.PlannerReader",
        link_mark=r"<predecessor\s",
    ),
    Format("Microsoft Project Exchange (MPX)", rb"\AMPX[,;]", ".mpx"),
    Format("Microsoft Project database", _ACCESS, ".mpd .mdb", needs_suffix=True),
    Format("Primavera database", _SQLITE + rb".*\bPROJWBS\b", ""),
    Format("Primavera P3 or SureTrak", rb"\AMZ", ".prx .stx", needs_suffix=True),
    Format("Asta Powerproject", b"|".join([_SQLITE, _ACCESS, rb"\A\x00\x000{6}"]), ".pp", True),
    Format("Merlin", _SQLITE + rb".*\bZSCHEDULEITEM\b", ""),
    Format("Deltek Open Plan", _OFFICE, ".bk3", needs_suffix=True),
    Format("Phoenix", rb"\APPX!!!!", ".ppx"),
    Format("Phoenix XML", _XML + r'(?<=<)project\b[^>]*(update_mode=|application="Phoenix)', ""),
    Format("FastTrack", rb"\A\x1c\x00\x00\x00", ".fts", needs_suffix=True),
    Format("Synchro", rb"\A\xb6\x17", ".sp", needs_suffix=True),
    Format("Project Commander", rb"\A[\x00\x02]\x80\x01\x00", ".pc", needs_suffix=True),
    Format("TurboProject", rb"\A.{0,500}dWBSTAB", ".pep"),
    Format("ConceptDraw PROJECT", _XML + r'Application="CDProject"', ".cdpx"),
    Format("Gantt Designer", _XML + r"(?<=<)Gantt Version=", ".gnt"),
    Format("Edraw Project", _XML + r"(?<=<)Document\b[^>]*DocGuid=", ""),
    Format("SDEF", rb"\AVOLM +\d", ".sdef"),
    Format("Sage 100 Contractor", rb"\A\*{4} Schedule Grid", ""),
]


def format_of(head: bytes, text: str, suffix: str) -> Format | None:
    """`text` is the head, decoded."""

    def matches(own: Format) -> bool:
        if own.needs_suffix and suffix not in own.suffixes.split():
            return False
        if isinstance(own.pattern, bytes):
            return bool(re.match(own.pattern, head, re.DOTALL))
        return bool(re.match(own.pattern, text, re.DOTALL))

    return next(filter(matches, _FORMATS), None)


def format_named(suffix: str) -> Format | None:
    return next((own for own in _FORMATS if suffix in own.suffixes.split()), None)
