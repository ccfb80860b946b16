"""Instances that the `psplib` package has parsed."""

from ..boundaries import Foreign
from ..errors import InstanceError
from .arguments import Arguments
from .jobs import Jobs, without_dummies


def convert(project: Foreign) -> Arguments:
    activities = project.activities
    unsupported = {
        "time lags": any(a.delays for a in activities),
        "optional activities": any(a.optional or a.selection_groups for a in activities),
        "skills": bool(project.skills),
        "release dates": any(p.release_date for p in project.projects),
    }
    found = [feature for feature, present in unsupported.items() if present]
    if found:
        raise InstanceError(f"{' and '.join(found)} are not supported")
    successors = {j + 1: [s + 1 for s in a.successors] for j, a in enumerate(activities)}
    resources = project.resources
    order = sorted(range(len(resources)), key=lambda k: not resources[k].renewable)
    rows = [[m.duration, *(m.demands[k] for k in order)] for a in activities for m in a.modes]
    return without_dummies(
        Jobs.of(successors, [len(a.modes) for a in activities]),
        rows,
        [resource.capacity for resource in resources if resource.renewable],
        [resource.capacity for resource in resources if not resource.renewable],
    )
