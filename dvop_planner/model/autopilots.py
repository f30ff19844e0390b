"""Each autopilot's stock parameters: the limits of its preset, and how it flies a mission.

The three speeds of PX4's preset are its hard caps.
"""

import math
import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.model.vehicle import VEHICLE_ENVELOPE, Vehicle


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
    # ArduPilot Copter's waypoint navigation, AC_WPNav. Before release 4.7, it had the second of each two names.
    "ardupilot": Autopilot(
        speed=10,  # WP_SPD, WPNAV_SPEED
        climb_rate=2.5,  # WP_SPD_UP, WPNAV_SPEED_UP
        descent_rate=1.5,  # WP_SPD_DN, WPNAV_SPEED_DN
        level_acceleration=2.5,  # WP_ACC, WPNAV_ACCEL; 1 in old releases
        vertical_acceleration=1,  # WP_ACC_Z, WPNAV_ACCEL_Z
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


class MissionRules(NamedTuple):
    """What an autopilot's missions depend on, besides the limits of its preset."""

    title: str
    jerk: float  # m/s³
    spool_up: float  # seconds before the take-off has its full thrust
    take_off_rate: float
    landing_rate: float
    slow_below: float  # the height in metres under which the estimate lands at that rate
    most_items: int
    most_fence_points: int  # a circle counts as one


MISSION_RULES = {
    "px4": MissionRules(
        title="PX4",
        jerk=4,  # MPC_JERK_AUTO
        spool_up=3,  # MPC_TKO_RAMP_T
        take_off_rate=1.5,  # MPC_TKO_SPEED
        landing_rate=0.7,  # MPC_LAND_SPEED
        slow_below=10,  # MPC_LAND_ALT1, where it begins to slow down; it has done so at MPC_LAND_ALT2, 5 m
        most_items=500,  # in a default build
        most_fence_points=64,
    ),
    "ardupilot": MissionRules(
        title="ArduPilot",
        jerk=1,  # WP_JERK, WPNAV_JERK
        spool_up=2,  # TKOFF_SLEW_TIME
        take_off_rate=2.5,  # WP_SPD_UP, WPNAV_SPEED_UP
        landing_rate=0.5,  # LAND_SPD_MS, LAND_SPEED
        slow_below=10,  # LAND_ALT_LOW_M, LAND_ALT_LOW
        most_items=718,  # on a Pixhawk, like the next
        most_fence_points=70,
    ),
}

# The tilt and the thrust of a preset are odd numbers that nobody gives by chance, so they count double.
_EVIDENCE = dict.fromkeys(("max_speed", *VEHICLE_ENVELOPE), 1) | {"max_tilt": 2, "max_thrust_acceleration": 2}
_ENOUGH_EVIDENCE = 2


def autopilot_of(vehicle: Vehicle) -> str | None:
    """Return the autopilot whose preset the vehicle has, though the user may have changed some of its limits.

    A problem stores only a preset's numbers, so this is the one preset with which the vehicle shares the most.
    """
    if len(vehicle.envelope) < len(VEHICLE_ENVELOPE):
        return None
    evidence = {}
    for name in AUTOPILOTS:
        preset = preset_vehicle(name, {"gravity": vehicle.gravity, "limits": vehicle.limits})
        shared = [limit for limit in _EVIDENCE if getattr(vehicle, limit) == getattr(preset, limit)]
        evidence[name] = sum(_EVIDENCE[limit] for limit in shared)
    best, second, *_ = sorted(evidence, key=lambda name: -evidence[name])
    return best if evidence[best] >= _ENOUGH_EVIDENCE and evidence[best] > evidence[second] else None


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
