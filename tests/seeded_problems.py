"""The seeded problems of the paper's model as problems of ours, and seeded ways to add our fields to them."""

import numpy as np
import shapely

import dvop_lib as dv
from tests.lib import problems


def any_problem(seed, size=5, budget=None):
    return dv.Problem.of(problems.any_problem(seed, size, budget))


def awkward_problem(kind, seed, size=5):
    return dv.Problem.of(problems.awkward_problem(kind, seed, size))


def with_tight_budget(problem, share=0.5):
    """A budget between the direct flight and the flight through all targets as listed."""
    direct, whole = dv.route(problem.replace(targets=[], rewards=[], names=None)), dv.route(problem)
    return problem.replace(budget=1.001 * direct.duration + share * (whole.duration - direct.duration) + 1e-3)


def with_envelope(problem, seed):
    """Under gravity, with any mix of the six limits. Floor and ceiling often touch a point, or nearly."""
    rng, vehicle = np.random.default_rng([seed, 2]), problem.vehicle
    heights = problem.waypoints()[:, 2]
    rates = [given[2] for given in (problem.start_velocity, problem.end_velocity) if given != "free"]
    steepest = np.abs([0, *rates]).max()
    limits = {
        "max_tilt": rng.choice([rng.uniform(8, 60), 90]),
        "max_vertical_acceleration": rng.uniform(1, 12),
        "max_climb_rate": max(rng.uniform(0.2, 1.1) * vehicle.max_speed, steepest),
        "max_descent_rate": max(rng.uniform(0.2, 1.1) * vehicle.max_speed, steepest),
    }
    limits = {name: limit for name, limit in limits.items() if rng.random() < 0.6}
    thrust = 9.81 + vehicle.max_thrust_acceleration - vehicle.gravity
    problem = problem.replace(gravity=9.81, max_thrust_acceleration=thrust, **limits)
    braking = 0.6 * steepest**2 / min(problem.vehicle.vertical_accelerations)
    below, above = braking + rng.choice([0, 0, 1e-3, 0.3], 2)
    walls = {"floor": heights.min() - below, "ceiling": heights.max() + above}
    return problem.replace(**{name: height for name, height in walls.items() if rng.random() < 0.75})


def with_job(problem, seed, ground_rules=True):
    """With any mix of holds, required targets and a take-off and, if allowed, of a zone and a limit on deviation."""
    rng, size = np.random.default_rng([seed, 6]), len(problem.targets)
    fields = {"holds": rng.choice([0, 0.5, 2], size) * (rng.random() < 0.7), "required": rng.random(size) < 0.2}
    if rng.random() < 0.4:
        floor = problem.waypoints()[:, 2].min()
        fields |= {"takeoff": True, "floor": floor, "start_velocity": "rest", "end_velocity": "rest"}
        fields |= {"start": (*problem.start[:2], floor - 2), "end": (*problem.end[:2], floor - rng.choice([0, 1]))}
    if ground_rules and rng.random() < 0.6:
        fields |= {name: "rest" for name in ("start_velocity", "end_velocity") if getattr(problem, name) != "free"}
        zone = rng.uniform(-3, 3, 2) + rng.uniform(-4, 4, (3, 2))
        is_clear = not shapely.intersects_xy(shapely.Polygon(zone), problem.waypoints()[:, :2]).any()
        fields |= {"keep_out": [zone] * is_clear, "max_deviation": rng.choice([None, 0.2, 0.5])}
    return problem.replace(**fields)
