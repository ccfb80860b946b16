"""Columns that planning tools export beside the plan. Their cells tell whether they bear on it."""

import re
from typing import NamedTuple

_START = "(start|begin|anfang|debut|comienzo|inicio)"
_FINISH = "(finish|end|ende|fin|termino)"
_OF_DATE = "(date|time|datum|termin|day)?"

# The first pattern that matches a whole heading holds.
_TOPICS = {
    topic: re.compile(pattern)
    for topic, pattern in {
        "active": r"(is)?(active|enabled|included?)|aktiv|actif|activ[oa]|ativ[oa]",
        "inactive": r"(is)?(inactive|disabled|excluded?|cancell?ed)|inaktiv|inactif|inactiv[oa]",
        "milestone": r"(is)?milestone(flag)?|meilenstein|jalon|hito|marco",
        "kind": r"(activity|task|row)?(type|kind)|vorgangsart|typedactivite|tipodea[ct]+ividade?",
        "status": r"(activity|task)?(status|state)(code)?|statut|etat|estado",
        "actual": rf"act(ual)?({_START}|{_FINISH}|duration){_OF_DATE}",
        "remaining": r"remainingduration",
        "progress": r"[\w%]{0,20}complet(ed?|ion|ado)(%|pct|percent(age)?)?|"
        r"%?(progress|done|fortschritt|avancement|avance|progresso?)%?|"
        r"%(abgeschlossen|acheve|concluid[oa])",
        "constraint date": r"(primary|secondary)?constraintdate|einschrankungstermin|"
        r"datedelacontrainte|fechaderestriccion|datadarestricao",
        "constraint": r"(primary|secondary)?constraint(type)?|einschrankungsart|"
        r"typedecontrainte|tipoderestric(cion|ao)",
        "due": r"due(date|time|by)?|echeance|prazo",
        "earliest": rf"(earliest(possible)?|fruhester){_START}{_OF_DATE}|earliestdate|"
        r"(start|begin)(onor)?after|notearlierthan|snet|debutauplustot",
        # What a critical-path calculation gives, beside its earliest starts.
        "result": r"(earliest|early)(finish|end)\w*|(latest|late)(start|finish|end)\w*|ef|ls|lf|"
        r"(total|free)?(slack|float)",
        "start": rf"(planned|scheduled|early)?{_START}{_OF_DATE}|(date|fecha|data)de{_START}",
        "finish": rf"(planned|scheduled)?{_FINISH}{_OF_DATE}|(date|fecha|data)de{_FINISH}",
        "assignments": r"(resource)?assignments?|primaryresource|resourceinitials|zuweisungen|"
        r"affectations|asignaciones",
        "load": r"(assignment|resource)units|(resource)?%?(allocation|load)%?",
        "from": rf"i|from(node|event)?|({_START}|tail|initial)(node|event)",
        "to": rf"j|to(node|event)?|({_FINISH}|head|final)(node|event)",
    }.items()
}

_ESTIMATE = r"(?:duration|time|estimate|est|case)*"
_OPTIMISTIC = re.compile(
    rf"\w*(op?timist)\w*|{_ESTIMATE}(best|min|minimum|low|a|o|to|opt){_ESTIMATE}"
)
_LIKELY = re.compile(
    rf"\w*(likely|probable|wahrscheinlich|provavel|realist)\w*|{_ESTIMATE}(mode|m|ml|tm){_ESTIMATE}"
)
_PESSIMISTIC = re.compile(
    rf"\w*(pess?imist)\w*|{_ESTIMATE}(worst|max|maximum|high|b|p|tp|pess){_ESTIMATE}"
)
# Without a most likely duration beside them, bounds need more than a letter or `min` to be known.
_PLAIN_BOUND = re.compile(r"imist|case|duration")


class Estimates(NamedTuple):
    """The columns of three-point estimates."""

    optimistic: int
    likely: int | None  # The planned duration can stand in for it.
    pessimistic: int


def topic_of(key: str) -> str:
    return next((topic for topic, form in _TOPICS.items() if form.fullmatch(key)), "")


def estimates_in(keys: list[str]) -> Estimates | None:
    def column_of(form: re.Pattern[str]) -> int | None:
        matching = [k for k, key in enumerate(keys) if form.fullmatch(key)]
        return max(matching, key=lambda k: len(keys[k]), default=None)  # A word beats a letter.

    optimistic, likely, pessimistic = map(column_of, (_OPTIMISTIC, _LIKELY, _PESSIMISTIC))
    if optimistic is None or pessimistic is None:
        return None
    is_spelled_out = all(_PLAIN_BOUND.search(keys[k]) for k in (optimistic, pessimistic))
    if likely is None and not is_spelled_out:
        return None
    return Estimates(optimistic, likely, pessimistic)
