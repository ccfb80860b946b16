"""What a table says of each row: whether it is work, a milestone, switched off or under way."""

import re
from dataclasses import dataclass, field
from fractions import Fraction

from ....errors import InputError
from ...account import column_option, listing
from ..cells import NO, NOTHING, YES, number
from ..grid import Grid
from ..sheet import at, heading

_TRUE = {*YES, "1", "active", "on"}
_FALSE = {*NO, "0", "inactive", "off"}
# Types of activity, as `heading` spells them. One that spans others is no work of its own.
_SPANNING_TYPES = {"levelofeffort", "loe", "ttloe", "hammock", "wbssummary", "ttwbs"}
_MILESTONES = {
    "milestone",
    "startmilestone",
    "finishmilestone",
    "ttmile",
    "ttfinmile",
    "meilenstein",
}
_SUMMARIES = {"summary", "summarytask", "group", "phase", "project", "sammelvorgang"}
_WORK = {"taskdependent", "resourcedependent", "tttask", "ttrsrc"}
_SAYS_NOTHING = {
    "task",
    "activity",
    "subtask",
    "normal",
    "fixedunits",
    "fixedwork",
    "fixedduration",
}
_CANCELLED = {"cancelled", "canceled", "inactive", "deleted", "dropped", "storniert", "annule"}
_BEGUN = {
    "complete", "completed", "done", "finished", "closed", "inprogress", "started", "ongoing",
    "tkactive", "tkcomplete", "abgeschlossen", "erledigt", "termine", "encours",
}  # fmt: skip
_PERCENT = 100
SPANNING = "only spanning others"  # a reason to leave a row out


@dataclass
class Kinds:
    """Rows by their index in `Grid.rows`."""

    left_out: dict[int, str] = field(default_factory=dict)  # with the reason
    milestones: set[int] = field(default_factory=set)
    summaries: set[int] = field(default_factory=set)
    like_summaries: set[int] = field(default_factory=set)  # if they have members
    work: set[int] = field(default_factory=set)  # These are said to be no summaries.
    done: dict[int, Fraction] = field(default_factory=dict)  # the share of their work


def read_kinds(grid: Grid) -> Kinds:
    kinds = Kinds()
    for j, cell in enumerate(grid.column(grid.one("summary"))):
        if cell.casefold() in _TRUE:
            kinds.summaries.add(j)
    for k in grid.about("milestone"):
        kinds.milestones |= _applied(grid, k, _flagged(grid, k, _TRUE))
    for topic, words in ("active", _FALSE), ("inactive", _TRUE):
        for k in grid.about(topic):
            _leave_out(grid, k, _flagged(grid, k, words), "inactive", kinds)
            if not {cell.casefold() for cell in grid.filled(k)} <= _TRUE | _FALSE:
                grid.doubt_column(k, "has cells that are neither yes nor no, whose rows stay")
    for k in grid.about("kind"):
        _read_types(grid, k, kinds)
    for k in grid.about("status"):
        _leave_out(grid, k, _worded(grid, k, _CANCELLED), "cancelled", kinds)
    _read_progress(grid, kinds)
    return kinds


def _flagged(grid: Grid, k: int, words: set[str]) -> set[int]:
    return {j for j, cell in enumerate(grid.column(k)) if cell.casefold() in words}


def _worded(grid: Grid, k: int, words: set[str]) -> set[int]:
    cells = grid.column(k)
    matching = {cell for cell in set(cells) if heading(cell) in words}
    return {j for j, cell in enumerate(cells) if cell in matching}


def _has_amount(grid: Grid, k: int) -> bool:
    """Whether any cell is a date, or a number other than 0."""
    return any(re.search("[1-9]", cell) for cell in grid.filled(k))


def _applied(grid: Grid, k: int, rows: set[int]) -> set[int]:
    """A column that marks no row is named among the ignored ones."""
    if rows:
        grid.use(k)
    return rows


def _leave_out(grid: Grid, k: int, rows: set[int], reason: str, kinds: Kinds) -> None:
    kinds.left_out |= dict.fromkeys(sorted(_applied(grid, k, rows)), reason)


def _read_types(grid: Grid, k: int, kinds: Kinds) -> None:
    """A bare `Type` may hold the user's own categories, so only a fuller heading must be known."""
    _leave_out(grid, k, _worded(grid, k, _SPANNING_TYPES), SPANNING, kinds)
    kinds.milestones |= _applied(grid, k, _worded(grid, k, _MILESTONES))
    kinds.like_summaries |= _applied(grid, k, _worded(grid, k, _SUMMARIES))
    kinds.work |= _applied(grid, k, _worded(grid, k, _WORK))
    known = _SPANNING_TYPES | _MILESTONES | _SUMMARIES | _WORK | _SAYS_NOTHING
    unknown = [cell for cell in dict.fromkeys(grid.filled(k)) if heading(cell) not in known]
    if unknown and heading(grid.header[k]) not in ("type", "kind"):
        grid.doubt_column(k, f"has the unknown types {listing(unknown)}, which were taken for work")


def _read_progress(grid: Grid, kinds: Kinds) -> None:
    """It is applied only on request, since the whole plan is a fair question too."""
    k = grid.one("progress")
    if k is not None:
        kinds.done = _shares_done(grid, k)
        finished = {j for j, share in kinds.done.items() if share == 1}
        _leave_out(grid, k, finished, "finished", kinds)
        return
    not_applied = "shows progress, which is NOT applied: every row is planned in full"
    for k in grid.about("progress"):
        if _has_amount(grid, k) or _flagged(grid, k, YES):
            remedy = column_option(grid.header[k], "progress")
            grid.doubt_column(k, f"{not_applied}; {remedy} plans what remains")
    durations = grid.column(grid.sheet.columns["duration"])
    begun = [k for k in grid.about("status") if _worded(grid, k, _BEGUN)]
    begun += [k for k in grid.about("actual") if _has_amount(grid, k)]
    begun += [k for k in grid.about("remaining") if grid.filled(k) and grid.column(k) != durations]
    for k in begun:
        grid.doubt_column(k, not_applied)


def _shares_done(grid: Grid, k: int) -> dict[int, Fraction]:
    """Bare numbers are in percent, unless none is above 1, as in a workbook."""
    shares = {}
    bare = {}
    for j, (row, cells) in enumerate(grid.rows):
        cell = cells[k].casefold()
        with at(row):
            if cell in YES:
                shares[j] = Fraction(1)
            elif cell not in NOTHING and cell not in NO:
                amount = Fraction(number(cell.removesuffix("%").strip(), "the progress"))
                if not 0 <= amount <= _PERCENT:
                    raise InputError(f"the progress {cell!r} is not from 0 to 100%")
                shares[j] = amount / _PERCENT
                if not cell.endswith("%"):
                    bare[j] = amount
    return shares | bare if max(bare.values(), default=0) <= 1 else shares
