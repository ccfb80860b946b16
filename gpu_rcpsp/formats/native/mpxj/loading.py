"""From a file's bytes to the one of MPXJ's projects that the user means."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from ....errors import InstanceError
from ...account import listing, quoted
from ...text import decode
from ..kinds import GANTTPROJECT, PROJECTLIBRE
from . import ganttproject
from .java import cause_in_words, items, java_class, library, within

if TYPE_CHECKING:
    from ....boundaries import Java
    from ...account import Account
    from ...table.options import ReadOptions
    from ..kinds import Format

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"\A\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.:-]+)")
_DOCUMENT_TYPE = re.compile(
    r"\A\s*(?:<\?(?:(?!\?>).)*\?>\s*|<!--(?:(?!-->).)*-->\s*)*<!DOCTYPE", re.S
)
# In seconds. That is some twenty times what MPXJ needs, to allow for a busy machine.
_PATIENCE = 20
_PATIENCE_PER_BYTE = 4 / 2**20
_MOST_LISTED = 40  # projects


def load(data: bytes, kind: Format, options: ReadOptions, account: Account) -> Java:
    text = ""
    if isinstance(kind.pattern, str):
        text = _checked_text(data, kind, options, account)
        data = text.encode(errors="replace")
    stream = java_class("java.io.ByteArrayInputStream")(data)
    seconds = _PATIENCE + _PATIENCE_PER_BYTE * len(data)
    projects = [own for own in items(within(seconds, lambda: _reader(kind).readAll(stream))) if own]
    if not projects:
        raise InstanceError(_why_nothing_was_read(kind))
    if kind is GANTTPROJECT:
        ganttproject.recover(projects[0], text)
    if kind.link_mark:
        _check_links(len(re.findall(kind.link_mark, text)), projects, account)

    project = _chosen(projects, options)
    faults = items(project.getIgnoredErrors())
    if faults:
        account.doubts.append(
            f"MPXJ passed over {len(faults):,} of the file's values, since "
            f"{cause_in_words(faults[0])}"
        )
    return project


def _checked_text(data: bytes, kind: Format, options: ReadOptions, account: Account) -> str:
    """An XML file loses its declaration, which leaves UTF-8 as its encoding."""
    declared = _DECLARED_ENCODING.match(data)
    code_page = options.encoding
    if not code_page and declared and not declared[1].lower().startswith(b"utf"):
        code_page = declared[1].decode()
    text = decode(data, code_page)
    account.note_encoding(text)
    if _DOCUMENT_TYPE.match(text.content):
        raise InstanceError("its XML has a DOCTYPE, which could name entities: remove that")
    if not text.content.rstrip().endswith(kind.ending):
        raise InstanceError(f"the file is truncated: it does not end with {kind.ending}")
    content = text.content.lstrip()
    if content.startswith("<"):
        return _DECLARATION.sub("", content, 1)
    return "\n".join(line.rstrip(" ") for line in content.split("\n"))


def _reader(kind: Format) -> Java:
    reader = library(kind.reader)()
    if isinstance(reader, library("HasCharset")):
        reader.setCharset(java_class("java.nio.charset.StandardCharsets").UTF_8)
    if hasattr(reader, "setLinkCrossProjectRelations"):
        reader.setLinkCrossProjectRelations(True)
    return reader


def _why_nothing_was_read(kind: Format) -> str:
    if kind is PROJECTLIBRE:
        return (
            "MPXJ cannot read this ProjectLibre file, which is damaged or of an old version: in "
            "ProjectLibre, save it as MS Project XML"
        )
    return f"MPXJ finds no project in this {kind.name} file: it is damaged, or holds other data"


def _check_links(written: int, projects: list[Java], account: Account) -> None:
    lost = written - sum(int(project.getRelations().size()) for project in projects)
    if lost > 0:
        account.approximate(
            f"{lost:,} of the file's {written:,} links are NOT applied, since they repeat another "
            "or name a task that is not in the file"
        )


def _chosen(projects: list[Java], options: ReadOptions) -> Java:
    """A file may also hold baselines, and stubs of the projects that its links lead to."""
    properties = [project.getProjectProperties() for project in projects]
    labels = [
        str(own.getProjectID() or own.getName() or own.getProjectTitle() or number)
        for number, own in enumerate(properties, 1)
    ]
    if options.project is None or (len(projects) == 1 and not options.strict):
        real = [i for i, project in enumerate(projects) if _is_real(project)] or [0]
        if len(real) > 1:
            raise InstanceError(
                f"it holds {len(real)} projects: choose one of "
                f"{listing([labels[i] for i in real], _MOST_LISTED)}, as in "
                f"--project {quoted(labels[real[0]])}"
            )
        return projects[real[0]]

    wanted = str(options.project).strip().casefold()
    names = [str(own.getName() or own.getProjectTitle() or "") for own in properties]
    numbers = [str(number) for number in range(1, len(projects) + 1)]
    for spellings in labels, names, numbers:
        found = [i for i, own in enumerate(spellings) if own.strip().casefold() == wanted]
        found = [i for i in found if _is_real(projects[i])] or found
        if len(found) == 1:
            return projects[found[0]]
        if found:
            named = ", ".join(f"{i + 1} for {labels[i]!r}" for i in found[:_MOST_LISTED])
            raise InstanceError(f"several projects are called {options.project!r}: give {named}")
    raise InstanceError(
        f"there is no project {options.project!r}, only {listing(labels, _MOST_LISTED)}"
    )


def _is_real(project: Java) -> bool:
    properties = project.getProjectProperties()
    is_stub = str(properties.getFileType()) == "XER" and not properties.getExportFlag()
    if is_stub or properties.getProjectIsBaseline():
        return False
    return any(not task.getSummary() for task in items(project.getTasks()))
