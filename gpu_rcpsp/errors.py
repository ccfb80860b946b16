"""The errors that users' input and machines can cause. The command line prints them plainly."""

from .pickles import public


@public
class InputError(ValueError):
    """A file, population or setting that cannot be used."""


@public
class InstanceError(InputError):
    """An instance that is malformed, infeasible, unsupported or past a limit."""


@public
class Infeasible(InstanceError):
    """No schedule keeps the budgets, the deadlines and the lags, or fits before a capacity falls.

    `stop` tells whether that is proved. `budgets` names those that are proved to be at fault. If
    it is not, `broken` says which lags and deadlines the best attempt broke, and by how much.
    """

    broken: tuple[str, ...] = ()  # also in a pickle that has none

    def __init__(
        self,
        message: str,
        budgets: tuple[str, ...] = (),
        proved: bool = False,
        broken: tuple[str, ...] = (),
    ) -> None:
        super().__init__(message)
        self.budgets = budgets
        self.broken = broken
        self._proved = proved

    @property
    def stop(self) -> str:
        return "infeasible" if self.budgets or self._proved else "none found"


@public
class BackendError(RuntimeError):
    """A backend or an optional dependency that does not work here."""


class UnfitDevice(BackendError):
    """A GPU on which a kernel has failed its comparison with the CPU, before its first use."""


def missing_extra(purpose: str, extra: str) -> BackendError:
    return BackendError(
        f"{purpose} needs the '{extra}' extra: run `pip install \".[{extra}]\"` in the "
        f'gpu-rcpsp checkout, or `pip install "gpu-rcpsp[{extra}]"` where it is installed already'
    )
