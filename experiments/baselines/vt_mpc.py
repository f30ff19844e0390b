"""VT-MPC (Ghotavadekar, Nekovář, Saska and Faigl, 2024): one NLP for the whole trajectory, with variable time steps.

The constants are those of the authors' public code (Atharva-05/vt_mpc), and none is tuned. IPOPT uses MUMPS where
theirs uses MA97. The trajectory starts at rest. It holds its limits at the nodes only and passes near its targets, not
through them, so it is no valid plan. Only its order of targets is used.

A local solver ends near its first guess. The authors' guess hovers at the start; the other guesses are ours.
"""

from typing import NamedTuple

import casadi as ca
import numpy as np

from dvop_lib.model.errors import InputError
from dvop_planner.model.problem import REST, Problem
from experiments.baselines.guesses import OUR_GUESSES

SHORTEST_STEP = 0.1  # s
MEAN_STEP = 0.3
LONGEST_STEP = 0.5
MAX_JERK = 30.0
MAX_TURN_RATE = 0.75
MARGIN = 3.0  # m around the targets' box
SENSOR_RANGE = 0.05  # m: the distance at which a step collects half of what remains
COLLECTED_BELOW = 0.1
REWARD_NOISE = 0.1
HEADING_WEIGHT = 1.5
END_WEIGHT = 1000.0
INPUT_WEIGHT = 1e-4
AUTHORS_GUESS = "hover"
MAX_WORK = 300_000  # iterations times steps, or about 90 CPU s a run; the authors allow 100,000 iterations
# MUMPS solves these systems about a fifth quicker if it does not permute them first.
_IPOPT: dict[str, int | str] = {"print_level": 0, "sb": "yes", "mumps_permuting_scaling": 0}


class Result(NamedTuple):
    sequence: tuple[int, ...]  # the targets that count as collected, in that order
    times: np.ndarray  # of the nodes
    positions: np.ndarray
    converged: bool
    iterations: int


def solve(problem: Problem, seed: int, guess: str = AUTHORS_GUESS) -> Result:
    """The seed draws the noise on the rewards. The guess is the authors', or one of `OUR_GUESSES`."""
    vehicle = problem.vehicle
    if problem.budget is None or problem.start_velocity != REST or vehicle.per_axis or vehicle.gravity:
        raise InputError("VT-MPC needs a budget, a start at rest, magnitude limits and no gravity")
    points = problem.waypoints()
    start = points[0]
    targets = points[1:-1]
    end = points[-1]
    rewards = np.random.default_rng(seed).normal(problem.rewards, REWARD_NOISE)
    steps = int(problem.budget / MEAN_STEP)

    nlp = ca.Opti()
    initial = [rewards, start, np.zeros(3), np.zeros(3), np.zeros(1), np.zeros(1)]
    states = [nlp.variable(len(value), steps + 1) for value in initial]
    remaining, position, velocity, acceleration, heading, time = states
    jerk = nlp.variable(3, steps)
    turn_rate = nlp.variable(1, steps)
    dt = nlp.variable(1, steps)

    following = _step(targets).map(steps)(*(state[:, :-1] for state in states), jerk, turn_rate, dt)
    for state, value, after in zip(states, initial, following, strict=True):
        nlp.subject_to([state[:, 0] == value, ca.vec(state[:, 1:] - after) == 0])
        nlp.set_initial(state, np.tile(value[:, None], steps + 1))
    nlp.set_initial(dt, SHORTEST_STEP)
    if guess != AUTHORS_GUESS:
        times = np.linspace(0, problem.budget, steps + 1)
        path = OUR_GUESSES[guess](problem, steps)
        nlp.set_initial(position, path.T)
        nlp.set_initial(velocity, np.gradient(path, times, axis=0).T)
        nlp.set_initial(time, times)
        nlp.set_initial(dt, times[1])

    for state, limit in (velocity, vehicle.max_speed), (acceleration, vehicle.max_thrust_acceleration):
        nlp.subject_to(ca.sum1(state[:, :-1] ** 2) <= limit**2)
        nlp.subject_to(nlp.bounded(-limit / 3**0.5, state[:, -1], limit / 3**0.5))
    for axis, (low, high) in enumerate(zip(targets.min(axis=0), targets.max(axis=0), strict=True)):
        nlp.subject_to(nlp.bounded(low - MARGIN, position[axis, 1:-1], high + MARGIN))
    nlp.subject_to(ca.sum1(jerk**2) <= MAX_JERK**2)
    nlp.subject_to(nlp.bounded(-MAX_TURN_RATE, turn_rate, MAX_TURN_RATE))
    nlp.subject_to([nlp.bounded(SHORTEST_STEP, dt, LONGEST_STEP), time[-1] == problem.budget])

    along_heading = ca.dot(velocity[:2, :], ca.vertcat(ca.cos(heading), ca.sin(heading)))
    input_changes = ca.diff(ca.horzcat(ca.DM(4, 1), ca.vertcat(jerk, turn_rate)), 1, 1)
    nlp.minimize(
        ca.sum1(ca.sum2(remaining))
        - HEADING_WEIGHT * along_heading
        + END_WEIGHT * ca.sumsqr(position[:, -1] - end)
        + INPUT_WEIGHT * ca.sumsqr(input_changes)
    )
    options = {"expand": True, "detect_simple_bounds": True, "print_time": False}
    nlp.solver("ipopt", options, _IPOPT | {"max_iter": MAX_WORK // steps})
    found = nlp.solve_limited()

    collected = np.atleast_2d(found.value(remaining)) < COLLECTED_BELOW
    sequence = sorted(np.flatnonzero(collected[:, -1]).tolist(), key=lambda target: collected[target].argmax())
    times = np.array(found.value(time))
    positions = np.array(found.value(position)).T
    stats = found.stats()
    return Result(tuple(sequence), times, positions, stats["success"], stats["iter_count"])


def _step(targets: np.ndarray) -> ca.Function:
    """Return the dynamics of one step: a triple integrator, and a sensor that collects part of each reward left."""
    remaining = ca.SX.sym("remaining", len(targets))
    p, v, a, jerk = (ca.SX.sym(name, 3) for name in ("p", "v", "a", "jerk"))
    heading, time, turn_rate, dt = map(ca.SX.sym, ("heading", "time", "turn_rate", "dt"))
    squared_distances = sum((p[axis] - targets[:, axis]) ** 2 for axis in range(3))
    following = [
        remaining * (1 - 1 / (1 + squared_distances / SENSOR_RANGE**2)),
        p + v * dt + a * dt**2 / 2 + jerk * dt**3 / 6,
        v + a * dt + jerk * dt**2 / 2,
        a + jerk * dt,
        heading + turn_rate * dt,
        time + dt,
    ]
    return ca.Function("step", [remaining, p, v, a, heading, time, jerk, turn_rate, dt], following)
