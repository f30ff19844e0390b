"""Write a plan as samples of its trajectory: a table in CSV, or the file that the MRS UAV System loads."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from dvop_planner.constraints.takeoff import aloft
from dvop_planner.files.disk import FilePath, replacing
from dvop_planner.files.export_options import ExportOptions
from dvop_planner.mission.waypoints import begins_in_the_air
from dvop_planner.model.autopilots import AUTOPILOTS
from dvop_planner.model.geodesy import to_degrees
from dvop_planner.model.geometry import distance_to_segment
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import REST
from dvop_planner.model.text import printable, target_name, warn
from dvop_planner.reports.numbers import seconds
from dvop_planner.reports.summary import demands_text
from dvop_planner.reports.warnings import hazards, peaks

_MRS_SLOW_SPEED = 1  # m/s
_NOTICEABLE_MISS = 0.03  # metres
_BEFORE_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")  # some spreadsheets split cells at semicolons


def describe(plan: Plan, options: ExportOptions) -> str:
    return f"{seconds(plan.duration)} of flight, sampled every {options.dt:g} s\n{demands_text(plan)}"


def write_csv(plan: Plan, path: FilePath, options: ExportOptions) -> None:
    with replacing(path) as draft:
        times = _write_csv(plan, draft, options.dt)
    _warn_of_hazards(plan, times)


def write_mrs(plan: Plan, path: FilePath, options: ExportOptions) -> None:
    with replacing(path) as draft:
        times = _write_mrs(plan, draft, options.dt)
    _warn_of_hazards(plan, times)


def _warn_of_hazards(plan: Plan, times: np.ndarray) -> None:
    """Warn of the trajectory's own hazards, and of the targets that samples at these times miss."""
    for hazard in hazards(plan):
        warn(hazard)
    misses = _misses(plan, times)
    if count := np.count_nonzero(misses > _NOTICEABLE_MISS):
        warn(
            f"straight lines between the samples miss {count:,} of {len(misses):,} targets by more than "
            f"{_NOTICEABLE_MISS * 100:g} cm, {target_name(plan.problem, plan.sequence[misses.argmax()])} by "
            f"{misses.max():.2f} m; a smaller `dt` passes closer"
        )


def _write_csv(plan: Plan, path: Path, dt: float) -> np.ndarray:
    """Write the file, and return the times of its samples."""
    problem = plan.problem
    table = plan.trajectory.sample(dt)
    times = table["t"].to_numpy()
    if problem.origin:
        table["lat"], table["lon"], table["alt"] = to_degrees(problem, table[["x", "y", "z"]]).T
    decimals = dict.fromkeys(table, 9) | {"lat": 12, "lon": 12, "alt": 6}
    table = table.round(decimals) + 0.0  # adding zero turns -0.0 into 0.0
    if problem.names:
        nearest = np.interp(plan.trajectory.visit_times, times, range(len(times))).round().astype(int)
        names = defaultdict(list)
        for row, target in zip(nearest, plan.sequence, strict=True):
            names[row].append(printable(problem.names[target]))
        table["name"] = {row: _BEFORE_FORMULA.sub(r"\1'", " / ".join(here)) for row, here in names.items()}
    table.to_csv(path, index=False, lineterminator="\n", compression=None)
    return times


def _write_mrs(plan: Plan, path: Path, dt: float) -> np.ndarray:
    """Write the file, and return the times of its samples.

    The file holds no times, so a shorter last step would brake a vehicle that is still moving.
    """
    times = plan.trajectory.sample(dt)["t"].to_numpy()
    if plan.problem.end_velocity != REST:
        times = np.linspace(0, plan.duration, len(times))
        planned = plan.duration
        played = (len(times) - 1) * dt
        if played > planned * (1 + 1e-9):
            warn(f"the flight ends in motion, so it is slowed from {planned:.4g} s to {played:.4g} s, whole steps")
    if origin := plan.problem.origin:
        warn(
            f"the file is in metres east, north and up from latitude {origin.lat:.10g}, longitude "
            f"{origin.lon:.10g} and altitude {origin.alt:.10g} m; load it in a frame with that origin"
        )
    if any(aloft(plan.problem, end) != end for end in (plan.problem.start, plan.problem.end)):
        ends = "ends" if begins_in_the_air(plan) else "starts or ends"
        warn(f"the file {ends} on the ground, but MRS follows one only in the air; plan without `takeoff`")
    _warn_of_mrs_limits(plan)
    positions, _, _ = plan.trajectory.at(times)
    rows = np.column_stack([positions.round(6) + 0.0, np.zeros(len(times))])  # the last column is the heading
    with path.open("w", newline="\n") as file:
        np.savetxt(file, rows, fmt="%.6f,%.6f,%.6f,%g")
    return times


def _warn_of_mrs_limits(plan: Plan) -> None:
    """MRS holds its limits while its clock runs on, so the vehicle leaves a path that asks more."""
    asked = peaks(plan)
    excesses = [
        f"{name.replace('_', ' ')} {peak:.2f} against {limit:g} {'m/s²' if 'acceleration' in name else 'm/s'}"
        for name, peak, limit in zip(asked._fields, asked, AUTOPILOTS["mrs"], strict=True)
        if round(peak, 2) > limit
    ]
    if excesses:
        warn(
            f"the plan asks more than MRS's stock limits, those of its set 'fast': {', '.join(excesses)}. "
            'The vehicle would leave the path; plan with `autopilot="mrs"`, or raise the limits on the vehicle'
        )
    elif round(max(asked.speed, asked.climb_rate, asked.descent_rate), 2) > _MRS_SLOW_SPEED:
        warn(f"select MRS's constraint set 'fast' for this flight: its default, 'slow', allows {_MRS_SLOW_SPEED} m/s")


def _misses(plan: Plan, times: np.ndarray) -> np.ndarray:
    """Return how far each visited target is from the chord between the samples before and after its visit."""
    after = np.searchsorted(times, plan.trajectory.visit_times).clip(max=len(times) - 1)
    before = (after - 1).clip(min=0)
    chord_starts, _, _ = plan.trajectory.at(times[before])
    chord_ends, _, _ = plan.trajectory.at(times[after])
    targets = plan.problem.waypoints(plan.sequence)[1:-1]
    return distance_to_segment(targets, chord_starts, chord_ends)
