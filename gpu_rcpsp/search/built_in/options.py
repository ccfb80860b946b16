"""The options of our algorithms. Each is declared once, for Python and the command line alike."""

from __future__ import annotations

from dataclasses import field, fields
from functools import cache
from typing import TYPE_CHECKING, NamedTuple, TypeVar, cast

from ...errors import InputError
from ...model.limits import check_one_of, real_number, whole_number

if TYPE_CHECKING:
    from collections.abc import Mapping

    from _typeshed import DataclassInstance

_Value = TypeVar("_Value")


class Option(NamedTuple):
    """What `option` was told."""

    default: object
    kind: type | tuple[str, ...]
    text: str
    least: int
    most: int
    always_stored: bool

    def checked(self, name: str, value: object) -> object:
        """A value other than the default, as a plain Python one."""
        if self.kind is int:
            return whole_number(name, value, self.least, self.most)
        if self.kind is float:
            return real_number(name, value, self.least, self.most)
        if isinstance(self.kind, tuple):
            check_one_of(name, value, self.kind)
        elif not isinstance(value, bool):
            raise InputError(f"{name} must be True or False, not {value!r}")
        return value


def option(
    default: _Value,
    kind: type | tuple[str, ...],
    text: str,
    *,
    least: int = 0,
    most: int = 2**31 - 1,
    always_stored: bool = False,
) -> _Value:
    """A field of an algorithm. `kind` is int, float, bool or the choices, and `text` is its help.

    The default must be neutral: it gives the results from before the option existed. It is then
    no part of a run's identity, so older sweeps resume. Results format 1 stored its options even
    at their defaults, and those stay `always_stored`.
    """
    declared = Option(default, kind, text, least, most, always_stored)
    return field(default=default, metadata={Option: declared})


@cache
def options_of(algorithm: type[DataclassInstance]) -> Mapping[str, Option]:
    return {own.name: cast(Option, own.metadata[Option]) for own in fields(algorithm)}
