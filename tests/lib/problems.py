"""Seeded problems of the paper's model: ordinary ones, and the kinds that strain a solver's arithmetic."""

import numpy as np

from dvop_lib.model.problem import Problem
from dvop_lib.model.vehicle import Vehicle

# The first three targets fit in 40/3 + 2 s, and only in this order.
LINE = Problem(
    [(10, 0), (20, 0), (30, 0), (20, 30)], start=(0, 0), end=(40, 0), vehicle=Vehicle(3, 1.5, gravity=0), budget=16
)


def any_problem(seed, size=5, budget=None):
    """A seeded problem of any kind: 2D or 3D, either limits, with or without gravity, any end velocities."""
    rng = np.random.default_rng(seed)
    gravity = rng.choice([0, 9.81])
    limits = str(rng.choice(["magnitude", "per-axis"]))
    vehicle = Vehicle(rng.uniform(2, 6), gravity + rng.uniform(1, 6), gravity, limits)
    axes = [1, 1, rng.integers(2)]
    start, end, *targets = rng.uniform(-5, 5, (size + 2, 3)) * axes

    def velocity():
        return ["rest", "free", rng.uniform(-0.57, 0.57, 3) * axes * vehicle.max_speed][rng.integers(3)]

    return Problem(
        targets,
        rng.uniform(1, 10, size),
        start=start,
        end=end if rng.integers(3) else start,
        vehicle=vehicle,
        budget=budget,
        start_velocity=velocity(),
        end_velocity=velocity(),
    )


def _moved(problem, change):
    start, *targets, end = change(problem.waypoints())
    return problem.replace(start=start, targets=targets, end=end)


def _some_of(problem, rng):
    points = problem.waypoints()
    return points[rng.integers(len(points), size=len(points))]


def _full_speed(problem, rng):
    return np.eye(3)[rng.integers(3)] * rng.choice([-1, 1]) * problem.vehicle.max_speed


def _any_heading(problem, rng):
    heading = rng.normal(size=3)
    return heading / problem.vehicle.norm(heading) * problem.vehicle.max_speed


KINDS = {
    "ordinary": lambda p, rng: p,
    "repeated": lambda p, rng: _moved(p, lambda _: _some_of(p, rng)),
    "nearly repeated": lambda p, rng: _moved(
        p, lambda x: _some_of(p, rng) + rng.normal(size=x.shape) * 10.0 ** rng.integers(-15, -3)
    ),
    "collinear": lambda p, rng: _moved(p, lambda x: x[:, :1] * rng.integers(-1, 3, 3)),
    "lattice": lambda p, rng: _moved(p, lambda x: np.round(x / 3)),
    "target on the start": lambda p, rng: p.replace(targets=[p.start, *p.targets[1:]]),
    "no targets": lambda p, rng: p.replace(targets=[], rewards=[]),
    "zero rewards": lambda p, rng: p.replace(rewards=rng.integers(2, size=len(p.targets)) * rng.integers(2)),
    "map grid": lambda p, rng: _moved(p, lambda x: np.add(x, [458_000, 5_550_000, 300])),
    "centimetres": lambda p, rng: _moved(p, lambda x: x / 500),
    "kilometres": lambda p, rng: _moved(p, lambda x: x * 1000),
    "full speed along an axis": lambda p, rng: p.replace(start_velocity=_full_speed(p, rng)),
    "full speed at both ends": lambda p, rng: p.replace(
        start_velocity=_any_heading(p, rng), end_velocity=_full_speed(p, rng)
    ),
    "barely hovering": lambda p, rng: p.replace(
        gravity=9.81, max_thrust_acceleration=9.81 + 10.0 ** rng.integers(-4, 0)
    ),
    "huge thrust": lambda p, rng: p.replace(max_thrust_acceleration=10_000),
    "huge thrust over kilometres": lambda p, rng: _moved(p, lambda x: x * 1000).replace(max_thrust_acceleration=10_000),
}


def awkward_problem(kind, seed, size=5):
    return KINDS[kind](any_problem(seed, size), np.random.default_rng([seed, 1]))
