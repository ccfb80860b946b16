"""PSPLIB's `.sm` and `.mm` formats, and MMLIB's variant of the second."""

from ...model.arguments import Arguments
from . import any_layout, published
from .any_layout import recognises
from .writing import write

__all__ = ["parse", "recognises", "write"]


def parse(text: str) -> Arguments:
    return published.parse(text) or any_layout.parse(text)
