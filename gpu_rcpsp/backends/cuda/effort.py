"""The warp instructions that a pass takes, by which work is cut into launches.

The coefficients are fitted to PTX counts. The tests hold them to those counts.
"""

from __future__ import annotations

from typing import NamedTuple

from ..layout.tables import Tables

# Improvement that runs until it gains nothing seldom takes more.
_USUAL_ROUNDS = 4

# Instructions, unless it says otherwise.
_LIST_SET_UP = 2000
_PRIORITY_SET_UP = 3000  # with the ranking
_TEST_PER_WORD = 45  # of one window of a profile
_SLOTTED_PLACEMENT = 40
_TIME_PER_TEST = 40  # time slots that a search crosses with one test
_BREAKPOINT_PLACEMENT = 150
_TESTS_PER_PLACEMENT = 3  # to find, split and load breakpoints
_BREAKPOINT_WINDOW = 100  # beside its test
_BREAKPOINTS_PER_TEST = 50  # of a profile's full length, which is reached only at the end
_TIMED_FACTOR = 2  # Links are followed one by one, and starts split the profile too.
# A pass seldom makes all the repairs that it may, so the allowance is divided by this. If all do,
# a launch is about so many times too long.
_REPAIR_DIVISOR = 8
_CHOICE = 80
_RANKS_PER_INSTRUCTION = 8  # in a scan for the next candidate
_SLOTTED_CANDIDATE = 40  # beside its test
_BREAKPOINT_CANDIDATE = 120
_SHARE_SKIPPED = 0.9  # of the critical path, which ready times let a search pass over
# A policy by events, for each activity of a whole bundle:
_EVENTS = 250  # its start and its finish
_PER_CHAIN = 5
_PER_SET = 100  # for each part and group of resources, in the search for those that can start


class Effort(NamedTuple):
    list_pass: int
    priority_pass: int

    @classmethod
    def of(cls, tables: Tables) -> Effort:
        scenarios = tables.scenarios
        if scenarios and scenarios.space:
            sets = _PER_SET * scenarios.parts * scenarios.groups
            by_activity = _EVENTS + _PER_CHAIN * scenarios.chains + sets
            bundle = _PRIORITY_SET_UP + tables.n * by_activity
            return cls(bundle, bundle)

        length = max(tables.crude_bound, 1)
        side_by_side = tables.horizon / max(tables.critical_path, 1)
        crossed = 1 - _SHARE_SKIPPED * tables.critical_path / length  # the share of a profile
        test = _TEST_PER_WORD * tables.words

        if tables.slotted:
            placement = _SLOTTED_PLACEMENT + test * (1 + crossed * length / _TIME_PER_TEST)
            candidate = test + _SLOTTED_CANDIDATE
        else:
            search = crossed * tables.stride * (test + _BREAKPOINT_WINDOW) / _BREAKPOINTS_PER_TEST
            placement = _BREAKPOINT_PLACEMENT + _TESTS_PER_PLACEMENT * test + search
            candidate = test + _BREAKPOINT_CANDIDATE
        if tables.timed:
            placement *= _TIMED_FACTOR

        candidates = 1 + side_by_side * crossed / 2
        choice = _CHOICE + tables.n / _RANKS_PER_INSTRUCTION + candidate * candidates
        placements = max(tables.n, tables.repairs // _REPAIR_DIVISOR)
        return cls(
            list_pass=int(_LIST_SET_UP + placements * placement),
            priority_pass=int(_PRIORITY_SET_UP + tables.n * (placement + choice)),
        )

    def of_individual(self, priorities: bool, improve: int = 0) -> int:
        first = self.priority_pass if priorities else self.list_pass
        return first + 2 * min(improve, _USUAL_ROUNDS) * self.list_pass
