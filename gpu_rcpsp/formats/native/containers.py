"""A planning tool's file that looks like a workbook from outside."""

import io
import os
import zipfile

from ..archives import ARCHIVE_ERRORS
from ..text import Contents, decode
from .kinds import MPP, Format, format_of

_MOST_MEMBERS = 20  # An archive with more is a collection, and no project.


def project_in(data: bytes) -> tuple[bytes, Format] | None:
    """For a binary Office file of any name, or for an archive with one project, as some tools save.

    MPXJ would unpack an archive to disk, and without a limit.
    """
    if not data.startswith(b"PK"):
        return (data, MPP) if b"MSProject." in data else None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.namelist()
            if len(members) > _MOST_MEMBERS:
                return None
            found = [(name, _format_of_member(archive, name)) for name in members]
            projects = [(name, kind) for name, kind in found if kind]
            if len(projects) != 1:
                return None
            ((name, kind),) = projects
            return Contents(archive.open(name)).whole(), kind
    except ARCHIVE_ERRORS:
        return None


def _format_of_member(archive: zipfile.ZipFile, name: str) -> Format | None:
    head = Contents(archive.open(name)).head
    _, suffix = os.path.splitext(name)
    return format_of(head, decode(head, partial=True).content, suffix.lower())
