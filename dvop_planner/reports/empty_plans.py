"""Say why a plan visits no target."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dvop_lib.model.errors import SolverError
from dvop_planner.mission.estimate import mission_seconds
from dvop_planner.mission.waypoints import mission_of
from dvop_planner.model.autopilots import MISSION_RULES, autopilot_of
from dvop_planner.model.plan import Plan
from dvop_planner.model.text import listed, target_name
from dvop_planner.planning.route import route
from dvop_planner.reports.ground_track import vertical_phases
from dvop_planner.reports.numbers import seconds


def why_empty(plan: Plan, barred: Mapping[int, str], time_limit: float | None) -> str:
    problem = plan.problem
    rewarding = [i for i, reward in enumerate(problem.rewards) if reward]
    if not rewarding and plan.method == "replan":
        return "none that is left has a reward"
    if not rewarding:
        return "none has a reward" if problem.targets else "there are no targets"
    if all(problem.why_outside(problem.targets[i]) for i in rewarding):
        return "every target with a reward is outside the envelope; see `floor` and `ceiling`"
    worthwhile = [i for i in rewarding if i not in barred]
    if not worthwhile:
        return "every target with a reward is barred, for the reasons below"

    targets = np.array(problem.targets)
    cruise_times = problem.vehicle.cruise_times
    least_times = cruise_times(targets - problem.start) + (problem.holds or 0) + cruise_times(problem.end - targets)
    return _why_not_visited(plan, min(worthwhile, key=lambda i: least_times[i]), time_limit)


def _why_not_visited(plan: Plan, nearest: int, time_limit: float | None) -> str:
    problem = plan.problem
    budget = problem.budget or math.inf
    name = target_name(problem, nearest)
    try:
        alone = replace(route(problem.with_targets([nearest])), method=plan.method)
    except SolverError:
        return f"no flight was found even through the nearest target ({name})"
    flight = f"a flight through the nearest target ({name}) takes {seconds(alone.duration, math.ceil)}"
    extras = (["hold"] if alone.problem.holds else []) + vertical_phases(alone)
    if extras:
        flight += f" with the {listed(extras)}"
    if alone.duration > budget:
        return f"{flight}, which is more than the budget"

    autopilot = autopilot_of(problem.vehicle)
    if autopilot and autopilot in MISSION_RULES:
        estimate = mission_seconds(mission_of(alone), problem.vehicle, autopilot)
        if estimate > budget:
            flight += f", but an estimated {math.ceil(estimate)} s as a mission, which is more than the budget"
            return flight if time_limit is None else f"{flight}; without `as_waypoints`, try a longer `time_limit`"
    advice = "another `method`" if time_limit is None else "a longer `time_limit`"
    return f"{flight}, but the search did not find it; try {advice}"
