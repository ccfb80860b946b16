"""The kinds of date constraint that planning tools have."""

from typing import NamedTuple


class Kind(NamedTuple):
    is_of_finish: bool
    is_earliest: bool
    is_latest: bool

    @property
    def holds_for_members(self) -> bool:
        """Whether on a summary it says the same of each member."""
        return self in (START_NOT_BEFORE, FINISH_BY)


START_NOT_BEFORE = Kind(is_of_finish=False, is_earliest=True, is_latest=False)
START_BY = Kind(is_of_finish=False, is_earliest=False, is_latest=True)
START_ON = Kind(is_of_finish=False, is_earliest=True, is_latest=True)
FINISH_NOT_BEFORE = Kind(is_of_finish=True, is_earliest=True, is_latest=False)
FINISH_BY = Kind(is_of_finish=True, is_earliest=False, is_latest=True)
FINISH_ON = Kind(is_of_finish=True, is_earliest=True, is_latest=True)
