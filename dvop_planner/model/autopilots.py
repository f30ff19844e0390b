"""Presets: the limits in each autopilot's stock parameters. The three speeds of PX4 are its hard caps."""

import math
import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.model.vehicle import Vehicle


class Autopilot(NamedTuple):
    speed: float
    climb_rate: float
    descent_rate: float
    level_acceleration: float
    vertical_acceleration: float


AUTOPILOTS = {
    # PX4's multicopter position controller.
    "px4": Autopilot(
        speed=12,  # MPC_XY_VEL_MAX
        climb_rate=3,  # MPC_Z_VEL_MAX_UP
        descent_rate=1.5,  # MPC_Z_VEL_MAX_DN
        level_acceleration=3,  # MPC_ACC_HOR
        vertical_acceleration=3,  # MPC_ACC_DOWN_MAX; MPC_ACC_UP_MAX is 4
    ),
    # ArduPilot Copter's waypoint navigation, AC_WPNav.
    "ardupilot": Autopilot(
        speed=10,  # WPNAV_SPEED
        climb_rate=2.5,  # WPNAV_SPEED_UP
        descent_rate=1.5,  # WPNAV_SPEED_DN
        level_acceleration=2.5,  # WPNAV_ACCEL; 1 in old releases
        vertical_acceleration=1,  # WPNAV_ACCEL_Z
    ),
    # The MRS UAV System's set `fast`, in constraints.yaml of mrs_uav_managers.
    "mrs": Autopilot(
        speed=8,  # horizontal speed
        climb_rate=4,  # ascending speed
        descent_rate=4,  # descending speed
        level_acceleration=4,  # horizontal acceleration
        vertical_acceleration=2,  # ascending and descending acceleration
    ),
}


def preset_vehicle(autopilot: Any, given: Mapping[str, Any]) -> Vehicle:
    """Return a vehicle with the given fields, and the autopilot's limits for the others.

    Tilt and thrust are those of the level and the upward acceleration together, so no instant exceeds either.
    """
    if not isinstance(autopilot, str) or autopilot not in AUTOPILOTS:
        raise InputError(f"autopilot must be one of {', '.join(AUTOPILOTS)}, not {reprlib.repr(autopilot)}")
    stock = AUTOPILOTS[autopilot]
    given = {name: value for name, value in given.items() if value is not None}
    gravity = values.non_negative("gravity", given.get("gravity", Vehicle.gravity))
    if not gravity:
        raise InputError(f"autopilot {autopilot} limits the tilt, which needs gravity, but gravity is 0")
    lift = gravity + stock.vertical_acceleration
    preset: dict[str, Any] = {
        "max_speed": stock.speed / math.sqrt(2 if given.get("limits") == "per-axis" else 1),
        "max_thrust_acceleration": math.floor(100 * math.hypot(stock.level_acceleration, lift)) / 100,
        "max_tilt": math.floor(100 * math.degrees(math.atan2(stock.level_acceleration, lift))) / 100,
        "max_vertical_acceleration": stock.vertical_acceleration,
        "max_climb_rate": stock.climb_rate,
        "max_descent_rate": stock.descent_rate,
    }
    return Vehicle(**preset | given)
