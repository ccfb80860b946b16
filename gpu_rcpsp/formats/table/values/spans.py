"""Lengths of time with their units."""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from ....errors import InputError
from ....model.working_time import DAY, HOUR, WEEK
from ..cells import LONGEST_NUMBER, LONGEST_PHRASE, NUMBER, number
from ..sheet import heading

_SPELLINGS = {
    "months": "mo mon mons mth mths month months monat monate mois mes meses",
    "weeks": "w wk wks week weeks wo woche wochen sem sm semaine semaines semana semanas",
    "days": "d dy dys day days wd workday workdays workingday workingdays businessdays t tag tage "
    "arbeitstage j jr jrs jour jours dia dias",
    "hours": "h hr hrs hour hours std stunde stunden heure heures hora horas",
    "minutes": "m min mins minute minutes minuten minuto minutos",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_TERM = rf"({NUMBER})\s*([^\W\d]+(?: [^\W\d]+)?)\.?\s*"
_ISO = re.compile(
    r"(-?)P(?:(-?[\d.]+)W)?(?:(-?[\d.]+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:0+S)?)?"
)
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?(?: ?h(?:rs?)?)?")
# Time that runs through nights and weekends: `2 edays`, or `calendar days` in a heading.
_ELAPSED = re.compile(
    r"\b(e(d|dys?|days?|h|hrs?|hours?|w|wks?|weeks?|mo|mons?|months?|m|mins?)|cd|f(t|tage?))\b|"
    r"elapsed|calend[ae]|kalender|naturales|corridos|fortlaufend",
    re.IGNORECASE,
)
_ELAPSED_WORDS = re.compile(
    r"\b(elapsed|calend[ae]\w*|naturales|corridos|fortlaufende?)\b|^(calendar|kalender)",
    re.IGNORECASE,
)
_ELAPSED_LETTERS = "e", "f", "c"  # as in edays, the German fTage, and cd
ELAPSED = "elapsed "  # before the name of a unit
NEEDS_DATES = "elapsed time runs through days off, so give --start-date"
# From the longest unit to the shortest. A month has 30 days, as in planning tools.
_ELAPSED_MINUTES = dict(zip(_SPELLINGS, (30 * DAY, WEEK, DAY, HOUR, 1)))


class Span(NamedTuple):
    """So many of a unit, which is empty if the cell names none."""

    amount: int | Fraction
    unit: str = ""

    @property
    def is_elapsed(self) -> bool:
        return self.unit.startswith(ELAPSED)

    @property
    def elapsed_minutes(self) -> int:
        return ceil(self.amount * _ELAPSED_MINUTES[self.unit.removeprefix(ELAPSED)])

    def as_working_time(self) -> "Span":
        """For an elapsed span, as many working days, or else hours or minutes, as it has."""
        if not self.is_elapsed:
            return self
        minutes = self.elapsed_minutes
        unit = next(
            own for own in ("days", "hours", "minutes") if not minutes % _ELAPSED_MINUTES[own]
        )
        return Span(minutes // _ELAPSED_MINUTES[unit], unit)


def minutes_per_unit(hours_per_day: float | Fraction, days_per_week: int) -> dict[str, Fraction]:
    """From the longest unit to the shortest. A month is four weeks, as in planning tools."""
    day = 60 * Fraction(str(hours_per_day))
    week = day * days_per_week
    return dict(zip(_SPELLINGS, (4 * week, week, day, Fraction(60), Fraction(1))))


def unit_named(word: str) -> str | None:
    return _UNITS.get(heading(word))


def any_unit_named(word: str) -> str | None:
    """It knows the elapsed ones too."""
    working = unit_named(word)
    if working or not is_elapsed(word):
        return working
    bare = _ELAPSED_WORDS.sub("", word).strip()
    has_letter = bare.casefold().startswith(_ELAPSED_LETTERS)
    unit = unit_named(bare) or (unit_named(bare[1:]) if has_letter else None)
    return unit and ELAPSED + unit


def unit_in(title: str) -> str:
    """The unit that a heading such as `Duration (days)` or `lag_hours` names, if any."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))
    # The first of several words names the column. A single letter alone is no unit either.
    candidates = words[1:] or [word for word in words if len(word) > 1]
    return next(filter(None, map(unit_named, candidates)), "")


def elapsed_unit(unit: str) -> str:
    return unit if unit.startswith(ELAPSED) else ELAPSED + (unit or "days")


def is_elapsed(text: str) -> bool:
    return bool(_ELAPSED.search(re.sub(r"[\d_]", " ", text[:LONGEST_PHRASE])))


def read_span(cell: str, what: str, minutes: dict[str, Fraction], unit: str = "") -> Span:
    """`unit` holds unless the cell has its own. A question mark, for an estimate, means nothing."""
    text = cell.rstrip("?* ") if cell[:1].isalnum() else cell
    terms = _terms(text, list(minutes))
    if unit.endswith("minutes") and text.count(":") == 1:
        raise InputError(
            f"{what} {cell!r} is ambiguous: hours and minutes, or minutes and seconds?"
        )
    if not terms:
        return Span(number(text, what), unit)
    known = [(amount, own) for amount, own in terms if own]
    if len(known) < len(terms):
        raise InputError(f"{what} {cell!r} is not in {', '.join(minutes)}")
    are_elapsed = {own.startswith(ELAPSED) or unit.startswith(ELAPSED) for _, own in known}
    if len(are_elapsed) > 1:
        raise InputError(f"{what} {cell!r} mixes working and elapsed time")
    bare = [(amount, own.removeprefix(ELAPSED)) for amount, own in known]
    is_negative = text[0] in "-−"
    if any(are_elapsed):
        amount, own = _total(bare, is_negative, what, _ELAPSED_MINUTES)
        return Span(amount, ELAPSED + own)
    return _total(bare, is_negative, what, minutes)


def _total(
    terms: list[tuple[str, str]],
    is_negative: bool,
    what: str,
    minutes: Mapping[str, int | Fraction],
) -> Span:
    """In the last unit that has an amount."""
    total = Fraction(0)
    sign = -1 if is_negative else 1
    for amount, unit in terms:
        value = Fraction(number(re.sub(r"^([+-])\s+", r"\1", amount), what))
        total += minutes[unit] * (abs(value) * sign if len(terms) > 1 else value)
    last = [unit for amount, unit in terms if amount.strip("0.-")] or [terms[0][1]]
    return Span(total / minutes[last[-1]], last[-1])


def _terms(text: str, units: list[str]) -> list[tuple[str, str | None]]:
    """The amounts in `1 day 4 h`, `P1DT4H` or `1:30`, each with its unit if we know that."""
    if len(text) > LONGEST_NUMBER or text.isdigit() or re.fullmatch(NUMBER, text):
        return []
    clock = _CLOCK.fullmatch(text)
    if clock and not int(clock[3] or 0):
        return [(clock[1], "hours"), (clock[2], "minutes")]
    iso = _ISO.fullmatch(text.upper())
    if iso and any(iso.groups()[1:]):
        sign, *amounts = iso.groups()
        return [(sign + amount, unit) for amount, unit in zip(amounts, units[1:]) if amount]
    if re.fullmatch(f"(?:{_TERM}){{1,3}}", text):
        return [(amount.strip(), any_unit_named(word)) for amount, word in re.findall(_TERM, text)]
    return []


class Scale:
    """The one unit of a table's results: the shortest that it names, or less to avoid fractions."""

    def __init__(
        self, spans: Iterable[Span], minutes: dict[str, Fraction], notes: list[str]
    ) -> None:
        distinct = {span.as_working_time() for span in spans if span.amount}
        self._minutes = minutes
        named = [unit for unit in minutes if any(span.unit == unit for span in distinct)]
        self._default = ""
        self.unit = ""
        if not named:
            return
        self._default = named[0] if len(named) == 1 else "days"
        if any(not span.unit for span in distinct):
            notes.append(f"took times without a unit for {self._default}")
            named = [unit for unit in minutes if unit in (*named, self._default)]
        units = list(minutes)
        for unit in units[units.index(named[-1]) :]:
            self.unit = unit
            if all(self.exact(span) % 1 == 0 for span in distinct):
                break
        if named != [self.unit]:
            days = minutes["weeks"] / minutes["days"]
            hours = float(minutes["days"] / 60)
            month = "a month is 4 weeks, " if "months" in named else ""
            notes.append(
                f"times are in {self.unit}: {month}a week is {days} days and a day {hours:g} hours"
            )

    def exact(self, span: Span) -> int | Fraction:
        """In a table that names no unit, a span that has one is given in days."""
        span = span.as_working_time()
        unit = span.unit or self._default
        if unit == self.unit or not span.amount:
            return span.amount
        return span.amount * self._minutes[unit] / self._minutes[self.unit or "days"]

    def __call__(self, span: Span, what: str) -> int:
        value = self.exact(span)
        if value % 1:
            raise InputError(
                f"{what} '{float(span.amount):g}' is fractional: name its unit, as in '1.5 days', "
                "or use whole numbers of a smaller one"
            )
        return int(value)
