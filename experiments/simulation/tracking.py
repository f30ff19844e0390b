"""How closely a flight, real or simulated, followed its plan: the columns of the paper's Table 5."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from pyulog import ULog

from dvop_lib.model.errors import InputError
from dvop_planner.model.geometry import distance_to_segment
from dvop_planner.model.plan import Plan
from dvop_planner.reports.warnings import tilts

XYZ = ["x", "y", "z"]
UNLOGGED_SECONDS = 0.5  # at either end of the flight
LONGEST_HOLE = 2.0  # s between two samples


def read_log(path: str | Path, start: float = 0.0, origin: Sequence[float] = (0, 0, 0)) -> pd.DataFrame:
    """Read the columns t, x, y, z from a PX4 ULog or a CSV file, in seconds from `start` and in the plan's metres.

    `origin` is the point of the plan from which the log measures its positions.
    """
    log = _read_ulog(path) if Path(path).suffix.lower() == ".ulg" else _read_csv(path)
    return log.add([-start, *origin])


def _read_ulog(path: str | Path) -> pd.DataFrame:
    """Read the autopilot's own estimate of its position, turned from north-east-down to east, north and up."""
    topic = "vehicle_local_position"
    try:
        with Path(path).open("rb") as file:
            found = ULog(file, [topic]).data_list
    except Exception as error:  # pyulog has no error of its own, and damaged bytes can raise anything
        raise InputError(f"{path}: cannot read the flight log as ULog: {error}") from None
    if not found or not {"timestamp", *XYZ} <= set(found[0].data):
        raise InputError(f"{path}: the log has no positions in the topic {topic}")
    ned = pd.DataFrame(min(found, key=lambda instance: instance.multi_id).data).astype(float)
    log = pd.DataFrame({"t": ned.timestamp / 1e6, "x": ned.y, "y": ned.x, "z": -ned.z})
    valid = ned.filter(["xy_valid", "z_valid"]).all(axis=1) & np.isfinite(log).all(axis=1)
    return log[valid].drop_duplicates("t").sort_values("t", ignore_index=True)


def _read_csv(path: str | Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, encoding="utf-8-sig", index_col=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read the flight log: {error}") from None
    table = table.rename(columns=lambda name: name.strip().lower())
    if unclear := [name for name in ["t", *XYZ] if list(table).count(name) != 1]:
        raise InputError(f"{path}: a flight log needs one column {unclear[0]}; this has {', '.join(table)}")
    log = table[["t", *XYZ]].apply(pd.to_numeric, errors="coerce").astype(float)
    faults = {"is not four numbers": ~np.isfinite(log).all(axis=1), "is not later than the last": log.t.diff() <= 0}
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"{path}: sample {rows.idxmax() + 1} {fault}")
    return log


def with_plan(log: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Return the samples taken during the plan, each with the planned position, and with both speeds."""
    flown = log[log.t.between(0, plan.duration)]
    if len(flown) < 2 or max(flown.t.iloc[0], plan.duration - flown.t.iloc[-1]) > UNLOGGED_SECONDS:
        raise InputError(
            f"the plan lasts from 0 to {plan.duration:.2f} s, which the log, from {log.t.min():.2f} to "
            f"{log.t.max():.2f} s, does not cover; give the log's time at which the plan starts"
        )
    if (hole := flown.t.diff().max()) > LONGEST_HOLE:
        raise InputError(f"the log does not cover the plan: it has no sample for {hole:.1f} s of the flight")
    positions, velocities, _ = plan.trajectory.at(flown.t)
    return flown.assign(
        speed=np.linalg.norm(np.gradient(flown[XYZ].to_numpy(), flown.t, axis=0), axis=1),
        **{f"planned_{axis}": values for axis, values in zip(XYZ, positions.T, strict=True)},
        planned_speed=np.linalg.norm(velocities, axis=1),
    )


def tracking_errors(log: pd.DataFrame, plan: Plan) -> dict[str, float]:
    """Measure the RMSE from the planned position at the same time, and the mean closest approach to the targets."""
    flown = with_plan(log, plan)
    path = flown[XYZ].to_numpy()
    targets = plan.problem.waypoints(plan.sequence)[1:-1]
    squared_errors = np.sum((path - plan.trajectory.at(flown.t)[0]) ** 2, axis=1)
    thrust = flown.get("thrust", pd.Series([np.nan]))
    return {
        "max_speed": plan.problem.vehicle.max_speed,
        "max_thrust_acceleration": plan.problem.vehicle.max_thrust_acceleration,
        "rmse": np.sqrt(np.trapezoid(squared_errors, flown.t) / np.ptp(flown.t)),
        "miss": pd.Series([closest_approach(path, target) for target in targets]).mean(),
        "miss_xy": pd.Series([closest_approach(path[:, :2], target[:2]) for target in targets]).mean(),
        "planned_top_speed": flown.planned_speed.max(),
        "planned_inverted_seconds": np.dot(plan.trajectory.durations, tilts(plan) > 90),
        "top_speed": flown.speed.max(),
        "mean_thrust": thrust.mean(),
        "peak_thrust": thrust.max(),
    }


def closest_approach(path: np.ndarray, point: np.ndarray) -> float:
    """Return the least distance from the path, also between its samples, which lie 2 m apart at 21 m/s and 10 Hz."""
    return float(distance_to_segment(point, path[:-1], path[1:]).min())
