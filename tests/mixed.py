"""Small seeded problems that mix everything, and what all four methods must agree on.

Each seed gives three: one of the paper's model, one whose ends move near the floor or the ceiling, and a job.

`python -m tests.mixed FIRST STOP` tries those seeds, and prints those that fail.
"""

import sys

import numpy as np

import dvop_lib as dv
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import bnb, lns
from dvop_lib.solve import make_plan
from dvop_planner.preprocessing.required import required_targets
from tests.seeded_problems import any_problem, with_envelope, with_job
from tests.verification import assert_flyable

_BRIEF = lns.Settings(iterations=30, keep=4, patience=2)
_IPOPT_EVERY = 25
_LEAST_SHARE = 0.8  # of the reward of `exact`, which `fast` must collect


def mixed_problem(seed, most=6):
    rng = np.random.default_rng([seed, 2])
    size, gravity, axes = rng.integers(2, most + 1), rng.choice([0, 9.81]), [1, 1, rng.integers(2)]
    speed, spare = 10 ** rng.uniform(-0.5, 1.5), 10 ** rng.uniform(-0.5, 1.6)
    vehicle = dv.Vehicle(speed, gravity + spare, gravity, str(rng.choice(["magnitude", "per-axis"])))
    points = rng.uniform(-1, 1, (size + 2, 3))
    layout = rng.choice(["scattered", "grid", "line"], p=[0.4, 0.5, 0.1])
    if layout != "scattered":
        points = np.round(2.5 * points) / 2 if layout == "grid" else points[:, :1] * rng.integers(-1, 3, 3)
    repeats = rng.random(size + 2) < rng.choice([0, 0.3])
    points[repeats] = points[rng.integers(size + 2, size=repeats.sum())]
    turning_radius = speed**2 / spare
    points = points * axes * turning_radius * 10 ** rng.uniform(-1.5, 1.5) + rng.choice([0, 0, 0, 1e5])

    def velocity():
        heading = rng.normal(size=3) * axes
        moving = heading / vehicle.norm(heading) * speed * rng.choice([rng.random(), 1])
        return ["rest", "free", moving][rng.integers(3)]

    start, end, *targets = points
    problem = dv.Problem(
        targets,
        [rng.integers(0, 10, size), rng.uniform(1, 10, size), np.ones(size)][rng.integers(3)],
        start=start,
        end=end if rng.integers(3) else start,
        vehicle=vehicle,
        start_velocity=velocity(),
        end_velocity=velocity(),
    )
    return _with_budget(problem, rng)


def problem_near_walls(seed):
    """The start moves towards the floor or the ceiling, or the end comes from one, with little room to brake."""
    rng = np.random.default_rng([seed, 4])
    problem = with_envelope(any_problem(seed, rng.integers(2, 7)), seed)
    scale = 10 ** rng.uniform(0, 1.3)
    points = problem.waypoints() * [scale, scale, rng.choice([0, 0.1, 1])]
    vehicle = problem.vehicle
    floor, ceiling = points[:, 2].min(), points[:, 2].max()
    velocities = ["rest", "rest"]
    for end in [[0], [-1], [0, -1]][rng.integers(3)]:
        velocity = rng.normal(size=3)
        velocity *= rng.uniform(0.3, 1) / vehicle.cruise_times(velocity)
        velocities[end] = velocity
        rate = velocity[2] if end == 0 else -velocity[2]
        room = rate**2 / (2 * vehicle.vertical_accelerations[int(rate > 0)]) * (1 + 10 ** rng.uniform(-4, 0.5))
        floor, ceiling = (
            (floor, max(ceiling, points[end, 2] + room)) if rate > 0 else (min(floor, points[end, 2] - room), ceiling)
        )
    ends = {"start": points[0], "end": points[-1], "start_velocity": velocities[0], "end_velocity": velocities[1]}
    return _with_budget(problem.replace(targets=points[1:-1], floor=floor, ceiling=ceiling, **ends), rng)


def job_problem(seed):
    rng = np.random.default_rng([seed, 5])
    problem = with_job(any_problem(seed, rng.integers(2, 7)), seed)
    return _with_budget(problem, rng)


def _with_budget(problem, rng):
    """Between the flight through the required targets and that through all, as listed."""
    least = problem.with_targets(required_targets(problem))
    direct, whole = (dv.route(each).duration for each in (least, problem))
    return problem.replace(budget=1.002 * direct + rng.uniform(0.1, 0.7) * max(whole - direct, 0) + 1e-3)


def check(seed):
    """Every plan flies, none beats the bound of `exact`, and the accelerated `bnb` collects as much as `exact`."""
    with_ipopt = seed % _IPOPT_EVERY == 0
    problem, watch = mixed_problem(seed, 3 if with_ipopt else 6), StoppingCriterion()
    found = {"lns": lns.search(problem, watch, seed, _BRIEF).solution}
    found["cone"] = bnb.search(problem, watch, seed, "table", "cone", warm=False).solution
    if with_ipopt:
        found["ipopt"] = bnb.search(problem, watch, seed, "scip", warm=False).solution
    plans = {name: make_plan(problem, name, seed, solution, watch) for name, solution in found.items()}
    plans |= {method: dv.solve(problem, method, seed=seed) for method in ("fast", "exact")}
    rewards, proof = {name: plan.reward for name, plan in plans.items()}, plans["exact"]
    for plan in plans.values():
        assert_flyable(plan)
    assert max(rewards.values()) <= proof.reward_upper_bound * (1 + 1e-12), rewards
    assert rewards["cone"] >= proof.reward * (1 - 1e-12), rewards
    assert rewards["fast"] >= _LEAST_SHARE * proof.reward, rewards
    return plans


def check_ours(problem, seed):
    """Beyond the paper's model, `exact` is the judge of `fast`."""
    quick, proof = (dv.solve(problem, method, seed=seed) for method in ("fast", "exact"))
    assert_flyable(quick)
    assert_flyable(proof)
    assert _LEAST_SHARE * proof.reward <= quick.reward <= proof.reward_upper_bound * (1 + 1e-12), (quick, proof)
    return quick, proof


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:])):
        try:
            check(seed)
            check_ours(problem_near_walls(seed), seed)
            check_ours(job_problem(seed), seed)
        except (AssertionError, dv.SolverError, dv.InputError) as error:
            print(f"seed {seed}: {error!r}", flush=True)
