"""Durations with units, and dates."""

import re
from collections.abc import Iterable
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from ...errors import InputError
from .cells import LONGEST_NUMBER, NUMBER, number
from .sheet import heading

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
_ISO = re.compile(r"(-?)P(?:(-?[\d.]+)W)?(?:(-?[\d.]+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:0S)?)?")
_MONTHS = (
    "jan ene", "feb fev", "mar mrz", "apr avr abr", "may mai", "jun juin",
    "jul juil", "aug aou ago", "sep set", "oct okt out", "nov", "dec dez dic",
)  # fmt: skip


class Span(NamedTuple):
    """So many of a unit, which is empty if the cell names none."""

    amount: int | Fraction
    unit: str = ""


def minutes_per_unit(hours_per_day: float, days_per_week: int) -> dict[str, Fraction]:
    """From the longest unit to the shortest. A month is four weeks, as in planning tools."""
    day = 60 * Fraction(str(hours_per_day))
    week = day * days_per_week
    return dict(zip(_SPELLINGS, (4 * week, week, day, Fraction(60), Fraction(1))))


def unit_named(word: str) -> str | None:
    return _UNITS.get(heading(word))


def unit_in(title: str) -> str:
    """The unit that a heading such as `Duration (days)` or `lag_hours` names, if any."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))
    # The first of several words names the column. A single letter alone is no unit either.
    candidates = words[1:] or [word for word in words if len(word) > 1]
    return next(filter(None, map(unit_named, candidates)), "")


def read_span(cell: str, what: str, minutes: dict[str, Fraction], unit: str = "") -> Span:
    """`unit` holds unless the cell has its own. A question mark, for an estimate, means nothing."""
    text = cell.rstrip("?* ") if cell[:1].isalnum() else cell
    terms = _terms(text, list(minutes))
    if not terms:
        return Span(number(text, what), unit)
    total = Fraction(0)
    sign = -1 if text[0] in "-−" else 1
    for amount, own in terms:
        if own is None:
            raise InputError(f"{what} {cell!r} is not in working {', '.join(minutes)}")
        value = Fraction(number(re.sub(r"^([+-])\s+", r"\1", amount), what))
        total += minutes[own] * (abs(value) * sign if len(terms) > 1 else value)
    last = [own for amount, own in terms if own and amount.strip("0.-")] or [terms[0][1] or ""]
    return Span(total / minutes[last[-1]], last[-1])


def _terms(text: str, units: list[str]) -> list[tuple[str, str | None]]:
    """The amounts in `1 day 4 h` or `P1DT4H`, each with its unit if we know that."""
    if len(text) > LONGEST_NUMBER or text.isdigit() or re.fullmatch(NUMBER, text):
        return []
    iso = _ISO.fullmatch(text.upper())
    if iso and any(iso.groups()[1:]):
        sign, *amounts = iso.groups()
        return [(sign + amount, unit) for amount, unit in zip(amounts, units[1:]) if amount]
    if re.fullmatch(f"(?:{_TERM}){{1,3}}", text):
        return [(amount.strip(), unit_named(word)) for amount, word in re.findall(_TERM, text)]
    return []


class Scale:
    """The one unit of a table's results: the shortest that it names, or less to avoid fractions."""

    def __init__(
        self, spans: Iterable[Span], minutes: dict[str, Fraction], notes: list[str]
    ) -> None:
        distinct = {span for span in spans if span.amount}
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
            if all(self._exact(span) % 1 == 0 for span in distinct):
                break
        if named != [self.unit]:
            days = minutes["weeks"] / minutes["days"]
            hours = float(minutes["days"] / 60)
            month = "a month is 4 weeks, " if "months" in named else ""
            notes.append(
                f"times are in {self.unit}: {month}a week is {days} days and a day {hours:g} hours"
            )

    def _exact(self, span: Span) -> int | Fraction:
        unit = span.unit or self._default
        if unit == self.unit or not span.amount:
            return span.amount
        return span.amount * self._minutes[unit] / self._minutes[self.unit]

    def __call__(self, span: Span, what: str) -> int:
        value = self._exact(span)
        if value % 1:
            raise InputError(
                f"{what} '{float(span.amount):g}' is fractional: name its unit, as in '1.5 days', "
                "or use whole numbers of a smaller one"
            )
        return int(value)


def read_date(text: str) -> date | None:
    """None for what does not look like a date. One that could be two is an error."""
    bare = re.sub(r"[T ]\d{1,2}:\d\d.*", "", text[:LONGEST_NUMBER]).strip()
    numbers = [int(digits) for digits in re.findall(r"\d+", bare)]
    months = [
        month
        for word in re.findall(r"[^\W\d]{3,}", bare)
        for month, spellings in enumerate(_MONTHS, 1)
        if heading(word).startswith(tuple(spellings.split()))
    ]
    found = re.fullmatch(r"(?:[^\W\d]+\.?,? )?\d{1,4}([./-]) ?\d\d?\1 ?\d{1,4}", bare)
    if months and len(numbers) == 2:
        day, year = reversed(numbers) if numbers[0] > 31 else numbers
        month = months[-1]
    elif found:
        day, month, year = reversed(numbers) if numbers[0] > 31 else numbers
        if numbers[0] <= 31 and found[1] != ".":
            if day != month and max(day, month) <= 12:
                raise InputError(f"the date {text!r} is ambiguous: write it as YYYY-MM-DD")
            day, month = max(day, month), min(day, month)
    else:
        return None
    try:
        return date(year + 2000 if year < 100 else year, month, day)
    except ValueError as cause:
        raise InputError(f"the date {text!r} does not exist: {cause}") from None
