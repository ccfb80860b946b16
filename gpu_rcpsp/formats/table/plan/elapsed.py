"""A table's elapsed lags and durations, which run through nights and days off."""

from collections.abc import Iterable, Sequence

import numpy as np

from ....model.calendar import Calendar
from ....model.working_time import ALWAYS
from ...planning.projection import Projection
from ...planning.summary_links import Link
from ...planning.timeline import Task, Timeline
from ..values.spans import Span


def on_timeline(
    calendar: Calendar,
    ids: Sequence[str],
    durations: Sequence[int | Span],
    releases: Sequence[int],
    links: Sequence[Link],
    delayed: Iterable[int],
) -> Projection:
    """An elapsed duration comes as its span, and the other times in the calendar's unit."""
    axis = calendar.clock
    unit = int(calendar.minutes_per_unit)
    moments = axis.start_after(calendar.origin + np.array(releases, np.int64) * unit).tolist()
    tasks = []
    for duration, moment in zip(durations, moments):
        if isinstance(duration, Span):
            tasks.append(Task(duration.elapsed_minutes, ALWAYS, moment))
        else:
            tasks.append(Task(duration * unit, axis, moment))
    in_minutes = [link if link.clock else link._replace(lag=link.lag * unit) for link in links]
    return Projection(Timeline(axis, ids, tasks, in_minutes), calendar, delayed)
