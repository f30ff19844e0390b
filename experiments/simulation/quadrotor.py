"""Fly a plan in RotorPy, a rigid-body quadrotor simulator, with drag and seeded wind. This is no real flight."""

import math
from typing import Any

import numpy as np
import pandas as pd
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.vehicles import hummingbird_params
from rotorpy.vehicles.multirotor import Multirotor
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from dvop_lib.model.trajectory import Trajectory
from dvop_planner.files.problems import read_problem
from dvop_planner.model.problem import Problem, Vehicle
from experiments import ROOT

STEP = 0.01  # s: the controller's period
GRAVITY = 9.81  # fixed in RotorPy
HUMMINGBIRD = hummingbird_params.quad_params  # 0.5 kg
_WITHOUT_DRAG = Multirotor(HUMMINGBIRD | dict.fromkeys(("c_Dx", "c_Dy", "c_Dz", "k_d", "k_z"), 0))
POSITION_GAIN = 25.0
VELOCITY_GAIN = 10.0
LEAST_THRUST = 1.0  # m/s²: idling rotors
STEERING_SHARE = 0.05  # of the available thrust
GUST_SHARE = 1 / 3  # the gusts' standard deviation, over the mean wind speed
GUST_SECONDS = 2.0  # their correlation time


def course(max_speed: float, max_thrust_acceleration: float = 15.0) -> Problem:
    """Return twelve seeded targets 10 to 20 m above a field of 120 m by 80 m, with time for 250 m at the top speed."""
    targets = np.random.default_rng(0).uniform((-60, -40, 10), (60, 40, 20), (12, 3)).round(1)
    vehicle = Vehicle(max_speed, max_thrust_acceleration, GRAVITY)
    return Problem(targets, start=(0, 0, 10), vehicle=vehicle, budget=round(5 + 250 / max_speed))


def example(**limits: Any) -> Problem:
    """Return the problem of a small invented site, with an `autopilot` or any other limits."""
    return read_problem(ROOT / "notebooks" / "site.csv", start=(0, 0, 5), budget=30, **limits)


def without_envelope(problem: Problem) -> Problem:
    return problem.replace(**dict.fromkeys(problem.envelope))


def wind(steps: int, mean_speed: float, seed: int) -> np.ndarray:
    """Return the wind at each step: a steady one from a random side, plus first-order Gauss-Markov gusts."""
    rng = np.random.default_rng(seed)
    heading = rng.uniform(0, 2 * math.pi)
    memory = math.exp(-STEP / GUST_SECONDS)
    shocks = rng.normal(size=(steps, 3))
    shocks[1:] *= math.sqrt(1 - memory**2)
    gusts = lfilter([1], [1, -memory], shocks, axis=0)
    return mean_speed * (np.array([math.cos(heading), math.sin(heading), 0]) + GUST_SHARE * gusts)


def autopilot(state: dict[str, np.ndarray], planned: list[np.ndarray], available_thrust: float) -> dict[str, Any]:
    """Return thrust and attitude for RotorPy's attitude loop: the planned acceleration, corrected by the errors.

    The fastest turns tilt beyond 90°. RotorPy's own SE3Control holds a heading and loses control there, so this one
    leaves the heading free and tilts by the shortest way.
    """
    position, velocity, acceleration = planned
    wanted = acceleration + POSITION_GAIN * (position - state["x"]) + VELOCITY_GAIN * (velocity - state["v"])
    most = (1 - STEERING_SHARE) * available_thrust
    upwards = np.clip(wanted[2] + GRAVITY, -most, most)  # height comes first
    room = math.sqrt(most**2 - upwards**2)
    horizontal_scale = min(1, room / (math.hypot(*wanted[:2]) or 1))
    thrust = np.append(wanted[:2] * horizontal_scale, upwards)
    attitude = Rotation.from_quat(state["q"])
    axis = attitude.apply([0, 0, 1])
    tilt = Rotation.align_vectors(thrust, axis)[0]
    return {"cmd_thrust": HUMMINGBIRD["mass"] * max(thrust @ axis, LEAST_THRUST), "cmd_q": (tilt * attitude).as_quat()}


def simulate(
    trajectory: Trajectory, available_thrust: float, wind_speed: float, seed: int, stock_controller: bool = False
) -> pd.DataFrame:
    """Fly the trajectory with `autopilot` or RotorPy's SE3Control, and log t, x, y, z and the thrust over mass.

    `available_thrust` is what the rotors give at their top speed in still air. Air that crosses them adds lift to it.
    """
    thrust_per_spin = HUMMINGBIRD["k_eta"] / HUMMINGBIRD["mass"]  # of one rotor, per (rad/s)²
    airframe = HUMMINGBIRD | {"rotor_speed_max": math.sqrt(available_thrust / 4 / thrust_per_spin)}
    quadrotor = Multirotor(airframe, control_abstraction="cmd_motor_speeds" if stock_controller else "cmd_ctatt")
    se3 = SE3Control(airframe)
    state = {
        "x": np.array(trajectory.start),
        "v": np.array(trajectory.initial_velocity),
        "q": np.array([0.0, 0, 0, 1]),
        "w": np.zeros(3),
        "rotor_speeds": np.full(4, math.sqrt(GRAVITY / 4 / thrust_per_spin)),
    }
    times = np.arange(math.ceil(trajectory.duration / STEP) + 1) * STEP
    log = []
    for t, *planned, air in zip(times, *trajectory.at(times), wind(len(times), wind_speed, seed), strict=True):
        state["wind"] = air
        log.append([t, *state["x"], _rotor_thrust(state)])
        if stock_controller:
            flat_outputs = dict(zip(("x", "x_dot", "x_ddot"), planned, strict=True)) | {"yaw": 0, "yaw_dot": 0}
            command = se3.update(t, state, flat_outputs)
        else:
            command = autopilot(state, planned, available_thrust)
        state = quadrotor.step(state, command, STEP)
    return pd.DataFrame(log, columns=["t", "x", "y", "z", "thrust"])


def _rotor_thrust(state: dict[str, np.ndarray]) -> float:
    """Return the thrust over mass, with translational lift: all the force on an airframe that has no drag."""
    airspeed = Rotation.from_quat(state["q"]).apply(state["v"] - state["wind"], inverse=True)
    force, _ = _WITHOUT_DRAG.compute_body_wrench(state["w"], state["rotor_speeds"], airspeed)
    return force[2] / HUMMINGBIRD["mass"]
