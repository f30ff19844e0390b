"""The table of export formats, and `export`, which writes a plan in one of them."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from numpy.typing import ArrayLike

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.files import kml_export, mission_exports, sample_exports
from dvop_planner.files.disk import FilePath
from dvop_planner.files.export_options import ExportOptions, at_origin, level_of
from dvop_planner.files.plans import refusal, verify
from dvop_planner.model.plan import Plan
from dvop_planner.model.text import listed, warn


class Format(NamedTuple):
    help: str  # which follows the format's name in a sentence
    write: Callable[[Plan, FilePath, ExportOptions], None]
    describe: Callable[[Plan, ExportOptions], str]  # what has been written
    suffixes: tuple[str, ...] = ()  # of the paths that choose this format
    default_dt: float | None = None  # None if it holds no times, so that `dt` does not apply
    in_degrees: bool = False  # whether it needs an origin, and `altitude_frame` applies
    uses_origin: bool = True


FORMATS = {
    "csv": Format(
        "has time, position, velocity and acceleration",
        sample_exports.write_csv,
        sample_exports.describe,
        default_dt=0.05,
    ),
    "mrs": Format(
        "is for the MRS UAV System",
        sample_exports.write_mrs,
        sample_exports.describe,
        default_dt=0.2,
        uses_origin=False,
    ),
    "waypoints": Format(
        "is a mission for Mission Planner",
        mission_exports.write_waypoints,
        mission_exports.describe,
        suffixes=(".waypoints",),
        in_degrees=True,
    ),
    "plan": Format(
        "is a mission for QGroundControl",
        mission_exports.write_qgc_plan,
        mission_exports.describe,
        suffixes=(".plan",),
        in_degrees=True,
    ),
    "kml": Format(
        "is for Google Earth",
        kml_export.write_kml,
        kml_export.describe,
        suffixes=(".kml",),
        default_dt=0.2,
        in_degrees=True,
    ),
}
_FORMAT_OF_OTHER_SUFFIXES = "csv"
_MISLEADING_SUFFIXES = (".kmz", ".wpml", ".gpx", ".geojson", ".json", ".xlsx")  # for a file that holds CSV
_BY_SUFFIX = {suffix: name for name, row in FORMATS.items() for suffix in row.suffixes}

DEFAULT_STEPS = {name: row.default_dt for name, row in FORMATS.items() if row.default_dt}
FORMATS_HELP = (
    "; ".join(f"{name} {row.help}" for name, row in FORMATS.items())
    + f" (default: by the suffix {listed(_BY_SUFFIX, conjunction='or')}, or else {_FORMAT_OF_OTHER_SUFFIXES})"
)


def export(
    plan: Plan,
    path: FilePath,
    format: str | None = None,
    dt: float | None = None,
    *,
    altitude_frame: str | None = None,
    origin: ArrayLike | None = None,
) -> None:
    """Write the trajectory every `dt` seconds, as "csv" (0.05 by default) or "mrs" (0.2). The last sample is the end.

    A plan in degrees can also be a mission, "waypoints" or "plan", or a map, "kml". Without `format` the suffix chooses
    one of these three, or else "csv". If the problem does not say what its altitudes are measured from,
    `altitude_frame` does: "sea", "home" or "terrain". For a plan in metres east, north and up, `origin` gives the
    latitude, the longitude and the altitude of its point (0, 0, 0).
    """
    format = chosen_format(path, format)
    options, doubt = _checked_options(plan, format, dt, altitude_frame, origin)
    if faults := verify(plan):
        raise InputError(refusal(faults))
    if doubt:
        warn(doubt)
    FORMATS[format].write(at_origin(plan, origin), path, options)


def chosen_format(path: FilePath, format: str | None) -> str:
    """Return the format that is named or, if none is, the one that the path's suffix chooses."""
    if format is not None:
        return format
    suffix = Path(path).suffix.lower()
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    if suffix in _MISLEADING_SUFFIXES:
        warn(f"dvop writes no {suffix[1:].upper()}, so this file is CSV; for a map or a mission, see `format`")
    return _FORMAT_OF_OTHER_SUFFIXES


def describe_export(
    plan: Plan, format: str, dt: float | None, altitude_frame: str | None = None, origin: ArrayLike | None = None
) -> str:
    """Say what `export` writes with these arguments."""
    options, _ = _checked_options(plan, format, dt, altitude_frame, origin)
    return FORMATS[format].describe(at_origin(plan, origin), options)


def _checked_options(
    plan: Plan, format: str, dt: float | None, altitude_frame: str | None, origin: ArrayLike | None
) -> tuple[ExportOptions, str]:
    """Return the options, if each applies to the format, and any warning about the altitudes."""
    if not isinstance(format, str) or format not in FORMATS:
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    row = FORMATS[format]
    if dt is not None and row.default_dt is None:
        raise InputError(f"dt does not apply to the format {format}, which holds no times")
    if altitude_frame is not None and not row.in_degrees:
        in_degrees = ", ".join(name for name, other in FORMATS.items() if other.in_degrees)
        raise InputError(f"altitude_frame applies to the formats {in_degrees}, not to {format}")
    if origin is not None and not row.uses_origin:
        raise InputError(f"`origin` does not apply to the format {format}, which holds only metres")
    step = (row.default_dt or 0) if dt is None else values.positive("dt", dt)
    if not row.in_degrees:
        return ExportOptions(step), ""
    level, doubt = level_of(plan, altitude_frame, origin)
    return ExportOptions(step, level), doubt
