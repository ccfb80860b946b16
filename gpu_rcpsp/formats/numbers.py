"""A cursor over whitespace-separated whole numbers, whose errors name the line."""

import re
from itertools import islice

from ..errors import InstanceError

_PLAIN = re.compile(r"[0-9 \t\n]*")
_NUMBER = re.compile(r"\+?[0-9]{1,14}")
_PIECE = 2**16


class Numbers:
    """Converts a piece at a time, so that a faulty header is refused before the rest is read."""

    def __init__(self, text: str, begin: int = 0, end: int | None = None) -> None:
        self._text, self._begin, self._end = text, begin, len(text) if end is None else end
        self._read_to, self._taken = begin, 0
        self._values: list[int] = []
        self._fault: str | None = None  # the word that follows `_values`, if it is no number

    def take(self, what: str) -> int:
        """The next number, which may not be negative."""
        return self.take_many(1, what)[0]

    def take_many(self, count: int, what: str) -> list[int]:
        while len(self._values) < self._taken + count and self._convert_more():
            pass
        values = self._values[self._taken : self._taken + count]
        self._taken += len(values)
        if len(values) == count:
            return values
        if self._fault is None:
            raise self.error(f"{what} is missing: the file is truncated or a count is wrong")
        self._taken += 1
        raise self.error(f"{what} must be a whole number from 0, not {self._fault[:40]!r}")

    def finish(self, what: str) -> None:
        while len(self._values) == self._taken and self._convert_more():
            pass
        for extra in self._values[self._taken : self._taken + 1] or filter(None, [self._fault]):
            self._taken += 1
            raise self.error(f"unexpected {str(extra)[:40]!r} after {what}")

    def error(self, cause: str) -> InstanceError:
        """An error at the number taken last."""
        words = re.compile(r"\S+").finditer(self._text, self._begin, self._end)
        last = next(islice(words, max(self._taken - 1, 0), None), None)
        line = self._text.count("\n", 0, last.start() if last else self._begin) + 1
        return InstanceError(f"line {line}: {cause}")

    def _convert_more(self) -> bool:
        if self._fault is not None or self._read_to >= self._end:
            return False
        gap = re.compile(r"\s").search(self._text, self._read_to + _PIECE, self._end)
        piece = self._text[self._read_to : gap.start() if gap else self._end]
        self._read_to += len(piece)
        words = piece.split()
        if not _PLAIN.fullmatch(piece) or max(map(len, words), default=0) > 14:
            good = next(
                (i for i, word in enumerate(words) if not _NUMBER.fullmatch(word)), len(words)
            )
            words, self._fault = words[:good], next(iter(words[good:]), None)
        self._values += map(int, words)
        return True
