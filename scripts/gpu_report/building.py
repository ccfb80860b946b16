"""Builds the package for this Python, with the tools that it has."""

import hashlib
import shutil
import sys
from importlib.util import find_spec

from .steps import ROOT, Part

# By module, and by the name under which it is installed.
_NEEDED = {
    "click": "click",
    "cupy": "cupy-cuda12x or cupy-cuda13x",
    "joblib": "joblib",
    "nanobind": "nanobind",
    "numpy": "numpy",
    "pip": "pip",
    "scikit_build_core": "scikit-build-core",
}
_BUILD_SECONDS = 400


def build(part: Part) -> bool:
    """Makes the package importable for the part's commands, and tells whether that has worked."""
    missing = [name for module, name in _NEEDED.items() if not find_spec(module)]
    if missing:
        part.fail(f"{sys.executable} lacks {', '.join(missing)}. Set PYTHON to one that has them.")
        return False
    site = ROOT / "build" / "report_gpu"
    stamp = site / "sources"
    sources = _digest_of_sources()
    if not stamp.exists() or stamp.read_text() != sources:
        shutil.rmtree(site, ignore_errors=True)
        options = "--quiet", "--no-build-isolation", "--no-deps", "--no-index", "--target", site
        command = sys.executable, "-m", "pip", "install", *options, ROOT
        outcome = part.step("Building", _BUILD_SECONDS, *command, PIP_DISABLE_PIP_VERSION_CHECK="1")
        if not outcome.has_passed:
            return False
        stamp.write_text(sources)
    part.add_to_path(site)
    return True


def _digest_of_sources() -> str:
    digest = hashlib.sha256(sys.version.encode())
    folders = [file for name in ("gpu_rcpsp", "kernels") for file in (ROOT / name).rglob("*")]
    for file in sorted([ROOT / "CMakeLists.txt", ROOT / "pyproject.toml", *folders]):
        if file.is_file() and file.suffix != ".pyc":
            digest.update(bytes(file) + file.read_bytes())
    return digest.hexdigest()
