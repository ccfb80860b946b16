"""The tables and the memory of a beam search. kernels/common/beam has the search itself."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.rounding import divide_up, round_up
from .block import ALIGNMENT, offsets_of
from .header import DTYPES, constant
from .packing import BYTEWISE_RESOURCES

if TYPE_CHECKING:
    from .tables import Tables

_SET_BITS = constant("SET_BITS")
_SMALL_WAITING_PLANES = constant("SMALL_PLANES")
_SMALL_PLANES = constant("SMALL_BEAM_PLANES")
_RANK_BITS = constant("TRAIL_RANK_BITS")
_OVERRUN = constant("PICKED_AT_ONCE")

_MOST_ACTIVITIES = 2**_RANK_BITS
_MOST_CAPACITY = 255  # What is spare of a resource takes a byte.
_LONGEST_TIME = 2**16 - 1  # A guide's starts take 16 bits,
_MOST_EXTENSIONS = 2**15  # and so do the numbers of the extensions' branches.
_WIDEST = _MOST_EXTENSIONS // 8  # which leaves a step twice the extensions that it usually has
_LONGEST_TRAIL = 2 ** (32 - _RANK_BITS)

_RECORD_BYTES = 16  # of a set's part, a ranked activity, a head and an extension
_SHORT_BYTES = DTYPES["u16"].itemsize
_WORD_BYTES = DTYPES["i32"].itemsize
_FITTING_SETS = BYTEWISE_RESOURCES * (_MOST_CAPACITY + 1)  # one for each amount of each resource
_SETS_BESIDE_PLANES = 3  # in a partial schedule: who waits, who runs, and who may start
_WARP = 32  # partial schedules that lie side by side
# A step has about four extensions for each partial schedule, but several times as many when much
# has just finished.
_EXTENSIONS_PER_WIDTH = 16
_LEAST_EXTENSIONS = 1024  # for such steps in a narrow beam
# Each activity starts about once for each partial schedule that is kept.
_TRAIL_PERCENT = 150
_SEEN_PER_WIDTH = 8  # so that few extensions share an entry by chance


def suits_beams(tables: Tables) -> bool:
    """A partial schedule knows of neither lags nor modes, and has a word for what is spare."""
    is_plain = not tables.timed and not tables.mode_slots
    fits_a_word = tables.bytewise and tables.most_capacity <= _MOST_CAPACITY
    with_milestones = tables.horizon + tables.n  # Those take a unit of time in a beam.
    is_short = tables.n <= _MOST_ACTIVITIES and with_milestones <= _LONGEST_TIME
    return is_plain and fits_a_word and is_short


class BeamSpace(NamedTuple):
    """kernels/common/layout.h describes the members."""

    activities: int
    ranked: int
    due: int
    numbers: int
    successors: int
    fitting: int
    durations: int
    newly_due: int
    partials: int
    extensions: int
    options: int
    has_options: int
    values: int
    picked: int
    seen: int
    trail: int
    bytes: int


class Beams(NamedTuple):
    """kernels/common/layout.h describes the members."""

    tails: np.ndarray
    pulls: np.ndarray
    backward: np.ndarray
    time_worth: int
    due_worth: int
    due_margin: int
    most_skips: int
    longest: int
    # These follow from the tables and the width:
    is_small: bool = False
    parts: int = 0
    planes: int = 0
    most_width: int = 0
    most_extensions: int = 0
    trail_length: int = 0
    seen_bits: int = 0
    space: BeamSpace | None = None

    def sized(self, tables: Tables, width: int, most_bytes: int) -> Beams:
        """With room for so many partial schedules, as far as their numbers and the bytes allow."""
        beams = self._with_width(tables, width)
        while beams.scout_bytes > most_bytes and beams.most_width > _WARP:
            beams = self._with_width(tables, beams.most_width // 2)
        return beams

    @property
    def scout_bytes(self) -> int:
        assert self.space
        return self.space.bytes

    def _with_width(self, tables: Tables, width: int) -> Beams:
        most_waits = int(tables.activities["before_count"].max())
        planes = max(max(tables.longest, most_waits).bit_length(), _SMALL_PLANES)
        parts = divide_up(tables.n, _SET_BITS)
        has_few_waits = most_waits.bit_length() <= _SMALL_WAITING_PLANES

        trail_per_width = tables.n * _TRAIL_PERCENT // 100
        widest = min(_LONGEST_TRAIL // trail_per_width, _WIDEST)
        width = round_up(max(min(width, widest - _WARP), 1), _WARP)
        extensions = max(_EXTENSIONS_PER_WIDTH * width, _LEAST_EXTENSIONS)
        beams = self._replace(
            is_small=parts == 1 and planes == _SMALL_PLANES and has_few_waits,
            parts=parts,
            planes=planes,
            most_width=width,
            most_extensions=min(extensions, _MOST_EXTENSIONS),
            trail_length=trail_per_width * width,
            seen_bits=(_SEEN_PER_WIDTH * width - 1).bit_length(),
        )
        return beams._replace(space=_space(beams, tables))


def _space(beams: Beams, tables: Tables) -> BeamSpace:
    """The sort that ranks the activities borrows the room of the partial schedules."""
    n = tables.n
    set_bytes = _RECORD_BYTES * beams.parts
    word_by_rank = _WORD_BYTES * _SET_BITS * beams.parts
    partial_bytes = _RECORD_BYTES + set_bytes * (_SETS_BESIDE_PLANES + beams.planes)
    one_time = round_up(max(partial_bytes * beams.most_width, tables.sort_bytes), ALIGNMENT)
    extensions = beams.most_extensions
    branches = 2 * extensions
    sizes = BeamSpace(
        activities=_SHORT_BYTES * n,
        ranked=_RECORD_BYTES * n,
        due=word_by_rank,
        numbers=word_by_rank,
        successors=set_bytes * n,
        fitting=set_bytes * _FITTING_SETS,
        durations=set_bytes * beams.planes,
        newly_due=set_bytes,
        partials=2 * one_time,
        extensions=_RECORD_BYTES * extensions,
        options=set_bytes * branches,
        has_options=branches + _OVERRUN,
        values=_WORD_BYTES * (extensions + _OVERRUN),
        picked=_SHORT_BYTES * (branches + _OVERRUN),
        seen=_WORD_BYTES << beams.seen_bits,
        trail=_WORD_BYTES * beams.trail_length,
        bytes=0,
    )
    return BeamSpace(*offsets_of(sizes[:-1], ALIGNMENT))
