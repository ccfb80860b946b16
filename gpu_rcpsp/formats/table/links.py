"""The cells of a project table that refer to other rows by id."""

import re
from collections.abc import Sequence

from ...errors import InputError

_PADDED = re.compile(r"(\d+)[.,]0+")
_TYPED = re.compile(r"(.+?)\s*(FS|SS|FF|SF)?\s*([+-]\s*\d[\d.,]*\s*[a-z%]*)?", re.IGNORECASE)
_NO_LAG = re.compile(r"[+-]\s*0+\s*[a-z]*", re.IGNORECASE)
_NOTHING = {"-", "–", "—", "none", "n/a", "na", "null"}


def plain_ids(cells: Sequence[str]) -> list[str]:
    """Ids without the decimals that a spreadsheet adds to a column of whole numbers."""
    if all(cell.isdigit() or _PADDED.fullmatch(cell) for cell in cells):
        return [re.split("[.,]", cell)[0] for cell in cells]
    return list(cells)


class Links:
    def __init__(self, ids: Sequence[str], decimal_commas: bool = False) -> None:
        self._exact = {label: j for j, label in enumerate(ids)}
        self._folded: dict[str, int | None] = {}
        for j, label in enumerate(ids):
            self._folded[label.casefold()] = None if label.casefold() in self._folded else j
        self._decimal_commas = decimal_commas

    def find(self, label: str) -> int | None:
        """The activity with this id, or with the only id that differs from it in spelling."""
        if label in self._exact:
            return self._exact[label]
        padded = _PADDED.fullmatch(label)
        return self._folded.get(padded[1] if padded else label.casefold())

    def resolve(self, cell: str, role: str) -> list[int]:
        """The activities that a cell lists."""
        pieces = [piece.strip() for piece in re.split(r"[;,|\n]", cell) if piece.strip()]
        if (single := self.find(cell)) is not None:
            is_list = len(pieces) > 1 and all(self.find(piece) is not None for piece in pieces)
            if not is_list:
                return [single]
            if cell in self._exact or self._decimal_commas:
                raise InputError(f"the {role} {cell!r} is ambiguous: one id, or a list of ids?")
        elif cell.casefold() in _NOTHING:
            return []
        return [j for piece in pieces for j in self._resolve_piece(piece, role)]

    def _resolve_piece(self, piece: str, role: str) -> list[int]:
        if (j := self.find(piece)) is not None:
            return [j]
        link = _TYPED.fullmatch(piece) if len(piece) < 200 else None
        if link and (j := self.find(link[1])) is not None:
            if (link[2] or "FS").upper() != "FS" or (link[3] and not _NO_LAG.fullmatch(link[3])):
                raise InputError(
                    f"the link {piece!r} is not supported: only finish-to-start without a time lag"
                )
            return [j]
        if len(words := piece.split()) > 1:
            return [j for word in words for j in self._resolve_piece(word, role)]
        raise InputError(f"unknown {role} {piece[:60]!r}")
