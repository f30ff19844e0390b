"""Which targets a flight may visit at all, whatever its budget."""

import numpy as np

from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import Problem
from dvop_planner.words import target_name


def why_barred(problem: Problem) -> dict[int, str]:
    """Return, for each target that the envelope or the zones bar, a phrase such as "2 m under the floor"."""
    reasons = {i: reason for i, target in enumerate(problem.targets) if (reason := problem.why_outside(target))}
    if problem.keep_out or problem.keep_in:
        from dvop_planner.jobs.airspace import airspace_of  # late, since its libraries are slow to load

        airspace = airspace_of(problem)
        assert airspace
        reasons = airspace.why_unreachable(problem.start, np.array([*problem.targets, problem.end])) | reasons
        if len(problem.targets) in reasons:
            raise InputError("the zones cut the end off from the start")
    return dict(sorted(reasons.items()))


def check_required(problem: Problem, barred: dict[int, str]) -> None:
    for target, reason in barred.items():
        if problem.required and problem.required[target]:
            raise InputError(f"{target_name(problem, target)} is required, but is {reason}")
