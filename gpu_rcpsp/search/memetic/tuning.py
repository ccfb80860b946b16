"""Every tuning number of the memetic search. docs/algorithms.md describes the search itself.

The kernels get their numbers from here, so a change needs no rebuild. One that changes results
needs a new `Memetic.version`. The weights for a change of mode serve GA-RKV too, and are in
search/modes.py. The numbers that size arrays are in kernels/common/layout.h.
"""

from typing import NamedTuple


class Population(NamedTuple):
    """How many members there are, and how different they must be. Both fall as the budget is spent.

    The budget here is the number of schedules that the scouts leave. It is scaled down for a
    project of more than the usual size, which needs longer to converge.
    """

    # At first there are so many members for each unit of the budget's square root. That shares a
    # larger budget evenly between more members and more generations.
    members_per_root: float = 1.1
    # Members taken off that, since a small budget must converge in few generations.
    fewer_members: int = 12
    # Members, so that the smallest budget still has parents to choose from.
    least_members: int = 8
    # Members, since every finished child is compared with each of them.
    most_members: int = 2048
    # Members and children, times activities. It keeps a run within 300 MB.
    most_cells: int = 2**23
    # At the end one in so many members is left, so that the last children come from the best.
    shrinkage: int = 20
    # At first members lie so far apart for each landmark, in 255ths of the makespan. A population
    # that is kept apart converges later, and to better schedules.
    least_spacing: int = 4
    most_spacing: int = 9
    # The spacing grows by 1 with each doubling of the budget from this on, which can afford it.
    spacing_grows_from: int = 2**14


class Generations(NamedTuple):
    """How many children a generation has. They cannot learn from each other, but fill hardware."""

    # Children, below which even the smallest budget would leave most vector lanes idle.
    least_children: int = 8
    # Children that are worth having on any hardware: two batches of a CPU's lanes.
    useful_children: int = 64
    # Generations that a budget must still allow with those, or with enough to fill the hardware.
    least_generations: int = 300
    # A budget that allows more generations than these gets more children instead.
    ample_generations: int = 2000
    # Children, which fill the largest GPUs.
    most_children: int = 8192
    # Generations that a budget must allow even if all children make all their repairs. In a large
    # project with tight maximal lags they do, until the search has found a schedule.
    least_repairing_generations: int = 64


class Breeding(NamedTuple):
    """How a child is made, and when it is given up."""

    # A child takes from 25% to 65% of its list from its mother, so that it differs from both
    # parents.
    shortest_window_percent: int = 25
    window_spread_percent: int = 40
    # Activities that are shifted at random, which brings in orders that no member has. A GPU
    # draws for them all at once with a lane each, and has lanes for at most 30.
    most_shifts: int = 2
    # Mean durations by which a child's first pass may end after its mother. A later one seldom
    # catches up, and its further passes are better spent on a new child.
    tolerance: float = 1.5
    # Whether the mother is the better of two members, which converges sooner.
    choosy_mothers: bool = False


class LookAhead(NamedTuple):
    """Which budgets are small. They breed by `SMALL_BUDGET_BREEDING`, and may look ahead."""

    # Schedules. Beyond them looking ahead gains less than seeds differ, and its time is better
    # spent on more schedules.
    small_budget: int = 10_000
    # Schedules times activities squared, which is what looking ahead costs in a wide network. It
    # leaves the whole small budget to projects of up to 379 activities.
    most_work: int = 100_000 * 120**2
    # Activities, times as many as their links let run side by side. Beyond that founders go by
    # ready times, since finding the earliest starts would take a good part of a second.
    most_tests: int = 2000**2
    # From a list's first position to its last, handicaps grow to this share of the lower bound.
    # With none a pass would ignore its list, and with a large one it would not look ahead.
    last_handicap: float = 77 / 256


class Founders(NamedTuple):
    """The urgencies by which the first members are listed, in points."""

    # For a tail as long as the critical path. It is multiplied by a random number from 1 to 2.
    longest_tail: int = 600
    # If one part in so many of the lower bound is longer than that path, it stands in for the path.
    # Resources then set the makespan, and tails say little.
    bound_divisor: int = 4
    # For an activity of the mean weight. Heavy ones go early, while there is room for them.
    mean_weight: int = 180
    # A demand weighs by its resource's load to this power, so that mainly the busiest ones count.
    load_power: int = 4
    # A deadline, or a capacity that falls for good, hurries nobody after so many lower bounds.
    likely_end_in_bounds: int = 2
    # With maximal lags, founders list each cycle structure in one piece, without which a large
    # project gets no schedule. One in so many does not, which gives a small one shorter schedules.
    ungathered_period: int = 4


class Scouts(NamedTuple):
    """How much the scouts do. A beam's cost is in placements, of which n count as a schedule."""

    # Of the budget. More helps where resources are scarce, and less where links matter most.
    percent: int = 65
    # There is a scout for so many children of a generation. Fewer scouts with wider beams do
    # better, but each keeps only one thread or one multiprocessor busy.
    children_each: int = 64
    # Scouts beyond which a budget is better spent on wider beams, while those can be wider.
    useful: int = 8
    # Beyond those there is a scout for every so many of the costliest beams that the budget allows.
    costliest_beams_each: int = 48
    # Scouts, which fill the largest GPUs.
    most: int = 128
    # A beam costs one in so many of what its scout has spent, so the prices are learned cheaply,
    # and the widest beams come when they are known.
    growth: int = 12
    # The first costs so much less than the last. With that growth, a scout makes some forty.
    last_over_first: int = 20
    # Of one beam, which is then a few thousand wide. That is as many as it can number.
    most_cost: int = 2**21
    # Of memory for all scouts, beyond which their beams stay narrower.
    most_bytes: int = 2**28
    # Times the planned cost of the last beam, for which there is room under a time limit.
    headroom: int = 2
    # For each partial schedule, until a scout has measured it.
    placements_per_step: int = 4
    # Beams of width 1 that the budget must allow. Fewer cannot learn their prices.
    least_beams: int = 20
    # Units of time. With longer activities, nothing happens in most steps of a beam.
    longest_duration: int = 63


class BeamValues(NamedTuple):
    """What a beam prefers. A unit of time of the usual work is worth 100%."""

    # Added to an activity's weight, whose mean is `Founders.mean_weight`. Prices are learned by
    # multiplying, so none may begin at 0.
    least_first_price: int = 8
    # Of the error in an activity's price that one beam corrects. Large steps also vary the beams.
    learning_percent: int = 70
    # For having all activities a unit of time ahead of the guide. Without it, a beam would use up
    # what is easy to combine, and leave the rest to the end.
    pull_percent: int = 45
    # Of that, which is shared by duration, and not equally.
    pull_by_duration_percent: int = 70
    # Lost for each activity that is due and has not started, since its successors delay the end.
    due_percent: int = 30
    # Of a mean duration. An activity is due so long before its tail would outlast the guide.
    due_margin_percent: int = 55
    # Activities that fit and are passed over at one time. It bounds the choices where many fit.
    most_skips: int = 6


class Scoring(NamedTuple):
    """Of two members with one makespan, the one with more slack is easier to improve."""

    # A unit of weighted mean slack is worth this share of a unit of makespan.
    slack_worth: float = 0.5
    # With modes it is far less, or members would overspend for the sake of slack.
    slack_worth_with_modes: float = 0.05


class Modes(NamedTuple):
    """What differs in a multi-mode project."""

    # As `ModeTuning.excess_price`, but lower. With that, members would sooner miss the target than
    # overspend, and none would be left to work the excess off.
    excess_price: float = 32 / 256
    # A member takes more room, and one in so many do as well,
    population_divisor: int = 2
    # but only among populations of more than so many members.
    least_divided_members: int = 64
    # A founder's random modes get a step of improvement for each activity, but at most so many,
    # which bounds the time for a large project.
    most_founder_steps: int = 500
    # Excess counts so many times in those steps, so that founders begin near the budgets.
    founder_excess_weight: int = 64
    # Steps for each activity in which a founder may then repair its excess.
    founder_repair_steps: int = 1
    # Modes of a child that change at random, and then for the better. A draw serves two of each.
    most_random_changes: int = 2
    most_improving_changes: int = 2
    # Half the children count excess so many times, and so work it off while the others gain time.
    stern_excess_weight: int = 2


POPULATION = Population()
GENERATIONS = Generations()
BREEDING = Breeding()
# A small budget must converge quickly, so it selects harder and disturbs less.
SMALL_BUDGET_BREEDING = Breeding(most_shifts=1, tolerance=1.0, choosy_mothers=True)
LOOK_AHEAD = LookAhead()
FOUNDERS = Founders()
SCOUTS = Scouts()
BEAM_VALUES = BeamValues()
SCORING = Scoring()
MODES = Modes()
