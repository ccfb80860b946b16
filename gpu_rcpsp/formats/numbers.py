"""A cursor over whitespace-separated whole numbers, whose errors name the line."""

import re

from ..errors import InstanceError

_WORD = re.compile(r"\S+")
_NUMBER = re.compile(r"[+-]?[0-9]{1,14}")


class Numbers:
    def __init__(self, text: str, begin: int = 0, end: int | None = None) -> None:
        self._text, self._position = text, begin
        self._words = _WORD.finditer(text, begin, len(text) if end is None else end)
        self._next = next(self._words, None)

    def take(self, what: str) -> int:
        """The next number, which may not be negative."""
        word = self._next
        if word is None:
            raise self.error(f"{what} is missing: the file is truncated or a count is wrong")
        self._position, self._next = word.start(), next(self._words, None)
        if not _NUMBER.fullmatch(word[0]):
            raise self.error(f"{what} must be a whole number in range, not {word[0][:40]!r}")
        if (value := int(word[0])) < 0:
            raise self.error(f"{what} is negative: {value}")
        return value

    def finish(self, what: str) -> None:
        if self._next is not None:
            self._position = self._next.start()
            raise self.error(f"unexpected {self._next[0][:40]!r} after {what}")

    def error(self, cause: str) -> InstanceError:
        line = self._text.count("\n", 0, self._position) + 1
        return InstanceError(f"line {line}: {cause}")
