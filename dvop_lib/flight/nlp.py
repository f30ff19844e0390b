"""The paper's four minimum-time trajectories (section 5.4), as nonlinear programs for CasADi and IPOPT.

A solution is a local optimum with five steps a leg. It can be flown, and so bounds the true time from above only.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from dvop_lib.flight.legs import distinct_legs, given_velocity, motion
from dvop_lib.model.errors import SolverError
from dvop_lib.model.problem import Problem, Velocity
from dvop_lib.model.tolerances import MISS, SLACK
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.model.vehicle import Vehicle
from dvop_lib.runtime.interrupts import deferred_interrupts

TrajectorySolver = Callable[[np.ndarray, Vehicle, Velocity, Velocity], Trajectory]

STEPS = 5  # the paper's n_sub
_MARGIN = 1e-7  # of each limit, kept back for the correction of IPOPT's residuals
_STARTS = 8
_OPTIONS: dict[str, Any] = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",  # no banner
        "bound_relax_factor": 0,
        "max_iter": 400,
        "tol": 1e-7,
        "constr_viol_tol": 1e-10,
        "acceptable_constr_viol_tol": 1e-9,
        "acceptable_tol": 1e-4,
    },
}


def minimum_time(points: np.ndarray, vehicle: Vehicle, first: Velocity, last: Velocity) -> Trajectory:
    """Return a locally fastest trajectory through the points, from the velocity `first` to `last`.

    A failed solve is retried from other starts, and `SolverError` is raised when all of them fail.
    """
    offsets, legs_flown = distinct_legs(points, first, last)
    if not len(offsets):
        return Trajectory(points[0], given_velocity(first, last), [], [], legs_flown)
    route = _Route.along(offsets, vehicle, first, last)
    for guess in _guesses(route):
        steps = _solve(route, *guess)
        if steps is not None and _flyable(route, steps):
            return Trajectory(points[0], *steps, STEPS * legs_flown)
    raise SolverError(f"IPOPT found no trajectory through {len(points)} points from any of {_STARTS} starts")


def full(problem: Problem, sequence: Sequence[int], fly: TrajectorySolver = minimum_time) -> Trajectory:
    """C(S), equation 48: from the start through the sequence to the end."""
    return fly(problem.waypoints(sequence), problem.vehicle, problem.start_velocity, problem.end_velocity)


def end_relaxed(problem: Problem, sequence: Sequence[int], fly: TrajectorySolver = minimum_time) -> Trajectory:
    """C_rel(S), equation 49: from the start to the last target of the sequence, at any velocity there."""
    return fly(problem.waypoints(sequence)[:-1], problem.vehicle, problem.start_velocity, "free")


def start_relaxed(problem: Problem, sequence: Sequence[int], fly: TrajectorySolver = minimum_time) -> Trajectory:
    """Ĉ_rel(Ŝ), equation 50: from the first target of the sequence, at any velocity there, to the end."""
    return fly(problem.waypoints(sequence)[1:], problem.vehicle, "free", problem.end_velocity)


def primitive(
    problem: Problem, before: int, via: int, after: int | None, fly: TrajectorySolver = minimum_time
) -> Trajectory:
    """c, equation 51: through three targets at any velocities. An `after` of None is the end."""
    if after is None:
        return start_relaxed(problem, (before, via), fly)
    return fly(problem.waypoints((before, via, after))[1:-1], problem.vehicle, "free", "free")


@lru_cache(maxsize=64)
def _program(legs: int, axes: int, per_axis: bool) -> ca.Function:
    """Build the one NLP behind all four, in the units of `_Route`. It sums the moves of a leg, and has no positions."""
    steps = STEPS * legs
    # The variables.
    v = ca.SX.sym("v", axes, steps + 1)
    a = ca.SX.sym("a", axes, steps)
    dt = ca.SX.sym("dt", steps)
    # The parameters. The last three give each step's units.
    offset = ca.SX.sym("offset", axes, legs)
    gravity = ca.SX.sym("gravity", axes)
    a_unit = ca.SX.sym("a_unit", steps)
    share_of_leg = ca.SX.sym("share_of_leg", steps)
    share_of_route = ca.SX.sym("share_of_route", steps)

    equations = []
    for leg in range(legs):
        covered = ca.SX.zeros(axes)
        for k in range(STEPS * leg, STEPS * (leg + 1)):  # equation 47
            equations.append(v[:, k + 1] - (v[:, k] + dt[k] * a[:, k]))
            covered += share_of_leg[k] * dt[k] * (v[:, k] + v[:, k + 1]) / 2
        equations.append(covered - offset[:, leg])
    thrust = a * ca.repmat(a_unit.T, axes) - ca.repmat(gravity, 1, steps)
    squared_norms = [] if per_axis else [ca.sum1(ca.horzcat(v, thrust) ** 2).T]  # equation 2
    program = {
        "x": ca.veccat(v, a, dt),
        "p": ca.veccat(offset, gravity, a_unit, share_of_leg, share_of_route),
        "f": legs * ca.dot(share_of_route, dt),
        "g": ca.vertcat(*equations, *squared_norms),
    }
    return ca.nlpsol("trajectory", "ipopt", program, _OPTIONS)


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
        given_speeds = {edge: float(vehicle.norm(velocity)) for edge, velocity in given.items()}
        planar = not vehicle.gravity and not any(vector[2] for vector in [*offsets, *given.values()])
        acceleration = np.sqrt(vehicle.max_thrust_acceleration**2 - vehicle.gravity**2)  # in level flight
        lengths = vehicle.norm(offsets)
        speed = min(vehicle.max_speed, max([np.sqrt(acceleration * lengths.sum()), *given_speeds.values()]))
        turning_times = np.minimum(speed / acceleration, np.sqrt(lengths / acceleration))
        for edge, given_speed in given_speeds.items():
            turning_times[edge] += given_speed / acceleration
        leg_times = lengths / speed + turning_times
        turn = np.minimum(turning_times / 2, leg_times / STEPS)
        time_units = np.column_stack([turn, turn, leg_times - 4 * turn, turn, turn])
        return cls(offsets, vehicle, last, given, 2 if planar else 3, speed, time_units)

    @property
    def mean_velocities(self) -> np.ndarray:
        """The mean velocity on each leg, if each step lasts one unit."""
        return self.offsets / (self.speed_unit * self.time_units.sum(axis=1, keepdims=True))

    @property
    def acceleration_units(self) -> np.ndarray:
        """A column with each step's unit of acceleration, as a share of the largest thrust."""
        return self.speed_unit / (self.time_units.reshape(-1, 1) * self.vehicle.max_thrust_acceleration)

    @property
    def gravity(self) -> np.ndarray:
        """The vector of gravity, as a share of the largest thrust."""
        return np.array([0, 0, -self.vehicle.gravity / self.vehicle.max_thrust_acceleration])[: self.axes]


class _Steps(NamedTuple):
    """A solution, in SI units."""

    initial_velocity: np.ndarray
    durations: np.ndarray
    accelerations: np.ndarray


def _guesses(route: _Route) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield velocities and durations: first those that round the corners, then ever slower and more random ones."""
    cruise = route.mean_velocities
    vias = np.vstack([cruise[0], (cruise[:-1] + cruise[1:]) / 2, cruise[-1]])
    for edge, velocity in route.given.items():
        vias[edge] = velocity / route.speed_unit
    legs = np.stack([vias[:-1], (vias[:-1] + cruise) / 2, cruise, cruise, (cruise + vias[1:]) / 2], axis=1)
    velocities = np.vstack([*legs, vias[-1]])
    steps = route.time_units.size
    yield velocities, np.ones(steps)
    rng = np.random.default_rng(0)
    for attempt in range(1, _STARTS):
        slowness = 1.7**attempt
        noise = rng.normal(0, 0.1, velocities.shape)
        yield velocities / slowness + noise, slowness * rng.uniform(0.5, 1.5, steps)


@deferred_interrupts()
def _solve(route: _Route, velocities: np.ndarray, durations: np.ndarray) -> _Steps | None:
    """Run IPOPT from a guess. Return None if it does not converge."""
    solver = _program(len(route.offsets), route.axes, route.vehicle.per_axis)
    result = solver(x0=_starting_point(route, velocities, durations), p=_parameters(route), **_bounds(route))
    if not solver.stats()["success"]:
        return None
    return _corrected(route, _in_si_units(route, result["x"].full().ravel()))


def _starting_point(route: _Route, velocities: np.ndarray, durations: np.ndarray) -> np.ndarray:
    """Complete a guess with the accelerations between its velocities, cut to the thrust limit."""
    v = velocities[:, : route.axes]
    thrusts = np.diff(v, axis=0) / durations[:, None] * route.acceleration_units - route.gravity
    thrusts /= np.maximum(1, route.vehicle.norm(thrusts))[:, None]
    a = (thrusts + route.gravity) / route.acceleration_units
    return np.concatenate([v, a, durations], axis=None)


def _parameters(route: _Route) -> np.ndarray:
    offsets = route.mean_velocities[:, : route.axes]
    share_of_leg = route.time_units / route.time_units.sum(axis=1, keepdims=True)
    share_of_route = route.time_units / route.time_units.ravel().sum()
    return np.concatenate([offsets, route.gravity, route.acceleration_units, share_of_leg, share_of_route], axis=None)


def _bounds(route: _Route) -> dict[str, np.ndarray]:
    """Return the bounds on the variables, which hold per-axis limits, and on the constraints, which hold the others."""
    steps = route.time_units.size
    per_axis = route.vehicle.per_axis
    speed_limits = np.full(steps + 1, route.vehicle.max_speed / route.speed_unit * (1 - _MARGIN))
    thrust_limits = np.full(steps, 1 - _MARGIN)
    each_axis = np.full(route.axes, 1 if per_axis else np.inf)
    highest_v = np.outer(speed_limits, each_axis)
    lowest_v = -highest_v
    for edge, velocity in route.given.items():
        lowest_v[edge] = highest_v[edge] = velocity[: route.axes] / route.speed_unit
        speed_limits[edge] = np.inf
    highest_thrust = np.outer(thrust_limits, each_axis)
    highest_a = (route.gravity + highest_thrust) / route.acceleration_units
    lowest_a = (route.gravity - highest_thrust) / route.acceleration_units
    equations = np.zeros((steps + len(route.offsets)) * route.axes)
    squared_norms = np.zeros(0) if per_axis else np.append(speed_limits, thrust_limits) ** 2
    return {
        "lbx": np.concatenate([lowest_v, lowest_a, np.zeros(steps)], axis=None),
        "ubx": np.concatenate([highest_v, highest_a, np.full(steps, np.inf)], axis=None),
        "lbg": np.append(equations, np.full(len(squared_norms), -np.inf)),
        "ubg": np.append(equations, squared_norms),
    }


def _in_si_units(route: _Route, variables: np.ndarray) -> _Steps:
    steps = route.time_units.size
    vectors, dt = np.split(variables, [-steps])
    vectors = np.pad(vectors.reshape(-1, route.axes), [(0, 0), (0, 3 - route.axes)])
    v, a = np.split(vectors, [steps + 1])
    return _Steps(
        initial_velocity=route.given.get(0, v[0] * route.speed_unit),
        durations=dt * route.time_units.ravel(),
        accelerations=a * route.acceleration_units * route.vehicle.max_thrust_acceleration,
    )


def _corrected(route: _Route, steps: _Steps) -> _Steps:
    """Hit the points to a micrometre, by the least change of the accelerations. IPOPT's residuals are only relative."""
    misses = motion(route.offsets, route.last, *steps).misses
    if np.abs(misses).max() < MISS / 10:
        return steps
    # The effect of each step's acceleration on the position after each leg, and on the last velocity.
    ends = np.cumsum(steps.durations)
    middles = ends - steps.durations / 2
    arrivals = ends[STEPS - 1 :: STEPS, None]
    on_positions = steps.durations * np.maximum(arrivals - middles, 0)
    effects = np.vstack([on_positions, steps.durations])[: len(misses)]
    scale = effects.sum(axis=1, keepdims=True)
    change = np.linalg.lstsq(effects / scale, misses / scale, rcond=1e-9)[0]
    return steps._replace(accelerations=steps.accelerations - change)


def _flyable(route: _Route, steps: _Steps) -> bool:
    vehicle = route.vehicle
    flown = motion(route.offsets, route.last, *steps)
    thrusts = steps.accelerations + np.array([0, 0, vehicle.gravity])
    share_of_speed = vehicle.norm(flown.velocities).max() / vehicle.max_speed
    share_of_thrust = vehicle.norm(thrusts).max() / vehicle.max_thrust_acceleration
    miss = np.linalg.norm(flown.misses, axis=1).max()
    return bool(max(share_of_speed, share_of_thrust) <= 1 + SLACK / 2 and miss < MISS / 3)
