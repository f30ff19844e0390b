"""What several test modules share."""

import importlib.util
import json
import os
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import shapely

import dvop_lib as dv
from dvop_planner.constraints.takeoff import airborne
from dvop_planner.constraints.trajectories import TrajectorySolver
from dvop_planner.files.json_text import without_version
from dvop_planner.model.documents import plan_document, problem_from
from dvop_planner.model.verifier import find_faults
from dvop_planner.preprocessing.required import required_targets

DATA = Path(__file__).parent / "data"
REFERENCE = os.environ.get("DVOP_REFERENCE_DIR")


def reference_file(name):
    """A third-party file, which the project does not ship."""
    if not REFERENCE:
        pytest.skip("needs third-party files: set DVOP_REFERENCE_DIR")
    return Path(REFERENCE, name)


@cache
def _outside_checker():
    spec = importlib.util.spec_from_file_location("check_plan", reference_file("tools/check_plan.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def assert_flyable(plan):
    """By the project's verifier and, where it is at hand, by the outside checker."""
    document = json.loads(json.dumps(plan_document(plan)))
    assert find_faults(document) == []
    if REFERENCE:
        assert _outside_checker().faults(document) == []


def reference_cases(name):
    """Independent values from tests/data, each with its `problem`."""
    cases = json.loads((DATA / f"{name}.json").read_text())
    return [case | {"problem": problem_from(without_version(case["problem"]))} for case in cases]


def assert_flies(problem, sequence, trajectory):
    assert_flyable(dv.Plan(problem, "test", 0, tuple(map(int, sequence)), trajectory))


def any_problem(seed, size=5, budget=None):
    """A seeded problem of any kind: 2D or 3D, either limits, with or without gravity, any end velocities."""
    rng = np.random.default_rng(seed)
    gravity = rng.choice([0, 9.81])
    limits = str(rng.choice(["magnitude", "per-axis"]))
    vehicle = dv.Vehicle(rng.uniform(2, 6), gravity + rng.uniform(1, 6), gravity, limits)
    axes = [1, 1, rng.integers(2)]
    start, end, *targets = rng.uniform(-5, 5, (size + 2, 3)) * axes

    def velocity():
        return ["rest", "free", rng.uniform(-0.57, 0.57, 3) * axes * vehicle.max_speed][rng.integers(3)]

    return dv.Problem(
        targets,
        rng.uniform(1, 10, size),
        start=start,
        end=end if rng.integers(3) else start,
        vehicle=vehicle,
        budget=budget,
        start_velocity=velocity(),
        end_velocity=velocity(),
    )


def brute_force(problem):
    """The most reward that is flown, and the most that is not refuted, over every order of every subset."""
    problem = airborne(problem)
    flights, required = TrajectorySolver(problem), set(required_targets(problem))
    flown = possible = -1.0
    orders = [()]
    while orders:
        order = orders.pop()
        lower, flight = flights.within_budget(order, gap=np.inf)
        if lower <= problem.budget:
            if required <= set(order):
                possible = max(possible, problem.reward_of(order))
                flown = max(flown, problem.reward_of(order) if flight else -1)
            orders += [(*order, target) for target in range(len(problem.targets)) if target not in order]
    return flown, possible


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


def cone_flight(points, vehicle, first, last):
    """A planner, as `nlp.minimum_time` is, but within 0.1 % of the fastest."""
    ends = {"start": points[0], "end": points[-1], "start_velocity": first, "end_velocity": last}
    return dv.route(dv.Problem(points[1:-1], vehicle=vehicle, **ends)).trajectory
