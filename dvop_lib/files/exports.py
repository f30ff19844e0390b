"""Sample a plan for a flight stack."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from dvop_lib.files.disk import FilePath, replacing
from dvop_lib.files.geodesy import to_degrees
from dvop_lib.files.plans import refusal, verify
from dvop_lib.files.words import printable, target_name, warn
from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_lib.model.plan import Plan
from dvop_lib.model.problem import REST

DEFAULT_STEPS = {"csv": 0.05, "mrs": 0.2}
_NOTICEABLE_MISS = 0.03  # metres
_BEFORE_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")  # some spreadsheets split cells at semicolons


def export(plan: Plan, path: FilePath, format: str = "csv", dt: float | None = None) -> None:
    """Write the flight every `dt` seconds, as "csv" (0.05 by default) or "mrs" (0.2). The last sample is the end."""
    if format not in DEFAULT_STEPS:
        raise InputError(f"format must be one of {', '.join(DEFAULT_STEPS)}, not {format!r}")
    dt = DEFAULT_STEPS[format] if dt is None else values.positive("dt", dt)
    if faults := verify(plan):
        raise InputError(refusal(faults))
    with replacing(path) as draft:
        times = _write_csv(plan, draft, dt) if format == "csv" else _write_mrs(plan, draft, dt)
    misses = _misses(plan, times)
    if count := np.count_nonzero(misses > _NOTICEABLE_MISS):
        warn(
            f"straight lines between the samples miss {count:,} of {len(misses):,} targets by more than "
            f"{_NOTICEABLE_MISS * 100:g} cm, {target_name(plan.problem, plan.sequence[misses.argmax()])} by "
            f"{misses.max():.2f} m; a smaller --dt passes closer"
        )


def _write_csv(plan: Plan, path: Path, dt: float) -> np.ndarray:
    table, problem = plan.trajectory.sample(dt), plan.problem
    times = table["t"].to_numpy()
    if problem.origin:
        table["lat"], table["lon"], table["alt"] = to_degrees(problem, table[["x", "y", "z"]]).T
    table = (
        table.round(dict.fromkeys(table, 9) | {"lat": 12, "lon": 12, "alt": 6}) + 0.0
    )  # adding zero turns -0.0 into 0.0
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
        if (played := (len(times) - 1) * dt) > plan.duration * (1 + 1e-9):
            warn(
                f"the flight ends in motion, so it is slowed from {plan.duration:.4g} s to {played:.4g} s, whole steps"
            )
    if origin := plan.problem.origin:
        warn(
            f"the file is in metres east, north and up from the start, at latitude {origin.lat:.10g}, longitude "
            f"{origin.lon:.10g} and altitude {origin.alt:.10g} m; load it in a frame with that origin"
        )
    rows = np.column_stack([plan.trajectory.at(times)[0].round(6) + 0.0, np.zeros(len(times))])
    with path.open("w", newline="\n") as file:
        np.savetxt(file, rows, fmt="%.6f,%.6f,%.6f,%g")
    return times


def _misses(plan: Plan, times: np.ndarray) -> np.ndarray:
    """How far each visited target is from the line between the samples before and after its visit."""
    after = np.searchsorted(times, plan.trajectory.visit_times).clip(max=len(times) - 1)
    here, there = (plan.trajectory.at(times[rows])[0] for rows in ((after - 1).clip(min=0), after))
    line, offset = there - here, plan.problem.waypoints(plan.sequence)[1:-1] - here
    share = np.vecdot(offset, line) / np.vecdot(line, line).clip(min=1e-30)
    return np.linalg.norm(offset - share.clip(0, 1)[:, None] * line, axis=1)
