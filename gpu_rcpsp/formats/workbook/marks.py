"""What calamine does not tell of a sheet, and what is needed to find it out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from xml.parsers import expat

from ...errors import InstanceError
from ...model.limits import MAX_CELLS, MAX_COLUMNS
from ..table.page import Merged

Place = tuple[int, int]  # a row and a column, from 0
Attributes = dict[str, str]


@dataclass
class Marks:
    errors: dict[Place, str] = field(default_factory=dict)  # calamine gives these cells as empty
    indents: dict[Place, int] = field(default_factory=dict)
    merged: list[Merged] = field(default_factory=list)
    levels: dict[int, int] = field(default_factory=dict)  # of grouped rows
    height: int = 0
    width: int = 0

    def reach(self, row: int, column: int) -> None:
        """Notes a filled cell. calamine allocates the whole rectangle up to the furthest."""
        if row < self.height and column < self.width:
            return
        self.height = max(self.height, row + 1)
        self.width = max(self.width, column + 1)
        if self.width > MAX_COLUMNS:
            raise InstanceError(f"a sheet exceeds the limit of {MAX_COLUMNS:,} columns")
        if self.height * self.width > MAX_CELLS:
            raise InstanceError(f"a sheet exceeds the limit of {MAX_CELLS:,} cells")


def scan_xml(
    data: bytes,
    begin: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Shows the handlers each element by its name without a prefix. No entity is resolved."""

    def refuse_entities(*_: object) -> None:
        raise InstanceError("the workbook is damaged: its XML declares entities")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = refuse_entities
    parser.StartElementHandler = lambda name, attributes: begin(unprefixed(name), attributes)
    if end:
        parser.EndElementHandler = lambda name: end(unprefixed(name))
    parser.CharacterDataHandler = text
    parser.Parse(data.lstrip(), True)


def unprefixed(name: str) -> str:
    return name.rpartition(":")[2]
