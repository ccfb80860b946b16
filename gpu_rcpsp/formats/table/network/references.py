"""The cells of a project table that link rows, with types and lags."""

import re
from collections.abc import Callable, Container, Iterator
from typing import NamedTuple

from ....errors import InputError
from ..cells import LONGEST_PHRASE, NOTHING
from ..values.link_types import TYPE_OF

_TYPE = "|".join(TYPE_OF)
_AMOUNT = r"\s*[\d.,]+\s*(?:e?%|[^\W\d]*(?: days)?)[.?]*"
RANGE_DOTS = r"\.{2,3}|…"  # A spreadsheet may correct three into one letter.
_UP_TO = rf"\s*(?:{RANGE_DOTS})\s*[+\-−]?{_AMOUNT}"
_LAG = rf"[+\-−]{_AMOUNT}(?:{_UP_TO})?"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<id>.+?)\s*\(?(?P<type>{_TYPE})\s*(?P<lag>{_LAG}|{_UP_TO})?\)?",
        rf"(?P<id>.+?)\s*:\s*(?P<type>{_TYPE})\s*(?P<lag>[+-]?\s*\d.*)?",  # Primavera
        rf"(?P<id>.+?)-(?P<type>{_TYPE})(?:[=>](?P<lag>\S+))?",  # GanttProject
        rf"(?P<type>{_TYPE})[\s:]*(?P<id>.+?)\s*(?P<lag>{_LAG})?",
        rf"(?P<id>.+?)(?P<type>)\s*(?P<lag>{_LAG})",
    )
]
# A comma separates links, except within a lag such as +1,5 days.
_DECIMAL_LAG = re.compile(
    rf"((?:[+\-−]|\.\.)\s*\d+),(\d+\s*(?!(?:{_TYPE})\b)[^\W\d])", re.IGNORECASE
)


class Reference(NamedTuple):
    row: int
    kind: int | None = None  # if the cell names one
    lag: str = ""


class Unknown(InputError):
    """A link to a row that does not exist."""


def pieces_of(cell: str) -> list[str]:
    pieces = re.split(r"[;,|\n]", _DECIMAL_LAG.sub(r"\1.\2", cell))
    return [piece for piece in map(str.strip, pieces) if piece]


class Links:
    """`find` takes a label to its row."""

    def __init__(
        self, find: Callable[[str], int | None], exact: Container[str], decimal_commas: bool
    ) -> None:
        self._find = find
        self._exact = exact
        self._decimal_commas = decimal_commas

    def resolve(self, cell: str, role: str) -> list[Reference]:
        pieces = pieces_of(cell)
        single = self._find(cell) if cell else None
        if single is not None:
            is_list = len(pieces) > 1 and all(self._find(piece) is not None for piece in pieces)
            if not is_list:
                return [Reference(single)]
            if cell in self._exact or self._decimal_commas:
                raise InputError(f"the {role} {cell!r} is ambiguous: one id, or a list of ids?")
        elif cell.casefold() in NOTHING:
            return []
        return [link for piece in pieces for link in self._resolve_piece(piece, role)]

    def _resolve_piece(self, piece: str, role: str) -> Iterator[Reference]:
        row = self._find(piece)
        link = self._typed(piece) if row is None else Reference(row)
        words = piece.split()
        if link:
            yield link
        elif len(words) > 1:
            for word in words:
                if word.casefold() not in ("and", "&") or self._find(word) is not None:
                    yield from self._resolve_piece(word, role)
        elif not re.fullmatch(r"0([.,]0+)?|-", piece):
            raise Unknown(f"unknown {role} {piece[:60]!r}")

    def _typed(self, piece: str) -> Reference | None:
        for form in _FORMS if len(piece) < LONGEST_PHRASE else ():
            link = form.fullmatch(piece)
            row = self._find(link["id"]) if link else None
            if link and row is not None:
                lag = re.sub(r"^([+\-−])\s+", r"\1", link["lag"] or "")
                if not link["type"] and re.fullmatch(r"-0*[1-9]\d*", lag):
                    raise InputError(
                        f"the link {piece!r} is ambiguous: list the ids, or write "
                        f"{link['id']}FS{lag}"
                    )
                return Reference(row, TYPE_OF[(link["type"] or "FS").upper()], lag)
        return None
