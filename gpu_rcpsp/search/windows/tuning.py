"""Every tuning number of the windows. A change of one needs a new `Memetic.version`."""

from typing import NamedTuple


class Rung(NamedTuple):
    """One size of window."""

    activities: int
    effort: int  # the schedules of its own that each window gets in the next round


class Windows(NamedTuple):
    """Which projects have windows, and how those are cut and searched."""

    # Small windows are quickest, and with their spines still fit the beams' smallest sets. Large
    # ones suit a wide network, in which there are many ways to combine activities.
    rungs: tuple[Rung, ...] = (Rung(1400, 1000), Rung(400, 2000), Rung(100, 4000))
    # Activities. A smaller project is searched as well whole.
    least_project: int = 500
    # Of the project, the most that a window may hold. A larger one is no quicker than the whole.
    largest_percent: int = 66
    # Times as many activities as run at once, which a window must hold. With fewer, most of its
    # work would reach over its edges and be fixed.
    least_layers: int = 4
    # Of the budget, which the first search takes if it has beams. Those can combine any activities.
    first_percent_with_beams: int = 50
    # The same without beams. Breeding gains little on a large project after its first generations.
    first_percent: int = 10
    # Schedules, with fewer of which a window's search seldom beats the schedule that it has.
    least_effort: int = 200
    # Schedules, which leave a round that much after the first search.
    least_budget: int = 500
    # Schedules, below which beams over the whole project gain more from their second half than
    # windows would.
    least_budget_with_beams: int = 40_000
    # A window's search aims to save one unit of time and one in so many more, and then ends.
    aim_divisor: int = 50
    # Units of time in a piece of the spine, which is the most that the smallest beams can count.
    spine_piece: int = 15
    # By which a rung's effort grows after a round, since the easy gains are then gone,
    growth_percent: int = 25
    # and after a round that gained nothing.
    growth_without_gain_percent: int = 100
    # Units of time that a rung is hoped to gain beyond its last round's. So one that gained nothing
    # is tried again, once the others have come to cost more.
    hope: float = 0.5


WINDOWS = Windows()
