"""What a search returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ..model.lower_bounds import lower_bound
from ..pickles import public

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from ..boundaries import JsonObject
    from ..model.instance import Instance
    from ..model.uncertainty.risk import Risk


@public
class Progress(NamedTuple):
    """A search after some generation. The first population is generation 0."""

    generation: int
    schedules: int
    makespan: int


@public
class Proof(NamedTuple):
    """What CP-SAT made of a schedule."""

    outcome: str
    lower_bound: int
    seconds: float


@public
@dataclass(frozen=True, eq=False)
class Result:
    """A schedule that has passed the feasibility check, and how it was found.

    `stop` is `bound`, `schedules`, `generations`, `time`, `callback`, `interrupt`, or `returned` if
    a user's function did. `history` holds the generations that improved the makespan, and the last.

    With a distribution, `risk` has the policy that was found and what it came to. `starts` and
    `makespan` are then that policy's on the planned durations, and `history` has only its end.
    They may miss a deadline, if no policy was found that keeps all.
    """

    instance: Instance
    makespan: int
    starts: NDArray[np.int32] = field(repr=False)
    schedules: int
    seconds: float
    stop: str
    settings: JsonObject
    seed: int
    backend: str
    device: str
    history: tuple[Progress, ...] = field(repr=False)
    proof: Proof | None = None
    modes: NDArray[np.int32] | None = field(default=None, repr=False)  # from 1, as in the file
    risk: Risk | None = None

    @property
    def algorithm(self) -> str:
        return str(self.settings["algorithm"])

    @property
    def generations(self) -> int:
        return self.history[-1].generation

    @property
    def lower_bound(self) -> int:
        """It is 0 for an instance with approximations, whose bounds may not be the project's."""
        if self.instance.approximations:
            return 0
        if self.risk and self.risk.deadlines:  # A policy may miss them, and so be shorter.
            return lower_bound(self.instance.parts, heeds_latest_times=False)
        return self.proof.lower_bound if self.proof else self.instance.lower_bound

    @property
    def optimal(self) -> bool:
        """Whether the makespan is proved optimal, by meeting the lower bound."""
        return self.makespan == self.lower_bound

    def as_dict(self) -> JsonObject:
        """The object that `solve --json` prints."""
        instance = self.instance
        record: JsonObject = {
            "instance": instance.name,
            "path": instance.path,
            "algorithm": self.algorithm,
            "settings": self.settings,
            "seed": self.seed,
            "backend": self.backend,
            "device": self.device,
            "makespan": self.makespan,
            "critical_path": instance.critical_path,
            "lower_bound": self.lower_bound,
            "optimal": self.optimal,
            "schedules": self.schedules,
            "generations": self.generations,
            "stop": self.stop,
            "seconds": round(self.seconds, 6),
            "starts": dict(zip(instance.ids, self.starts.tolist())),
        }
        if self.modes is not None:
            record["modes"] = dict(zip(instance.ids, self.modes.tolist()))
        if instance.unit:
            record["unit"] = instance.unit
        if instance.calendar:
            record["finish_date"] = instance.calendar.last_day(self.makespan).isoformat()
        if self.proof:
            record["proof"] = self.proof._asdict()
        if self.risk:
            record["risk"] = self.risk.as_dict()
        return record

    def __str__(self) -> str:
        return "\n".join([*summary_lines(self), *([str(self.risk)] if self.risk else [])])


def summary_lines(result: Result) -> list[str]:
    """The makespan, and then how it was found."""
    instance = result.instance
    what = "planned makespan" if result.risk else "makespan"
    length = f"{result.makespan} {instance.unit}".strip()
    quality = "optimal" if result.optimal else f"lower bound {result.lower_bound}"
    if instance.approximations:
        quality = "approximate model"
    count = "1 schedule" if result.schedules == 1 else f"{result.schedules:,} schedules"
    lines = [
        f"{what} {length} ({quality}, critical path {instance.critical_path})",
        f"{result.algorithm}, seed {result.seed}: {count} in {result.seconds:.2f} s on "
        f"{result.backend}, stopped by {result.stop}",
    ]
    if result.proof:
        lines.append(f"CP-SAT {result.proof.outcome} in {result.proof.seconds:.2f} s")
    return lines


@public
class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. It carries the best schedule so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result

    def __reduce__(self) -> tuple[type[Interrupted], tuple[Result]]:
        return Interrupted, (self.result,)
