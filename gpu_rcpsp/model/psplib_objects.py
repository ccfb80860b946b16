"""Instances that the `psplib` package has parsed."""

from ..boundaries import Foreign
from ..errors import InstanceError
from .arguments import Arguments
from .jobs import Gap, Jobs, with_gaps, without_dummies


def convert(project: Foreign) -> Arguments:
    activities = project.activities
    has_lags = any(a.delays for a in activities)
    unsupported = {
        "time lags with modes": has_lags and any(len(a.modes) > 1 for a in activities),
        "optional activities": any(a.optional or a.selection_groups for a in activities),
        "skills": bool(project.skills),
        "release dates": any(p.release_date for p in project.projects),
    }
    found = [feature for feature, present in unsupported.items() if present]
    if found:
        raise InstanceError(f"{' and '.join(found)} are not supported")
    resources = project.resources
    order = sorted(range(len(resources)), key=lambda k: not resources[k].renewable)
    rows = [[m.duration, *(m.demands[k] for k in order)] for a in activities for m in a.modes]
    capacities = [resource.capacity for resource in resources if resource.renewable]
    budgets = [resource.capacity for resource in resources if not resource.renewable]
    if has_lags:
        gaps = [
            Gap(j, successor, delay)
            for j, a in enumerate(activities)
            for successor, delay in zip(a.successors, a.delays or (), strict=True)
        ]
        return with_gaps(rows, gaps, capacities, budgets)
    successors = {j + 1: [s + 1 for s in a.successors] for j, a in enumerate(activities)}
    jobs = Jobs.of(successors, [len(a.modes) for a in activities])
    return without_dummies(jobs, rows, capacities, budgets)
