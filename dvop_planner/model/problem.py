"""The paper's problem with our optional fields: an envelope, constraints and a place on the Earth. SI units, z up."""

import math
import reprlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from numpy.typing import ArrayLike

from dvop_lib.model import problem as paper
from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import MAX_TARGETS, REST, Velocity
from dvop_lib.model.values import Vector
from dvop_planner.model import drawn_zones
from dvop_planner.model.columns import COLUMNS, CONSTRAINT_COLUMNS
from dvop_planner.model.drawn_zones import Zone
from dvop_planner.model.vehicle import Vehicle
from dvop_planner.model.zones import (
    ON_THE_EDGE,
    Polygon,
    checked_mapped_area,
    checked_zones,
    named_zones,
)

__all__ = [
    "ALTITUDE_FRAMES",
    "MAX_TARGETS",
    "NO_CONSTRAINTS",
    "ON_THE_EDGE",
    "REST",
    "Origin",
    "Problem",
    "Vehicle",
    "Velocity",
    "Zone",
]

ALTITUDE_FRAMES = ("sea", "home", "terrain")
# The fields that constrain a trajectory (docs/jobs.md), each with the value that it has when it is not set.
NO_CONSTRAINTS: dict[str, Any] = {
    **dict.fromkeys(CONSTRAINT_COLUMNS),
    "takeoff": False,
    "keep_out": (),
    "keep_in": None,
    "max_deviation": None,
}


class Origin(NamedTuple):
    """Where local east-north-up metres are zero: WGS 84 degrees, and an altitude in metres."""

    lat: float
    lon: float
    alt: float


@dataclass(frozen=True, init=False)
class Problem(paper.Problem):
    """Targets with rewards, a vehicle, and a budget of flight time from `start` to `end`.

    Rewards are 1 each and `end` is `start` unless given. A boundary velocity is a vector, "rest" or "free".
    An `autopilot` supplies the limits that are not given, with the lowest and highest point as floor and ceiling.
    docs/jobs.md explains the fields from `holds` on. `holds` and `required` are None if no target has one.
    """

    vehicle: Vehicle
    names: tuple[str, ...] | None
    origin: Origin | None
    floor: float | None
    ceiling: float | None
    z_is_altitude: bool  # above the origin's, as opposed to the height over the plane through the origin
    altitude_frame: str | None  # what the altitudes are measured from
    holds: tuple[float, ...] | None  # seconds at rest at each target
    required: tuple[bool, ...] | None
    takeoff: bool  # start and end may lie under the floor, which the vehicle reaches and leaves vertically
    keep_out: tuple[Polygon, ...]
    keep_in: Polygon | None
    max_deviation: float | None  # from a leg's line, seen from above
    zones: tuple[Zone, ...]  # as they were drawn, for those polygons that are not their own zones
    mapped_area: Polygon | None  # outside which a map's zones were dropped, so that no trajectory may leave it
    mapped_ceiling: float | None  # the highest `ceiling` that stays well under the zones that were left out

    def __init__(
        self,
        targets: ArrayLike,
        rewards: ArrayLike | None = None,
        *,
        start: ArrayLike,
        vehicle: Vehicle | None = None,
        end: ArrayLike | None = None,
        budget: float | None = None,
        start_velocity: ArrayLike = "rest",
        end_velocity: ArrayLike = "rest",
        names: Iterable[str] | None = None,
        origin: ArrayLike | None = None,
        floor: float | None = None,
        ceiling: float | None = None,
        z_is_altitude: bool = False,
        altitude_frame: str | None = None,
        autopilot: str | None = None,
        holds: ArrayLike | None = None,
        required: ArrayLike | None = None,
        takeoff: bool = False,
        keep_out: Iterable[ArrayLike] | None = None,
        keep_in: ArrayLike | None = None,
        max_deviation: float | None = None,
        zones: Iterable[Zone | Mapping[str, Any]] | None = None,
        mapped_area: ArrayLike | None = None,
        mapped_ceiling: float | None = None,
    ) -> None:
        self._assign(
            {
                "targets": targets,
                "rewards": rewards,
                "start": start,
                "vehicle": _with_preset(vehicle, autopilot),
                "end": end,
                "budget": budget,
                "start_velocity": start_velocity,
                "end_velocity": end_velocity,
                "names": names,
                "origin": origin,
                "floor": floor,
                "ceiling": ceiling,
                "z_is_altitude": z_is_altitude,
                "altitude_frame": altitude_frame,
                "holds": holds,
                "required": required,
                "takeoff": takeoff,
                "keep_out": keep_out,
                "keep_in": keep_in,
                "max_deviation": max_deviation,
                "zones": zones,
                "mapped_area": mapped_area,
                "mapped_ceiling": mapped_ceiling,
            }
        )
        if autopilot is not None:
            self._assign(self._heights_of_a_preset())

    @staticmethod
    def of(problem: paper.Problem) -> "Problem":
        """Return the paper's problem as one of ours, with none of our fields set. One of ours is returned as it is."""
        return problem if isinstance(problem, Problem) else Problem(**vars(problem))

    @property
    def envelope(self) -> dict[str, float]:
        """The optional limits that are set, of the vehicle and of the heights."""
        heights = {"floor": self.floor, "ceiling": self.ceiling}
        return self.vehicle.envelope | {name: height for name, height in heights.items() if height is not None}

    @property
    def constraints(self) -> list[str]:
        """The names of the constraints that are set."""
        return [name for name, unset in NO_CONSTRAINTS.items() if getattr(self, name) != unset]

    job = constraints  # its released name

    @property
    def height_range(self) -> tuple[float, float]:
        """The floor and the ceiling, infinite where there is none."""
        floor = -math.inf if self.floor is None else self.floor
        ceiling = math.inf if self.ceiling is None else self.ceiling
        return floor, ceiling

    @property
    def polygons(self) -> dict[str, Polygon]:
        """The polygons that a trajectory keeps to, by their labels: "keep_out[0]" and so on, and "keep_in"."""
        return dict(named_zones(self.keep_out, self.keep_in))

    @property
    def drawn_zones(self) -> list[Zone]:
        """Every zone as it was drawn, in the order of `polygons`. A polygon without an entry in `zones` is its own."""
        return drawn_zones.completed(self.zones, self.polygons)

    @property
    def zone_titles(self) -> dict[str, str]:
        """What messages and pictures call each of `polygons`, by its label: "Crane", or else the label itself."""
        return drawn_zones.titles(self.zones, self.polygons)

    def wrong_side_of(self, label: str) -> str:
        """Return a phrase such as "inside Crane" or "outside keep_in", for a point that this polygon forbids."""
        return drawn_zones.wrong_side(self.zones, label)

    def why_outside(self, point: Vector) -> str:
        """Return a phrase such as "2 m under the floor", or an empty one for a point within the envelope."""
        floor, ceiling = self.height_range
        height = point[2]
        if height < floor:
            return f"{floor - height:.4g} m under the floor"
        if height > ceiling:
            return f"{height - ceiling:.4g} m over the ceiling"
        return ""

    def replace(self, **changes: Any) -> Self:
        """Return a copy with other values for any of its fields, or of its vehicle's. Only those are checked again.

        With new `targets`, constraints such as holds stay with the targets at the same places. With new polygons,
        `zones` keeps only those whose polygons remain. An empty `keep_out` also lifts `mapped_area`
        and `mapped_ceiling`.
        """
        followers = [name for name in CONSTRAINT_COLUMNS if getattr(self, name) and name not in changes]
        if "targets" in changes and followers:
            targets = paper.checked_targets(changes["targets"])
            changes |= {"targets": targets} | self._columns_following(targets, followers)
        return super().replace(**changes)

    def with_targets(self, kept: Sequence[int], **changes: Any) -> Self:
        """Return the problem with only these targets, which lose their names, and with any other changes."""
        fields: dict[str, Any] = {"targets": tuple(self.targets[i] for i in kept), "names": None}
        for name, column in COLUMNS.items():
            if name not in fields and (entries := getattr(self, name)) is not None:
                fields[name] = column.stored(tuple(entries[i] for i in kept))
        return self._copy_with(fields)._changed(changes)

    def _columns_following(self, targets: Sequence[Vector], names: list[str]) -> dict[str, list[Any]]:
        """Return these columns for new targets, each of which takes the entries of the old target at its place."""
        old_targets_at = defaultdict(list)
        for i, place in enumerate(self.targets):
            old_targets_at[place].append(i)
        sources = [old_targets_at[place].pop(0) if old_targets_at[place] else None for place in targets]
        if None in sources and len(targets) == len(self.targets):
            return {}  # the targets were moved, so each keeps its own entries
        columns = {}
        for name in names:
            entries = getattr(self, name)
            columns[name] = [COLUMNS[name].default if i is None else entries[i] for i in sources]
        return columns

    def _zone_fields_following(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Return the fields that describe the polygons, as they are once these changes have replaced those."""
        is_described = self.zones or self.mapped_area or self.mapped_ceiling is not None
        if not is_described or changes.keys().isdisjoint(["keep_out", "keep_in"]):
            return {}
        new = {name: self._checked(name, changes[name]) for name in changes if name in ("keep_out", "keep_in")}
        changes |= new  # an iterator can be read only once
        polygons = dict(named_zones(new.get("keep_out", self.keep_out), new.get("keep_in", self.keep_in)))
        lifted = {"mapped_area": None, "mapped_ceiling": None} if new.get("keep_out") == () else {}
        return {"zones": drawn_zones.following(self.zones, self.polygons, polygons), **lifted}

    def _heights_of_a_preset(self) -> dict[str, float]:
        """Return the lowest and the highest point as floor and ceiling, where the problem has none."""
        heights = [z for _, _, z in (self.start, *self.targets, self.end)]
        if self.takeoff and self.floor is not None:
            heights.append(self.floor)
        floor = min(heights) if self.floor is None else self.floor
        ceiling = max(heights) if self.ceiling is None else self.ceiling
        return {"floor": floor, "ceiling": ceiling}

    def _changed(self, changes: dict[str, Any]) -> Self:
        autopilot = changes.pop("autopilot", None)
        vars(self).update(self._zone_fields_following(changes))
        super()._changed(changes)
        if autopilot is not None:
            self._assign({"vehicle": _with_preset(self.vehicle, autopilot)})
            self._assign(self._heights_of_a_preset())
        return self

    def _checked(self, name: str, value: Any) -> Any:
        if name in COLUMNS:
            return COLUMNS[name].checked(name, value, len(self.targets))
        match name:
            case "vehicle":
                vehicle = super()._checked(name, value)
                return vehicle if isinstance(vehicle, Vehicle) else Vehicle(**vars(vehicle))
            case "origin":
                return None if value is None else _checked_origin(value)
            case "floor" | "ceiling" | "mapped_ceiling":
                return None if value is None else values.number(name, value)
            case "z_is_altitude" | "takeoff":
                return values.boolean(name, value)
            case "altitude_frame":
                return _checked_frame(value)
            case "keep_out":
                keep_out, _ = checked_zones(value, None)
                return keep_out
            case "keep_in":
                _, keep_in = checked_zones(None, value)
                return keep_in
            case "zones":
                return drawn_zones.checked(value)
            case "mapped_area":
                return checked_mapped_area(value)
            case "max_deviation":
                return None if value is None else values.non_negative(name, value)
        return super()._checked(name, value)

    def _check_together(self, changed: Collection[str]) -> None:
        super()._check_together(changed)
        for name in COLUMNS:
            if (entries := getattr(self, name)) is not None:
                values.check_length(name, entries, len(self.targets))
        if self.takeoff:
            if self.floor is None:
                vars(self)["floor"] = min(z for _, _, z in self.targets or [self.start, self.end])
            _check_takeoff(self)
        if self.zones and "zones" in changed:
            drawn_zones.check_agreement(self.zones, self.polygons)
        has_polygons = self.keep_out or self.keep_in or self.mapped_area
        if has_polygons and not {"start", "end", "keep_out", "keep_in", "mapped_area"}.isdisjoint(changed):
            ends = {"start": self.start, "end": self.end}
            drawn_zones.check_allowed(ends, self.zones, self.polygons, self.mapped_area)
        if self.floor is not None or self.ceiling is not None:
            _check_heights(self)
        if self.mapped_ceiling is not None and self.height_range[1] > self.mapped_ceiling:
            raise InputError("ceiling is too high for the zones that were left out above it; read the zones again")

    def _check_within_limits(self, name: str, velocity: Vector) -> None:
        super()._check_within_limits(name, velocity)
        climb_rate = velocity[2]
        motion, limit_name = ("climbs", "max_climb_rate") if climb_rate > 0 else ("descends", "max_descent_rate")
        limit = self.vehicle.envelope.get(limit_name, math.inf)
        if abs(climb_rate) > limit * (1 + paper.ROUNDING):
            raise InputError(
                f"{name} {motion} at {abs(climb_rate):.12g} m/s, which is faster than {limit_name} {limit:.12g}"
            )


def _with_preset(vehicle: Any, autopilot: str | None) -> Any:
    """Return the vehicle with the autopilot's limits for those that it lacks. A wrong one is left to its check."""
    if autopilot is None or not isinstance(vehicle, paper.Vehicle | None):
        return vehicle
    from dvop_planner.model.autopilots import preset_vehicle  # late, or a new preset would recompile every kernel

    return preset_vehicle(autopilot, vars(vehicle) if vehicle else {})


def _checked_origin(value: Any) -> Origin:
    origin = Origin(*values.vector("origin", value))
    if abs(origin.lat) > 90 or abs(origin.lon) > 180:
        raise InputError(f"origin must be a latitude, a longitude and an altitude, not {list(origin)}")
    return origin


def _checked_frame(value: Any) -> str | None:
    if value not in (None, *ALTITUDE_FRAMES):
        raise InputError(f"altitude_frame must be one of {', '.join(ALTITUDE_FRAMES)}, not {reprlib.repr(value)}")
    return value


def _check_takeoff(problem: Problem) -> None:
    floor, _ = problem.height_range
    if problem.end_velocity != REST:
        raise InputError("takeoff needs the end at rest, but end_velocity is given")
    if problem.start_velocity != REST and problem.start[2] < floor:
        raise InputError("takeoff needs a start under the floor to be at rest, but start_velocity is given")


def _check_heights(problem: Problem) -> None:
    floor, ceiling = problem.height_range
    if floor > ceiling:
        raise InputError(f"floor is {floor - ceiling:.4g} m over the ceiling")
    first_climb_rate = 0 if problem.start_velocity == "free" else problem.start_velocity[2]
    last_climb_rate = 0 if problem.end_velocity == "free" else problem.end_velocity[2]
    _check_room(problem, "start", problem.start, first_climb_rate)
    _check_room(problem, "end", problem.end, -last_climb_rate)  # gathering speed is braking, backwards in time


def _check_room(problem: Problem, name: str, point: Vector, climb_rate: float) -> None:
    """Check that the start or the end lies between floor and ceiling, with room to brake from this climb rate."""
    floor, ceiling = problem.height_range
    height = point[2]
    if problem.takeoff and height < floor:
        return
    if reason := problem.why_outside(point):
        raise InputError(f"{name} is {reason}")
    upwards, downwards = problem.vehicle.vertical_accelerations
    if climb_rate > 0:
        bound = "ceiling"
        room = ceiling - height
        needed = climb_rate**2 / (2 * downwards)
    else:
        bound = "floor"
        room = height - floor
        needed = climb_rate**2 / (2 * upwards)
    if needed > room:
        raise InputError(
            f"{name}_velocity has a vertical part that needs {needed:.4g} m of height, "
            f"but the {bound} is {room:.4g} m from the {name}; move it with `{bound}`"
        )
