"""Fly a plan in RotorPy, a rigid-body quadrotor simulator, with drag and seeded wind. This is no real flight."""

import math

import numpy as np
import pandas as pd
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.vehicles.hummingbird_params import quad_params as hummingbird
from rotorpy.vehicles.multirotor import Multirotor
from scipy.signal import lfilter

from dvop_lib.model.problem import Problem, Vehicle
from dvop_lib.model.trajectory import Trajectory

STEP = 0.01  # s: the controller's period
GRAVITY = 9.81  # fixed in RotorPy
# RotorPy's 0.5 kg Hummingbird with mass and inertia doubled, and stiffer position gains than its defaults.
AIRFRAME = hummingbird | {name: 2 * hummingbird[name] for name in ("mass", "Ixx", "Iyy", "Izz")}
POSITION_GAIN, VELOCITY_GAIN = 25.0, 10.0
GUST_SHARE, GUST_SECONDS = 1 / 3, 2.0


def course(max_speed: float, max_thrust_acceleration: float = 15.0) -> Problem:
    """Twelve seeded targets over a field of 120 m by 80 m, and time to fly 250 m at the top speed."""
    targets = np.random.default_rng(0).uniform((-60, -40, 5), (60, 40, 30), (12, 3)).round(1)
    vehicle = Vehicle(max_speed, max_thrust_acceleration, GRAVITY)
    return Problem(targets, start=(0, 0, 5), vehicle=vehicle, budget=round(5 + 250 / max_speed))


def wind(steps: int, mean_speed: float, seed: int) -> np.ndarray:
    """A steady wind from a random side, plus gusts on each axis: noise that forgets itself in `GUST_SECONDS`."""
    rng = np.random.default_rng(seed)
    heading = rng.uniform(0, 2 * math.pi)
    memory = math.exp(-STEP / GUST_SECONDS)
    shocks = rng.normal(size=(steps, 3))
    shocks[1:] *= math.sqrt(1 - memory**2)
    gusts = lfilter([1], [1, -memory], shocks, axis=0)
    return mean_speed * (np.array([math.cos(heading), math.sin(heading), 0]) + GUST_SHARE * gusts)


def simulate(trajectory: Trajectory, available_thrust: float, wind_speed: float, seed: int) -> pd.DataFrame:
    """A flight log: t, x, y, z, and the rotors' thrust over mass, which cannot exceed `available_thrust`."""
    thrust_per_spin = AIRFRAME["k_eta"] / AIRFRAME["mass"]  # of one rotor, per (rad/s)²
    airframe = AIRFRAME | {"rotor_speed_max": math.sqrt(available_thrust / 4 / thrust_per_spin)}
    controller, quadrotor = SE3Control(airframe), Multirotor(airframe)
    controller.kp_pos, controller.kd_pos = POSITION_GAIN, VELOCITY_GAIN
    state = {
        "x": np.array(trajectory.start),
        "v": np.array(trajectory.initial_velocity),
        "q": np.array([0.0, 0, 0, 1]),
        "w": np.zeros(3),
        "rotor_speeds": np.full(4, math.sqrt(GRAVITY / 4 / thrust_per_spin)),
    }
    times = np.arange(math.ceil(trajectory.duration / STEP) + 1) * STEP
    log = []
    for t, x, v, a, air in zip(times, *trajectory.at(times), wind(len(times), wind_speed, seed), strict=True):
        log.append([t, *state["x"], thrust_per_spin * np.sum(state["rotor_speeds"] ** 2)])
        command = controller.update(t, state, {"x": x, "x_dot": v, "x_ddot": a, "yaw": 0.0, "yaw_dot": 0.0})
        state = quadrotor.step(state | {"wind": air}, command, STEP)
    return pd.DataFrame(log, columns=["t", "x", "y", "z", "thrust"])
