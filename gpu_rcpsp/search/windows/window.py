"""A stretch of a schedule as a plain project of its own.

The activities that reach over the window's edges must keep their places at those edges. They become
the **spine**: a chain of pieces from the window's start to its end, which hold what those
activities hold. The spine is a little shorter than the window. So a schedule as short as the spine
has no gap in it, and fits between the same neighbours in less time, unless one of those reaches as
far as the window's middle.
"""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model import feasibility
from ...model.instance import Instance
from ...model.rounding import divide_up
from ..initial import Initial
from .tuning import WINDOWS

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Numbers = NDArray[np.int64]

_LEAST_LENGTH = 3  # which leaves a spine a unit of time on either side of its middle
_LEAST_INNER = 2  # activities, of which another order is possible
_OUTSIDE = -1


class Schedule(NamedTuple):
    starts: Numbers
    order: Numbers  # by start, with every activity after its predecessors
    makespan: int


class Window(NamedTuple):
    """The activities at some `places` of a schedule's order, which are its `members`."""

    places: slice
    members: Numbers
    project: Instance
    initial: Initial  # as the schedule has it
    stand_ins: Numbers  # for each member, the activity of `project` with which it starts

    def order_by(self, starts: NDArray[np.integer]) -> Numbers:
        """The members in the order that a schedule of `project` gives them."""
        after_all = starts.max() + 1
        keys = np.where(self.stand_ins == _OUTSIDE, after_all, starts[self.stand_ins])
        return self.members[keys.argsort(kind="stable")]


class _Stretch(NamedTuple):
    """What runs in a window. Times count from its start."""

    length: int
    starts: Numbers  # of all activities of the whole project
    finishes: Numbers
    inner: Numbers  # the activities that lie within it
    entering: Numbers  # those that started before it
    leaving: Numbers  # those that start in it, and finish after it

    @classmethod
    def at(cls, project: Instance, schedule: Schedule, places: slice) -> _Stretch:
        members = schedule.order[places]
        earlier = schedule.order[: places.start]
        later = schedule.order[places.stop :]
        begin = schedule.starts[members[0]]
        end = schedule.starts[later[0]] if len(later) else schedule.makespan
        length = int(end - begin)
        starts = schedule.starts - begin
        finishes = starts + project.durations
        is_inner = finishes[members] <= length
        is_leaving = ~is_inner & (starts[members] < length)
        entering = earlier[finishes[earlier] > 0]
        return cls(length, starts, finishes, members[is_inner], entering, members[is_leaving])

    @property
    def edges(self) -> Numbers:
        return np.concatenate([self.entering, self.leaving])

    @property
    def arrivals(self) -> Numbers:
        """When the entering activities finish, or else the window does."""
        return self.finishes[self.entering].clip(max=self.length)

    @property
    def departures(self) -> Numbers:
        """When the leaving activities start."""
        return self.starts[self.leaving]


class _Spine:
    """The time that the window is to save is left out of its middle."""

    def __init__(self, stretch: _Stretch, longest_duration: int) -> None:
        self._saving = 1 + stretch.length // WINDOWS.aim_divisor
        end = stretch.length - self._saving
        self._middle = divide_up(end, 2)
        for_each_activity = divide_up(end, len(stretch.inner))
        piece = max(WINDOWS.spine_piece, longest_duration, for_each_activity)
        events = self._shortened(np.concatenate([stretch.arrivals, stretch.departures]))
        self._joints = np.unique([*range(0, end, piece), *events, self._middle, end])
        self.durations = np.diff(self._joints)

    @property
    def unshortened_starts(self) -> Numbers:
        """When each piece starts in the schedule from which the window was cut."""
        starts = self._joints[:-1]
        return np.where(starts < self._middle, starts, starts + self._saving)

    def pieces_from(self, events: Numbers) -> Numbers:
        """The pieces that start at these arrivals or departures."""
        return self._joints.searchsorted(self._shortened(events))

    def _shortened(self, times: Numbers) -> Numbers:
        saved: Numbers = (times - self._middle).clip(0, self._saving)
        return times - saved


def cut(project: Instance, schedule: Schedule, size: int, offset: int) -> list[Window]:
    """Into windows of `size` activities, after a first one of `offset`. There is at least one."""
    n = len(project)
    cuts = sorted({0, *range(offset, n, size), n}) if size < n else []
    found = (_window_at(project, schedule, slice(*places)) for places in pairwise(cuts))
    return [window for window in found if window] or [_whole_window(project, schedule)]


def _whole_window(project: Instance, schedule: Schedule) -> Window:
    """It has no edges, and so needs no spine."""
    initial = Initial(schedule.starts, None, schedule.makespan)
    return Window(slice(None), schedule.order, project, initial, stand_ins=schedule.order)


def _window_at(project: Instance, schedule: Schedule, places: slice) -> Window | None:
    """None if too little of it is free to move."""
    stretch = _Stretch.at(project, schedule, places)
    inner, edges = stretch.inner, stretch.edges
    if stretch.length < _LEAST_LENGTH or len(inner) < max(len(edges), _LEAST_INNER):
        return None
    spine = _Spine(stretch, int(project.durations[inner].max()))
    if len(inner) + len(spine.durations) > len(project):  # It might break a limit on projects.
        return None

    # The activities of the window's project with which those of the whole one start and finish.
    # The inner ones come first there, and then the spine's pieces.
    starts_with = np.full(len(project), _OUTSIDE)
    starts_with[inner] = np.arange(len(inner))
    finishes_with = starts_with.copy()
    starts_with[stretch.leaving] = len(inner) + spine.pieces_from(stretch.departures)
    finishes_with[stretch.entering] = len(inner) + spine.pieces_from(stretch.arrivals) - 1
    before, after = project.precedences.T
    arcs = np.column_stack([finishes_with[before], starts_with[after]])
    is_within = (arcs != _OUTSIDE).all(axis=1)
    has_inner_end = (arcs < len(inner)).any(axis=1)  # The chain keeps the spine's own order.
    pieces = len(inner) + np.arange(len(spine.durations))
    chain = np.column_stack([pieces[:-1], pieces[1:]])

    times = spine.unshortened_starts[:, None]
    is_running = (stretch.starts[edges] <= times) & (times < stretch.finishes[edges])
    own = Instance(
        np.concatenate([project.durations[inner], spine.durations]),
        np.concatenate([project.demands[inner], is_running @ project.demands[edges]]),
        project.capacities,
        np.unique(np.concatenate([arcs[is_within & has_inner_end], chain]), axis=0),
    )
    starts = np.concatenate([stretch.starts[inner], spine.unshortened_starts])
    initial = Initial(starts, None, feasibility.makespan(own, starts))
    members = schedule.order[places]
    return Window(places, members, own, initial, starts_with[members])
