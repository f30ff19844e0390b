"""The paper's four minimum-time flights (section 5.4), as nonlinear programs for CasADi and IPOPT.

A solution is a local optimum with five steps a leg. It can be flown, and so bounds the true time from above only.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from dvop_lib.flight.legs import distinct_legs, given_velocity, motion
from dvop_lib.model.errors import SolverError
from dvop_lib.model.problem import Problem, Vehicle, Velocity
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.runtime.interrupts import deferred_interrupts
from dvop_planner.model.verifier import MISS, SLACK

Planner = Callable[[np.ndarray, Vehicle, Velocity, Velocity], Trajectory]

STEPS = 5  # the paper's n_sub
_MARGIN = 1e-7  # of each limit, kept back for the correction of IPOPT's residuals
_STARTS = 8
_OPTIONS: dict[str, Any] = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "ipopt": {"print_level": 0, "sb": "yes", "bound_relax_factor": 0, "max_iter": 400, "tol": 1e-7}
    | {"constr_viol_tol": 1e-10, "acceptable_constr_viol_tol": 1e-9, "acceptable_tol": 1e-4},
}


def minimum_time(points: np.ndarray, vehicle: Vehicle, first: Velocity, last: Velocity) -> Trajectory:
    """A locally fastest flight through the points, from the velocity `first` to `last`.

    A failed solve is retried from other starts, and `SolverError` is raised when all of them fail.
    """
    offsets, legs_flown = distinct_legs(points, first, last)
    if not len(offsets):
        return Trajectory(points[0], given_velocity(first, last), [], [], legs_flown)
    route = _Route.along(offsets, vehicle, first, last)
    for guess in _guesses(route):
        if (steps := _solve(route, *guess)) is not None and _flyable(route, *steps):
            return Trajectory(points[0], *steps, STEPS * legs_flown)
    raise SolverError(f"IPOPT found no flight through {len(points)} points from any of {_STARTS} starts")


def full(problem: Problem, sequence: Sequence[int], fly: Planner = minimum_time) -> Trajectory:
    """C(S), equation 48: from the start through the sequence to the end."""
    return fly(problem.waypoints(sequence), problem.vehicle, problem.start_velocity, problem.end_velocity)


def end_relaxed(problem: Problem, sequence: Sequence[int], fly: Planner = minimum_time) -> Trajectory:
    """C_rel(S), equation 49: from the start to the last target of the sequence, at any velocity there."""
    return fly(problem.waypoints(sequence)[:-1], problem.vehicle, problem.start_velocity, "free")


def start_relaxed(problem: Problem, sequence: Sequence[int], fly: Planner = minimum_time) -> Trajectory:
    """Ĉ_rel(Ŝ), equation 50: from the first target of the sequence, at any velocity there, to the end."""
    return fly(problem.waypoints(sequence)[1:], problem.vehicle, "free", problem.end_velocity)


def primitive(problem: Problem, before: int, via: int, after: int | None, fly: Planner = minimum_time) -> Trajectory:
    """c, equation 51: through three targets at any velocities. An `after` of None is the end."""
    if after is None:
        return start_relaxed(problem, (before, via), fly)
    return fly(problem.waypoints((before, via, after))[1:-1], problem.vehicle, "free", "free")


@lru_cache(maxsize=64)
def _program(legs: int, axes: int, per_axis: bool) -> ca.Function:
    """The one NLP behind all four, in the units of `_Route`. Positions are summed leg by leg, and so eliminated."""
    steps = STEPS * legs
    v, a, dt = ca.SX.sym("v", axes, steps + 1), ca.SX.sym("a", axes, steps), ca.SX.sym("dt", steps)
    offset, gravity = ca.SX.sym("offset", axes, legs), ca.SX.sym("gravity", axes)
    a_unit, share_of_leg, share_of_flight = (ca.SX.sym(name, steps) for name in ("a_unit", "of_leg", "of_flight"))
    equations = []
    for leg in range(legs):
        p = ca.SX.zeros(axes)
        for k in range(STEPS * leg, STEPS * (leg + 1)):  # equation 47
            equations.append(v[:, k + 1] - (v[:, k] + dt[k] * a[:, k]))
            p += share_of_leg[k] * dt[k] * (v[:, k] + v[:, k + 1]) / 2
        equations.append(p - offset[:, leg])
    thrust = a * ca.repmat(a_unit.T, axes) - ca.repmat(gravity, 1, steps)
    limited = ca.horzcat(v, thrust)  # equation 2
    program = {
        "x": ca.veccat(v, a, dt),
        "p": ca.veccat(offset, gravity, a_unit, share_of_leg, share_of_flight),
        "f": legs * ca.dot(share_of_flight, dt),
        "g": ca.vertcat(*equations, *([] if per_axis else [ca.sum1(limited**2).T])),
    }
    return ca.nlpsol("flight", "ipopt", program, _OPTIONS)


class _Route(NamedTuple):
    """Legs, with units that suit them, so that IPOPT sees numbers near 1 at any scale."""

    offsets: np.ndarray
    vehicle: Vehicle
    last: Velocity
    given: dict[int, np.ndarray]  # the velocity at edge 0 or -1 of the steps, unless it is free
    axes: int
    speed_unit: float
    time_units: np.ndarray  # by leg and step: two to turn, one to cruise, two to turn

    @classmethod
    def along(cls, offsets: np.ndarray, vehicle: Vehicle, first: Velocity, last: Velocity) -> "_Route":
        given = {edge: np.array(velocity) for edge, velocity in ((0, first), (-1, last)) if velocity != "free"}
        planar = not vehicle.gravity and not any(vector[2] for vector in [*offsets, *given.values()])
        level = np.sqrt(vehicle.max_thrust_acceleration**2 - vehicle.gravity**2)
        lengths, speeds = vehicle.norm(offsets), {edge: float(vehicle.norm(v)) for edge, v in given.items()}
        speed = min(vehicle.max_speed, max([np.sqrt(level * lengths.sum()), *speeds.values()]))
        turning = np.minimum(speed / level, np.sqrt(lengths / level))
        for edge, boundary_speed in speeds.items():
            turning[edge] += boundary_speed / level
        leg_times = lengths / speed + turning
        turn = np.minimum(turning / 2, leg_times / STEPS)
        units = np.column_stack([turn, turn, leg_times - 4 * turn, turn, turn])
        return cls(offsets, vehicle, last, given, 2 if planar else 3, speed, units)

    @property
    def mean_velocities(self) -> np.ndarray:
        """Of each leg, if each step lasts one unit."""
        return self.offsets / (self.speed_unit * self.time_units.sum(axis=1, keepdims=True))


def _guesses(route: _Route) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Velocities and durations: first of a flight that rounds its corners, then of ever slower, more random ones."""
    cruise = route.mean_velocities
    vias = np.vstack([cruise[0], (cruise[:-1] + cruise[1:]) / 2, cruise[-1]])
    for edge, velocity in route.given.items():
        vias[edge] = velocity / route.speed_unit
    legs = np.stack([vias[:-1], (vias[:-1] + cruise) / 2, cruise, cruise, (cruise + vias[1:]) / 2], axis=1)
    velocities, steps = np.vstack([*legs, vias[-1]]), route.time_units.size
    yield velocities, np.ones(steps)
    rng = np.random.default_rng(0)
    for attempt in range(1, _STARTS):
        slowness = 1.7**attempt
        yield velocities / slowness + rng.normal(0, 0.1, velocities.shape), slowness * rng.uniform(0.5, 1.5, steps)


@deferred_interrupts()
def _solve(route: _Route, v: np.ndarray, dt: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """From a guess to the initial velocity, the durations and the accelerations in SI units, if IPOPT converges."""
    vehicle, axes, legs, steps = route.vehicle, route.axes, len(route.offsets), len(dt)
    time_units, max_thrust = route.time_units.ravel(), vehicle.max_thrust_acceleration
    gravity = np.array([0, 0, -vehicle.gravity / max_thrust])[:axes]
    a_units = route.speed_unit / (time_units[:, None] * max_thrust)
    thrusts = np.diff(v[:, :axes], axis=0) / dt[:, None] * a_units - gravity
    a = (thrusts / np.maximum(1, vehicle.norm(thrusts))[:, None] + gravity) / a_units

    # One row for each velocity, then one for each acceleration. Per-axis limits are bounds on the variables.
    limits = np.repeat([vehicle.max_speed / route.speed_unit, 1], [steps + 1, steps]) * (1 - _MARGIN)
    box = np.outer(limits, np.full(axes, 1 if vehicle.per_axis else np.inf))
    lower, upper = (np.vstack([side[: steps + 1], (side[steps + 1 :] + gravity) / a_units]) for side in (-box, box))
    for edge, velocity in route.given.items():
        row = edge % (steps + 1)
        lower[row] = upper[row] = velocity[:axes] / route.speed_unit
        limits[row] = np.inf
    equations, squares = np.zeros((steps + legs) * axes), np.zeros(0) if vehicle.per_axis else limits**2
    shares = route.time_units / route.time_units.sum(axis=1, keepdims=True), time_units / time_units.sum()

    solver = _program(legs, axes, vehicle.per_axis)
    result = solver(
        x0=np.concatenate([v[:, :axes], a, dt], axis=None),
        p=np.concatenate([route.mean_velocities[:, :axes], gravity, a_units, *shares], axis=None),
        lbx=np.append(lower, np.zeros(steps)),
        ubx=np.append(upper, np.full(steps, np.inf)),
        lbg=np.append(equations, np.full(len(squares), -np.inf)),
        ubg=np.append(equations, squares),
    )
    if not solver.stats()["success"]:
        return None
    x = result["x"].full().ravel()
    vectors = np.pad(x[:-steps].reshape(-1, axes), [(0, 0), (0, 3 - axes)])
    velocity, durations = route.given.get(0, vectors[0] * route.speed_unit), x[-steps:] * time_units
    return velocity, durations, _corrected(route, velocity, durations, vectors[steps + 1 :] * a_units * max_thrust)


def _corrected(route: _Route, velocity: np.ndarray, durations: np.ndarray, accelerations: np.ndarray) -> np.ndarray:
    """IPOPT's residuals are relative, but points must be hit to a micrometre: change the accelerations least."""
    misses = motion(route.offsets, route.last, velocity, durations, accelerations).misses
    if np.abs(misses).max() < MISS / 10:
        return accelerations
    ends = np.cumsum(durations)
    effects = durations * np.maximum(ends[STEPS - 1 :: STEPS, None] - (ends - durations / 2), 0)
    effects = np.vstack([effects, durations])[: len(misses)]
    scale = effects.sum(axis=1, keepdims=True)
    return accelerations - np.linalg.lstsq(effects / scale, misses / scale, rcond=1e-9)[0]


def _flyable(route: _Route, velocity: np.ndarray, durations: np.ndarray, accelerations: np.ndarray) -> bool:
    vehicle, flown = route.vehicle, motion(route.offsets, route.last, velocity, durations, accelerations)
    speed = vehicle.norm(flown.velocities).max() / vehicle.max_speed
    thrust = vehicle.norm(accelerations + np.array([0, 0, vehicle.gravity])).max() / vehicle.max_thrust_acceleration
    miss = np.linalg.norm(flown.misses, axis=1).max()
    return bool(max(speed, thrust) <= 1 + SLACK / 2 and miss < MISS / 3)
