"""Small seeded problems that mix every feature, on which `fast` must always answer, and answer well.

`python -m tests.campaign FIRST STOP` tries those seeds under a watchdog, prints a line for each, and ends with the mean
gap to `exact`.
"""

import faulthandler
import sys
import time
from itertools import chain
from typing import NamedTuple

import numpy as np
import shapely

import dvop_lib as dv
from dvop_planner.constraints.reach import why_barred
from dvop_planner.preprocessing.required import required_targets
from tests.verification import assert_flyable
from tests.zoned import awkward_zones

WATCHDOG_SECONDS = 300
_VEHICLES = [{"autopilot": "px4"}, {"autopilot": "ardupilot"}, {"vehicle": dv.Vehicle(9, 15)}]
_VEHICLES += [{"vehicle": dv.Vehicle(5, 2, 0, "per-axis")}]


class Case(NamedTuple):
    problem: dv.Problem
    sorties: int
    warm_start: list[int] | None


def case_of(seed):
    rng = np.random.default_rng([seed, 7])
    size = int(rng.integers(3, 8))
    zones = awkward_zones(rng, rng.integers(1, 4)) if rng.random() < 0.5 else []
    forbidden = shapely.union_all(zones).buffer(0.05)
    places = rng.uniform(-50, 50, (200, 2))
    start, end, *targets = places[~shapely.intersects_xy(forbidden, places)][: size + 2]
    heights = 10 + rng.choice([0, 15]) * rng.random(size + 1)
    takeoff = bool(rng.random() < 0.25)
    moves = rng.random(2) < [0.35, 0.15 * (not takeoff)]
    problem = dv.Problem(
        np.column_stack([targets, heights[1:]]),
        rng.integers(1, 10, size),
        start=(*start, 0 if takeoff and not moves[0] else max(heights[0], heights[1:].min())),
        end=(*(end if rng.random() < 0.3 else start), 0 if takeoff else heights[1]),
        takeoff=takeoff,
        holds=rng.choice([0, 0, 3], size) * (rng.random() < 0.4),
        required=rng.random(size) < rng.choice([0, 0.25]),
        keep_out=[zone.exterior.coords for zone in zones],
        max_deviation=rng.choice([None, None, None, 0.1, 0.5, 3]),
        **_VEHICLES[rng.integers(len(_VEHICLES))],
    )

    def velocity(along):
        """It is level, and points roughly along a leg that the route may have."""
        heading = along / np.linalg.norm(along) + rng.choice([0, 0.1, 1]) * rng.normal(size=2)
        return heading / np.linalg.norm(heading) * rng.uniform(0.1, 0.8) * problem.vehicle.max_speed

    if moves[0]:
        problem = problem.replace(start_velocity=velocity(targets[0] - start))
    if moves[1]:
        problem = problem.replace(end_velocity=velocity(problem.end[:2] - targets[-1]))

    legs = np.diff(problem.waypoints(), axis=0)
    turn_seconds = problem.vehicle.max_speed / problem.vehicle.level_acceleration
    tour_seconds = (problem.vehicle.cruise_times(legs) + turn_seconds).sum()
    budget = rng.uniform(0.35, 0.85) * tour_seconds + 12 * takeoff
    warm_start = rng.permutation(size)[: rng.integers(1, size + 1)].tolist() if rng.random() < 0.25 else None
    return Case(problem.replace(budget=budget), int(rng.choice([1, 1, 1, 1, 2, 3])), warm_start)


def fits_alone(problem, target):
    """By `route`, which shares nothing with the search, and with room for the error of a mesh."""
    try:
        return 1.002 * dv.route(problem.with_targets([target])).duration <= problem.budget
    except dv.SolverError:
        return False


def attempt(solve, *given, **options):
    """Return None where the product says that it has no plan. A trajectory that fails verification is a fault."""
    try:
        return solve(*given, **options)
    except dv.OutOfReachError:
        return None
    except dv.SolverError as error:
        assert "no room to brake" in str(error)
        return None


def check(seed):
    """Return the share of the reward of `exact` that `fast` misses; None if there is nothing to compare."""
    problem, sorties, warm_start = case_of(seed)
    if set(required_targets(problem)) & set(why_barred(problem)):  # the zones enclose it, which is bad input
        return None
    if sorties > 1:
        plans = attempt(dv.solve_sorties, problem, sorties, seed=seed) or []
    else:
        plans = list(filter(None, [attempt(dv.solve, problem, seed=seed, warm_start=warm_start)]))
    for plan in plans:
        assert_flyable(plan)
    visited = list(chain(*(plan.sequence for plan in plans)))
    assert len(set(visited)) == len(visited)
    required = set(required_targets(problem))
    assert not plans or required <= set(visited)

    if sum(bool(plan.sequence) for plan in plans) < sorties and (plans or not required):
        left_over = set(range(len(problem.targets))) - set(visited) - set(why_barred(problem))
        assert not any(fits_alone(problem, target) for target in left_over), "a sortie is empty, but a target fits"
    if sorties > 1:
        return None
    reward = problem.reward_of(visited)
    if reward == sum(problem.rewards):
        return 0.0
    best = attempt(dv.solve, problem, "exact", seed=seed + 1, warm_start=visited)
    if not best:
        return None
    assert_flyable(best)
    assert reward <= best.reward_upper_bound
    return 1 - reward / best.reward if best.reward else 0.0


if __name__ == "__main__":
    gaps = []
    for seed in range(*map(int, sys.argv[1:])):
        faulthandler.dump_traceback_later(WATCHDOG_SECONDS, exit=True)
        began = time.process_time()
        try:
            gap = check(seed)
        except Exception as error:
            print(f"seed {seed}: FAULT {error!r}", flush=True)
            continue
        gaps += [] if gap is None else [gap]
        print(f"seed {seed}: gap {gap}, {time.process_time() - began:.2f} s", flush=True)
    print(f"mean gap {100 * np.mean(gaps):.3f} % over {len(gaps)} problems")
