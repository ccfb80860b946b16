"""Which of a Dask cluster's workers may be given runs."""

from __future__ import annotations

import warnings
from collections.abc import Callable

from .._version import __version__
from ..boundaries import Foreign
from ..errors import BackendError


class Workers:
    """A worker is fit once it has shown this release of the package, and until it fails."""

    def __init__(self, client: Foreign) -> None:
        self._client = client
        self.fit: dict[str, int] = {}  # addresses, and their threads
        self._unfit: dict[str, str] = {}  # addresses, and why
        self._names: dict[str, str] = {}
        self._was_empty = False
        # A scheduler unpickles what is submitted.
        fault = _fault(self._ask(client.run_on_scheduler, _probe())[1])
        if fault:
            raise BackendError(f"the Dask scheduler at {client.scheduler.address} {fault}")

    @property
    def dismissed(self) -> set[str]:
        return set(self._unfit)

    def name(self, address: str) -> str:
        return f"worker {self._names.get(address, address)}"

    def update(self) -> None:
        """Looks at the workers that have joined, and forgets those that have left."""
        present = self._ask(self._client.nthreads)
        new = [address for address in present if address not in self._names]
        if new:
            answers = self._ask(self._client.run, _probe(), workers=new, on_error="ignore")
            for address, (name, version) in answers.items():
                self._names[address] = address if name == address else f"{name} ({address})"
                fault = _fault(version)
                if fault:
                    self.dismiss(address, fault)
        self.fit = {a: n for a, n in present.items() if a in self._names and a not in self._unfit}
        if present and present.keys() <= self._unfit.keys():
            faults = "; ".join(self._unfit[address] for address in present)
            raise BackendError(f"no worker is left: {faults}. Finished runs are kept")
        if not present and not self._was_empty:
            warnings.warn("the cluster has no workers: waiting for one", stacklevel=1)
        self._was_empty = not present

    def dismiss(self, address: str, fault: str) -> None:
        if address not in self._unfit:
            self._unfit[address] = f"{self.name(address)} {fault}"
            self.fit.pop(address, None)
            warnings.warn(f"{self._unfit[address]}. It is given no more runs", stacklevel=1)

    def _ask(
        self, method: Callable[..., Foreign], *arguments: Foreign, **options: Foreign
    ) -> Foreign:
        if self._client.status != "running":
            raise BackendError(
                "the connection to the Dask scheduler was lost; finished runs are kept"
            )
        try:
            return method(*arguments, **options)
        except OSError as cause:
            raise BackendError(
                f"the Dask scheduler was lost ({cause}); finished runs are kept"
            ) from None


def _probe() -> Callable[..., tuple[str, str]]:
    """A local function travels with its code, so it runs where the package is missing."""

    def name_and_version(dask_worker: Foreign = None) -> tuple[str, str]:
        name = str(getattr(dask_worker, "name", ""))
        try:
            return name, __import__("gpu_rcpsp").__version__
        except Exception as cause:
            return name, f"{type(cause).__name__}: {cause}"

    return name_and_version


def _fault(version: str) -> str | None:
    if version == __version__:
        return None
    found = f"has gpu-rcpsp {version}" if version[:1].isdigit() else f"lacks gpu-rcpsp ({version})"
    return f"{found}: install {__version__} there, as on the driver"
