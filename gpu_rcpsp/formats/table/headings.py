"""What the headings of a project table mean, in English, German, French, Spanish and Portuguese."""

import re
from collections.abc import Mapping, Sequence

from .cells import LONGEST_NUMBER, NUMBER
from .sheet import assign, heading
from .topics import estimates_in, topic_of

LINKS = "predecessors", "successors"
_WORK = (
    "activity task job vorgang aufgabe aktivitat tatigkeit tache activite tarea "
    "actividad tarefa atividade"
)
_WBS = "wbs wbsid wbsnumber wbsno wbscode outlinenumber psp pspcode gliederungsnummer edt eap sdp"

# Each of these is one column's role at most. The headings are in order of preference.
_SINGLE = {
    role: words.split()
    for role, words in {
        "id": "id activityid taskid jobid no nr # code activity task n num number rowid row "
        "rownumber "
        "jobnr jobno taskno tasknumber task# activityno activitynumber activitycode taskcode key "
        f"nummer vorgangsnummer vorgangsnr kennung numero codigo identifiant {_WORK} uniqueid uid",
        "name": "name activityname taskname activity task description jobname title "
        "taskdescription "
        "activitydescription primarycolumn vorgangsname bezeichnung beschreibung nom nomdelatache "
        "libelle designation nombre nombredetarea nombredelatarea descripcion nome nomedatarefa "
        f"descricao {_WORK}",
        "duration": "duration durations dur originalduration plannedduration taskduration "
        "activityduration estimatedduration expectedduration normalduration dauer vorgangsdauer "
        "duree duracion duracao processingtime activitytime expectedtime estimatedtime normaltime "
        "timerequired time zeit temps tiempo tempo remainingduration days weeks hours tage jours "
        "dias atcompletionduration mostlikely",
    }.items()
}
_UNIT_SUFFIX = re.compile(
    r"(?<=...)(in|en|em)?(working|calendar|elapsed)?(days?|weeks?|hours?|hrs|minutes|months|tagen?|wochen|stunden|"
    r"jours|semaines|heures|dias|semanas|horas)$"
)
_BEFORE = "predec|prede?s?\\d*$|preced|vorganger|anteced|anterior|antecess|depend|prereq"
_AFTER = "success(or|eur)|sucesor|sucessor|succs?\\d*$|nachfolger"

# Any number of columns may have these. The first pattern that matches a whole heading holds.
_SEVERAL = {
    role: re.compile(pattern)
    for role, pattern in {
        "ignore": rf"(number|no|nr|num|#|anzahl)(of)?({_BEFORE}|{_AFTER}).*|({_BEFORE}|"
        rf"{_AFTER}).*(count|names?)",
        "type": rf"(link|relation(ship)?|(?:{_BEFORE}|{_AFTER})\w*?)(type|art)\d*|relationship|"
        r"anordnungsbeziehung|typede(lien|liaison)|tipode(vinculo|relacion|relacao|ligacao|"
        r"dependencia)",
        "lag": rf"(link|time|min|minimum|lead|(?:{_BEFORE}|{_AFTER})\w*?)?(lags?|lagtime|lagd|"
        rf"laglead)\d*|"
        r"zeitabstand|decalage|desfase|posposicion|latencia|defasagem",
        "predecessors": rf"\w{{0,12}}?({_BEFORE})\w{{0,24}}|blockedby",
        "successors": rf"\w{{0,12}}?({_AFTER})\w{{0,24}}",
        "release": r"release(d|date|time|day)?|readytime|notbefore|(start)?noearlierthan|"
        r"availablefrom|"
        r"freigabe(datum)?|datededisponibilite|liberacion|liberacao",
        "deadline": r"deadline(date|time|day)?|(finish)?nolaterthan|mustfinishby|stichtag|"
        r"fechalimite|datalimite|datelimite",
        "unit": r"(duration|time)?units?|unitoftime|(zeit)?einheit|unite|unidade?",
        "resources": r"(assigned|required)?res+ources?(names?|list|required|assigned|ids?)?|"
        r"assignedto|"
        r"assignees?|ressourcen(namen)?|noms?(des)?ressources|(nom(br)?es?(de|delos|"
        r"dos))?recursos?",
        "summary": r"(is)?summary(task)?|sammelvorgang|recapitulati(f|ve)|resumen|resumo",
        "level": r"(outline|indent|wbs)?level|indent|(gliederungs)?ebene|niveau(hierarchique)?|"
        r"nivel(deesquema|daestruturadetopicos|detopicos)?",
        "mode": r"(execution)?(modes?|modus|modo)(nr|no|number|id)?",
        "wbs": _WBS.replace(" ", "|"),
    }.items()
}
_CONSTRAINT = re.compile(
    r"deadline|due(date|time|by)?$|constraint|calend|kalender|^must|nolaterthan|^max|^lead|delay|"
    r"wait|overlap|^parent|^after$|^before$|^follows|^requires|setup|^earliest(start|date)|"
    r"^modes?$|"
    r"^owner|^responsible|^coordinator|stichtag|einschrankung|echeance|contrainte|limite|restric|"
    r"prazo"
)
_HARMLESS = re.compile(
    r"%|percent|complet|progress|status|costs?$|^cost|price|budget|^work$|effort|slack|float|"
    r"critical|"
    r"priority|milestone|baseline|actual|remaining|variance|^(unique|u|gu)id$|active|taskmode|"
    r"^(early|late|latest|earliest|planned|scheduled)?(start|finish|end|begin)|^(es|ef|ls|lf)$|"
    r"date$|"
    r"^notes?$|comment|remark|description|color|colour|link$|phase|category|type$|duration|"
    r"assignments|"
    r"anfang|^ende|kosten|^arbeit$|abgeschlossen|notiz|bemerkung|puffer|vorgangsmodus|"
    r"^debut|^fin$|cout|travail|acheve|marge|remarque|modetache|"
    r"comienzo|^inicio|termino|^costo|^coste|^custo|trabajo|trabalho|conclu|^notas|holgura|folga|"
    r"^modo"
)
_PEOPLE = re.compile(
    r"owner|responsible|coordinator|assign|resource|^(crew|team|who|person|people|staff|worker|"
    r"trade|(sub)?contractor|equipment|machine)s?(names?)?$|verantwortlich|responsable"
)
_DURATION = re.compile("duration|dauer|duree|duracion|duracao")
# Beside three-point estimates, such a column is their mean or something else.
_NO_PLANNED_DURATION = re.compile("expect|^(time|zeit|temps|tiempo|tempo|remaining)")


def key(title: str) -> str:
    return _UNIT_SUFFIX.sub("", heading(title))


def roles_of(header: list[str], settled: Mapping[str, str]) -> list[str]:
    """Each column's role, or an empty one. `settled` are the user's, by heading."""
    given = {_spelling(title): role.strip().lower() for title, role in settled.items()}
    roles = [given.get(_spelling(title), "") for title in header]
    keys = ["" if role else key(title) for title, role in zip(header, roles)]
    for role, k in assign(
        keys, {r: words for r, words in _SINGLE.items() if r not in roles}
    ).items():
        roles[k] = role
        keys[k] = ""
    for k, own in enumerate(keys):
        if own:
            roles[k] = next((role for role, form in _SEVERAL.items() if form.fullmatch(own)), "")
    if "duration" not in given.values():
        _look_further_for_durations(header, keys, roles)
    return roles


def _look_further_for_durations(header: list[str], keys: list[str], roles: list[str]) -> None:
    """The most likely of three estimates, or else the one heading that has the word."""
    found = roles.index("duration") if "duration" in roles else None
    if found is not None and not _NO_PLANNED_DURATION.search(key(header[found])):
        return
    estimates = estimates_in(keys)
    worded = [k for k, own in enumerate(keys) if not roles[k] and _DURATION.search(own)]
    if estimates and estimates.likely is not None:
        roles[estimates.likely] = "duration"
        if found is not None:
            roles[found] = "ignore"
    elif found is None and len(worded) == 1:
        is_title = any(re.fullmatch(NUMBER, cell[:LONGEST_NUMBER]) for cell in header)
        if not is_title:
            roles[worded[0]] = "duration"


def topics_of(header: list[str]) -> list[str]:
    """What each column is about, should it have no role."""
    keys = list(map(key, header))
    topics = list(map(topic_of, keys))
    estimates = estimates_in(keys)
    if estimates:
        topics[estimates.optimistic] = "optimistic"
        topics[estimates.pessimistic] = "pessimistic"
        if estimates.likely is not None:
            topics[estimates.likely] = "likely"
    return topics


def _spelling(title: str) -> str:
    return " ".join(title.casefold().replace("_", " ").split())


def may_be_id(title: str) -> bool:
    return key(title) in _SINGLE["id"]


def is_settled(title: str, settled: Mapping[str, str]) -> bool:
    return _spelling(title) in map(_spelling, settled)


def looks_like_a_constraint(title: str) -> bool:
    return bool(_CONSTRAINT.search(key(title)))


def columns_having(roles: Sequence[str], *wanted: str) -> list[int]:
    return [k for k, role in enumerate(roles) if role in wanted]


def may_name_resources(title: str) -> bool:
    return bool(_PEOPLE.search(key(title)))


def is_harmless(title: str) -> bool:
    """Dates, costs, progress and the like, which planning tools export and which bind nothing."""
    return bool(_HARMLESS.search(key(title))) or "%" in title
