"""The ids by which cells refer to rows."""

import re
from collections.abc import Sequence

_PADDED = re.compile(r"(\d+)[.,]0+")


def plain_ids(cells: Sequence[str]) -> list[str]:
    """Ids without the decimals that a spreadsheet adds to a column of whole numbers."""
    if all(cell.isdigit() or _PADDED.fullmatch(cell) for cell in cells):
        return [re.split("[.,]", cell)[0] for cell in cells]
    return list(cells)


class Ids:
    def __init__(self, ids: Sequence[str]) -> None:
        self.exact = {label: j for j, label in enumerate(ids)}
        self._folded: dict[str, int | None] = {}
        for j, label in enumerate(ids):
            self._folded[label.casefold()] = None if label.casefold() in self._folded else j

    def find(self, label: str) -> int | None:
        """The row with this id, or with the only id that differs from it in spelling."""
        if label in self.exact:
            return self.exact[label]
        padded = _PADDED.fullmatch(label)
        return self._folded.get(padded[1] if padded else label.casefold())
