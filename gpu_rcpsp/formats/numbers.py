"""A cursor over whitespace-separated whole numbers, whose errors name the line."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..errors import InstanceError

_CLASSES = bytes.maketrans(b"123456789\t\n", b"000000000  ")
_NUMBER = re.compile(r"\+?[0-9]{1,14}")
_SIGNED_NUMBER = re.compile(r"[+-]?[0-9]{1,14}")
_PIECE = 2**16  # letters that are converted at a time


def _is_plain(piece: str) -> bool:
    """Whether there is nothing but digits and spacing, and no number is too long."""
    classes = piece.encode(errors="replace").translate(_CLASSES)
    return not classes.translate(None, b"0 ") and b"0" * 15 not in classes


class Numbers:
    """Converts a piece at a time, so that a faulty header is refused before the rest is read."""

    def __init__(
        self, text: str, begin: int = 0, end: int | None = None, has_signs: bool = False
    ) -> None:
        """`has_signs` lets `take_signed` find negative numbers."""
        self._has_signs = has_signs
        self._text = text
        self._begin = begin
        self._end = len(text) if end is None else end
        self._read_to = begin
        self._taken = 0
        self._values: list[int] = []
        self._fault: str | None = None  # the word that follows `_values`, if it is no number

    def take(self, what: str) -> int:
        """The next number, which may not be negative."""
        return self.take_many(1, what)[0]

    def take_many(self, count: int, what: str, *details: int) -> list[int]:
        """`details` fill the braces in `what`, but only if there is an error to word."""
        values = self.take_signed(count, what, *details)
        if self._has_signs and min(values, default=0) < 0:
            cause = f"{what.format(*details)} must be a whole number from 0, not '{min(values)}'"
            raise self.error(cause)
        return values

    def take_signed(self, count: int, what: str, *details: int) -> list[int]:
        begin = self._taken
        end = self._taken + count
        while len(self._values) < end:
            if not self._convert_more():
                break
        else:
            self._taken = end
            return self._values[begin:end]
        self._taken = len(self._values)
        what = what.format(*details)
        if self._fault is None:
            raise self.error(f"{what} is missing: the file is truncated or a count is wrong")
        self._taken += 1
        kind = "a whole number" if self._has_signs else "a whole number from 0"
        raise self.error(f"{what} must be {kind}, not {self._fault[:40]!r}")

    def at_a_glance(self) -> np.ndarray:
        """All the numbers as an array, if they are few and faultless, and else an empty one."""
        text = self._text[self._begin : self._end] if self._end - self._begin < _PIECE else ""
        is_plain = _is_plain(text) and not text.isspace()
        return np.fromstring(text if is_plain else "", np.int64, sep=" ")

    def lines(self) -> Iterator[tuple[int, list[str]]]:
        """The words of each line that has some, with its number."""
        first = self._text.count("\n", 0, self._begin) + 1
        for number, line in enumerate(self._text[self._begin : self._end].split("\n"), first):
            words = line.split()
            if words:
                yield number, words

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
        if not _is_plain(piece):
            form = _SIGNED_NUMBER if self._has_signs else _NUMBER
            good = next((i for i, word in enumerate(words) if not form.fullmatch(word)), len(words))
            words, self._fault = words[:good], next(iter(words[good:]), None)
        self._values += map(int, words)
        return True
