"""Seeded problems among awkward zones: concave, touching and thin ones, narrow gaps, and targets near an edge.

`python -m tests.zoned FIRST STOP` tries those seeds, and prints those that fail.
"""

import sys

import numpy as np
import shapely
from shapely import affinity

import dvop_lib as dv
from dvop_planner.constraints.reach import why_barred
from tests.verification import assert_flyable

_SOLVE_EVERY = 4


def _star(rng):
    angles = np.linspace(0, 2 * np.pi, rng.integers(5, 12), endpoint=False)
    return [shapely.Polygon(rng.uniform(2, 25, (len(angles), 1)) * np.column_stack([np.cos(angles), np.sin(angles)]))]


def _horseshoe(rng):
    wall = rng.choice([0.01, 1, 5])
    return [shapely.box(-15, -15, 15, 15) - shapely.box(wall - 15, wall - 15, 15 - wall, 16)]


def _thin_wall(rng):
    return [shapely.box(-40, 0, 40, 10 ** rng.uniform(-4, -0.5))]


def _narrow_gap(rng):
    half_gap, depth = 10 ** rng.uniform(-2, 0), rng.uniform(0.5, 20)
    return [shapely.box(-60, 0, -half_gap, depth), shapely.box(half_gap, 0, 60, depth)]


def _touching(rng):
    return [shapely.box(-20, -20, 0, 0), shapely.box(0, rng.choice([-20, -7, 0]), 20, 13)]


def awkward_zones(rng, count):
    shapes = []
    for kind in rng.choice([_star, _horseshoe, _thin_wall, _narrow_gap, _touching], count):
        angle, shift = rng.choice([0, rng.uniform(0, 360)]), rng.integers(-40, 40, 2)
        shapes += [affinity.translate(affinity.rotate(shape, angle, (0, 0)), *shift) for shape in kind(rng)]
    return shapes


def zoned_problem(seed):
    rng = np.random.default_rng([seed, 3])
    shapes = awkward_zones(rng, rng.integers(1, 5))
    fence = None
    if rng.random() < 0.4:
        angles = np.linspace(0, 2 * np.pi, 9, endpoint=False)
        fence = shapely.Polygon(rng.uniform(35, 80, (9, 1)) * np.column_stack([np.cos(angles), np.sin(angles)]))

    def near_an_edge():
        ring = rng.choice([*shapes, *filter(None, [fence])]).exterior
        place = (
            rng.choice(ring.coords) if rng.random() < 0.3 else ring.interpolate(rng.random() * ring.length).coords[0]
        )
        return place + rng.choice([0, 1e-5, 0.01, 0.3]) * rng.normal(size=2)

    free = (fence or shapely.box(-200, -200, 200, 200)) - shapely.union_all(shapes)
    places = [near_an_edge() if rng.random() < 0.5 else rng.uniform(-60, 60, 2) for _ in range(5)]
    while not free.contains(shapely.Point(start := rng.uniform(-50, 50, 2)).buffer(0.05)):
        pass
    origin = rng.choice([0, 0, 1e5])
    heights = rng.uniform(10, 10 + rng.choice([0, 15]), 5)
    vehicles = [{"autopilot": "px4"}, {"vehicle": dv.Vehicle(9, 15)}, {"vehicle": dv.Vehicle(5, 2, 0, "per-axis")}]
    takeoff = bool(rng.random() < 0.3)
    problem = dv.Problem(
        np.column_stack([np.add(places, origin), heights]),
        rng.integers(1, 10, 5),
        start=(*(start + origin), 0 if takeoff else 10),
        takeoff=takeoff,
        holds=rng.choice([0, 0, 0, 3], 5),
        keep_out=[np.add(shape.exterior.coords, origin) for shape in shapes],
        keep_in=fence and np.add(fence.exterior.coords, origin),
        max_deviation=rng.choice([None, None, 0.3, 3]),
        **vehicles[rng.integers(3)],
    )

    # A way surely exists within the start's part of the free space, once gaps of under 6 mm are closed.
    [own_part] = [part for part in shapely.get_parts(free.buffer(-0.003)) if part.contains(shapely.Point(start))]
    points = shapely.points(places)
    return problem, (shapely.distance(own_part, points) < 0.0031) & (shapely.distance(free, points) < 1e-9)


def check(seed):
    """No flight breaks a zone, and every target to which a way leads is flown."""
    problem, has_a_way = zoned_problem(seed)
    barred = why_barred(problem)
    assert not has_a_way[list(barred)].any(), barred
    allowed = [i for i in range(len(problem.targets)) if i not in barred]
    plan = dv.route(problem.with_targets(allowed))
    assert_flyable(plan)
    if seed % _SOLVE_EVERY == 0:
        solved = dv.solve(problem.replace(budget=2 * plan.duration + 1), seed=seed)
        assert_flyable(solved)
        assert sorted(solved.sequence) == allowed


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:])):
        try:
            check(seed)
        except (AssertionError, dv.SolverError, dv.InputError) as error:
            print(f"seed {seed}: {error!r}", flush=True)
