"""A figure to a file."""

import os
import warnings
from pathlib import Path

from matplotlib.figure import Figure

from ..errors import InputError
from ..formats.output import replacing


def plot_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    return suffix[1:]


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    kind = plot_format(path)
    with replacing(path) as stream, warnings.catch_warnings(record=True) as caught:
        figure.savefig(stream, format=kind, dpi=130)
    if any("missing from" in str(warning.message) for warning in caught):
        warnings.warn(
            f"{path}: no installed font has all the names' characters; try Noto Sans", stacklevel=3
        )
