"""An exception in a user's function, on its way through the run loop."""

from ...errors import InputError


class FunctionFailed(InputError):
    """It ends one run. A sweep reports its message, and `solve` raises what the function did."""

    def __init__(self, name: str, raised: BaseException) -> None:
        super().__init__(_described(name, raised))
        self.raised = raised
        # What to say once for all the runs that fail alike, if the cause is not the run's own.
        self.general_cause: str | None = None
        if isinstance(raised, ModuleNotFoundError):
            self.general_cause = (
                f"{name} needs a module that is not installed where it runs: {raised}. "
                "On a cluster, install it on every worker"
            )


def _described(name: str, raised: BaseException) -> str:
    """With the traceback from the user's function on, if it got that far."""
    import traceback

    frames = raised.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("gpu_rcpsp."):
        frames = frames.tb_next
    if frames is None:
        return f"{name}: {raised}"
    lines = traceback.format_exception(type(raised), raised, frames)
    return f"{name} failed\n{''.join(lines).rstrip()}"
