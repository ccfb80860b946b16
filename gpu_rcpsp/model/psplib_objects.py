"""Instances that the `psplib` package has parsed."""

from typing import Any

from ..errors import InstanceError
from .jobs import Network, without_dummies


def convert(project: Any) -> dict[str, Any]:
    activities = project.activities
    unsupported = {
        "multi-mode activities": any(len(a.modes) != 1 for a in activities),
        "non-renewable resources": not all(r.renewable for r in project.resources),
        "time lags": any(a.delays for a in activities),
        "optional activities": any(a.optional or a.selection_groups for a in activities),
        "skills": bool(project.skills),
        "release dates": any(p.release_date for p in project.projects),
    }
    if found := [feature for feature, present in unsupported.items() if present]:
        raise InstanceError(f"{' and '.join(found)} are not supported")
    successors = {j + 1: [s + 1 for s in a.successors] for j, a in enumerate(activities)}
    rows = [[a.modes[0].duration, *a.modes[0].demands] for a in activities]
    return without_dummies(
        Network.of(successors), rows, [resource.capacity for resource in project.resources]
    )
