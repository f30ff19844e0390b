"""Write a plan for a flight stack: as samples of its flight, or as a mission of waypoints."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from dvop_lib.model import values
from dvop_lib.model.autopilots import AUTOPILOTS
from dvop_lib.model.errors import InputError
from dvop_lib.model.plan import Plan
from dvop_lib.model.problem import REST
from dvop_planner.demands import hazards, peaks
from dvop_planner.files.disk import FilePath, replacing, write_text
from dvop_planner.files.plans import refusal, verify
from dvop_planner.geodesy import to_degrees
from dvop_planner.words import printable, target_name, warn

DEFAULT_STEPS = {"csv": 0.05, "mrs": 0.2}
FORMATS = (*DEFAULT_STEPS, "waypoints")
_MAV_FRAMES = {"sea": 0, "home": 3, "terrain": 10}
_MAV_WAYPOINT = 16
_MAV_LAND = 21
_MRS_SLOW_SPEED = 1  # m/s
_NOTICEABLE_MISS = 0.03  # metres
_BEFORE_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")  # some spreadsheets split cells at semicolons


def export(
    plan: Plan, path: FilePath, format: str = "csv", dt: float | None = None, *, altitude_frame: str | None = None
) -> None:
    """Write the flight every `dt` seconds, as "csv" (0.05 by default) or "mrs" (0.2). The last sample is the end.

    "waypoints" writes only the order, for a plan in degrees. If its problem does not say what the altitudes are
    measured from, `altitude_frame` does: "sea", "home" or "terrain".
    """
    if format not in FORMATS:
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    if format == "waypoints" and dt is not None:
        raise InputError("dt does not apply to the format waypoints, which holds no times")
    if format != "waypoints" and altitude_frame is not None:
        raise InputError(f"altitude_frame applies to the format waypoints, not to {format}")
    if faults := verify(plan):
        raise InputError(refusal(faults))
    if format == "waypoints":
        _write_waypoints(plan, path, altitude_frame)
    else:
        _write_samples(plan, path, format, DEFAULT_STEPS[format] if dt is None else values.positive("dt", dt))


def _write_samples(plan: Plan, path: FilePath, format: str, dt: float) -> None:
    with replacing(path) as draft:
        times = _write_csv(plan, draft, dt) if format == "csv" else _write_mrs(plan, draft, dt)
    for hazard in hazards(plan):
        warn(hazard)
    misses = _misses(plan, times)
    if count := np.count_nonzero(misses > _NOTICEABLE_MISS):
        warn(
            f"straight lines between the samples miss {count:,} of {len(misses):,} targets by more than "
            f"{_NOTICEABLE_MISS * 100:g} cm, {target_name(plan.problem, plan.sequence[misses.argmax()])} by "
            f"{misses.max():.2f} m; a smaller --dt passes closer"
        )


def _write_csv(plan: Plan, path: Path, dt: float) -> np.ndarray:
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
    """The file has no times, so a shorter last step would brake a vehicle that is still moving."""
    times = plan.trajectory.sample(dt)["t"].to_numpy()
    if plan.problem.end_velocity != REST:
        times = np.linspace(0, plan.duration, len(times))
        planned = plan.duration
        played = (len(times) - 1) * dt
        if played > planned * (1 + 1e-9):
            warn(f"the flight ends in motion, so it is slowed from {planned:.4g} s to {played:.4g} s, whole steps")
    if origin := plan.problem.origin:
        warn(
            f"the file is in metres east, north and up from the start, at latitude {origin.lat:.10g}, longitude "
            f"{origin.lon:.10g} and altitude {origin.alt:.10g} m; load it in a frame with that origin"
        )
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
            "The vehicle would leave the path; plan with --autopilot mrs, or raise the limits on the vehicle"
        )
    elif round(max(asked.speed, asked.climb_rate, asked.descent_rate), 2) > _MRS_SLOW_SPEED:
        warn(f"select MRS's constraint set 'fast' for this flight: its default, 'slow', allows {_MRS_SLOW_SPEED} m/s")


def _write_waypoints(plan: Plan, path: FilePath, altitude_frame: str | None) -> None:
    """Write QGC WPL 110. Row 0 is home, whose altitude is always above the sea, and 0 where that is unknown."""
    problem = plan.problem
    if problem.origin is None:
        raise InputError("waypoints are in degrees, but this plan is in metres with no origin; plan from lat and lon")
    stated = problem.replace(altitude_frame=altitude_frame).altitude_frame or problem.altitude_frame
    if problem.altitude_frame not in (None, stated):
        raise InputError(f"altitude_frame is {stated}, but the plan's is {problem.altitude_frame}")
    frame = stated or "home"  # if that is wrong the vehicle flies too high, whereas "sea" would send it underground
    start, *stops = to_degrees(problem, problem.waypoints(plan.sequence))
    altitudes = np.round(stops, 2)[:, 2] + 0.0
    lands = stated in ("home", "terrain") and altitudes[-1] == 0
    items = [("sea", _MAV_WAYPOINT, start if frame == "sea" else start * (1, 1, 0))]
    items += [(frame, _MAV_WAYPOINT, stop) for stop in stops[:-1]]
    items += [(frame, _MAV_LAND if lands else _MAV_WAYPOINT, stops[-1])]
    write_text(path, "QGC WPL 110\n" + "".join(_mission_item(index, *item) for index, item in enumerate(items)))

    if stated is None:
        warn(
            f"CHECK THE ALTITUDES: the plan does not say what they are measured from, so {altitudes.min():g} to "
            f"{altitudes.max():g} m are written as above home, the take-off point. "
            "Say which with --altitude-frame home, sea or terrain"
        )
    if frame != "sea" and (lowest := altitudes[: len(altitudes) - lands].min(initial=1)) <= 0:
        warn(f"a waypoint is at {lowest:g} m above {frame}, which may be in the ground")
    ending = (
        "" if lands else f". The end is a waypoint at {altitudes[-1]:g} m: if that is the ground, make it a landing"
    )
    warn(
        "waypoints carry only the order: the autopilot plans its own motion, so the budget, the times and the envelope "
        f"no longer hold. Add a take-off, or begin from a hover{ending}"
    )


def _mission_item(index: int, frame: str, command: int, place: np.ndarray) -> str:
    is_current = int(index == 0)
    position = f"{place[0]:.8f}", f"{place[1]:.8f}", f"{round(place[2], 6) + 0.0:.6f}"
    cells = (index, is_current, _MAV_FRAMES[frame], command, 0, 0, 0, 0, *position, 1)  # no parameters; autocontinue
    return "\t".join(map(str, cells)) + "\n"


def _misses(plan: Plan, times: np.ndarray) -> np.ndarray:
    """Return how far each visited target is from the chord between the samples before and after its visit."""
    after = np.searchsorted(times, plan.trajectory.visit_times).clip(max=len(times) - 1)
    before = (after - 1).clip(min=0)
    chord_starts, _, _ = plan.trajectory.at(times[before])
    chord_ends, _, _ = plan.trajectory.at(times[after])
    chords = chord_ends - chord_starts
    to_targets = plan.problem.waypoints(plan.sequence)[1:-1] - chord_starts
    share_along = np.vecdot(to_targets, chords) / np.vecdot(chords, chords).clip(min=1e-30)
    return np.linalg.norm(to_targets - share_along.clip(0, 1)[:, None] * chords, axis=1)
