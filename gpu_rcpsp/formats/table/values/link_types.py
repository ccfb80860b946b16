"""The names of the four types of link."""

import re

from ....errors import InputError
from ....model.parts.links import TYPES
from ..sheet import heading

# In the order of TYPES: English, German, French, Spanish and Portuguese.
_SPELLINGS = "FS SS FF SF", "EA AA EE AE", "FD DD FF DF", "FC CC FF CF", "TI II TT IT"
TYPE_OF = {word: kind for words in _SPELLINGS for kind, word in enumerate(words.split())}


def link_type(cell: str) -> int | None:
    bare = heading(cell)
    words = re.fullmatch(r"(start|finish|end)(?:to)?(start|finish|end)", bare)
    short = "".join("S" if word == "start" else "F" for word in words.groups()) if words else bare
    return TYPE_OF.get(short.upper().removeprefix("PR"))


def read_type(cell: str) -> int:
    kind = link_type(cell)
    if kind is None:
        raise InputError(f"the link type {cell[:40]!r} is none of {', '.join(TYPES)}")
    return kind
