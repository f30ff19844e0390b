"""The zones as they were drawn, which a problem stores beside the polygons that its trajectories keep to."""

import dataclasses
import reprlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.model.escapes import shortened
from dvop_planner.model.zones import MAX_CORNERS, UNMAPPED, Polygon, check_corner_count, checked_polygon, trespass

SLACK = 0.01  # metres by which a polygon may fall short of its zone's clearance, since files round their degrees
_SHAPE_SLACK = 0.01  # the share of its radius by which a polygon may stray from a circle
_MOST_DRAWN_CORNERS = 10 * MAX_CORNERS  # a clearance may smooth many corners away


@dataclasses.dataclass(frozen=True, kw_only=True)
class Zone:
    """A polygon with `corners`, or a circle with a `centre` and a `radius`, in the problem's metres.

    `kept_as` names the polygon that keeps a trajectory `clearance` metres from the zone, as "keep_out[0]" or "keep_in".
    Several zones may share `keep_in`, which is then their overlap.
    """

    name: str = ""
    kind: Literal["keep_out", "keep_in"]
    kept_as: str
    clearance: float = 0.0
    corners: Polygon = ()
    centre: tuple[float, float] | None = None
    radius: float = 0.0

    @property
    def title(self) -> str:
        """What messages and pictures call the zone: its name, or else that of its polygon."""
        return shortened(self.name) or self.kept_as

    def document(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value}


def checked(value: Any) -> tuple[Zone, ...]:
    """Return the zones, each of which is given as a `Zone` or as a mapping of its fields."""
    entries = [] if value is None else values.items("zones", value)
    if len(entries) > MAX_CORNERS:
        raise InputError(f"zones has {len(entries):,} entries; the limit is {MAX_CORNERS:,}")
    zones = tuple(_checked_zone(f"zones[{i}]", entry) for i, entry in enumerate(entries))
    if (count := sum(len(zone.corners) for zone in zones)) > _MOST_DRAWN_CORNERS:
        raise InputError(f"zones has {count:,} corners; the limit is {_MOST_DRAWN_CORNERS:,}. Simplify the polygons")
    return zones


def following(zones: Iterable[Zone], old: Mapping[str, Polygon], new: Mapping[str, Polygon]) -> tuple[Zone, ...]:
    """Return the zones whose polygons are among the new ones, under the names that those have now."""
    labels = {(label == "keep_in", polygon): label for label, polygon in new.items()}
    places = ((zone, labels.get((zone.kept_as == "keep_in", old[zone.kept_as]))) for zone in zones)
    return tuple(dataclasses.replace(zone, kept_as=label) for zone, label in places if label)


def completed(zones: Iterable[Zone], polygons: Mapping[str, Polygon]) -> list[Zone]:
    """Return the zones in the order of their polygons. A polygon that has none is its own zone."""
    stored = _by_polygon(zones)
    drawn = []
    for label, polygon in polygons.items():
        is_fence = label == "keep_in"
        drawn += stored[label] or [Zone(kind="keep_in" if is_fence else "keep_out", kept_as=label, corners=polygon)]
    return drawn


def titles(zones: Iterable[Zone], labels: Iterable[str]) -> dict[str, str]:
    """Return for each label the names of the zones that its polygon stands for, or else the label itself."""
    named = _by_polygon(zone for zone in zones if zone.name)
    return {label: " or ".join(dict.fromkeys(zone.title for zone in named[label])) or label for label in labels}


def wrong_side(zones: Iterable[Zone], label: str) -> str:
    if label == "mapped_area":
        return UNMAPPED
    own = _by_polygon(zones)[label]
    title = titles(own, [label])[label]
    if label != "keep_in":
        return f"inside {title}"
    is_enclosed = any(zone.kind == "keep_out" and zone.name for zone in own)
    return f"outside the room left by {title}" if is_enclosed else f"outside {title}"


def check_allowed(
    points: Mapping[str, values.Vector],
    zones: Sequence[Zone],
    polygons: dict[str, Polygon],
    mapped_area: Polygon | None,
) -> None:
    """Refuse too many corners, and any of these named points that a polygon forbids."""
    check_corner_count(polygons.values())
    limits = polygons | {"mapped_area": mapped_area} if mapped_area else polygons
    for name, point in points.items():
        if found := trespass(point, limits):
            label, metres = found
            clearance = max((zone.clearance for zone in zones if zone.kept_as == label), default=0)
            remark = f", with its clearance of {clearance:g} m" if clearance else ""
            raise InputError(f"{name} is {metres:.4g} m {wrong_side(zones, label)}{remark}")


def check_agreement(zones: Sequence[Zone], polygons: Mapping[str, Polygon]) -> None:
    """Refuse zones that contradict their polygons, since an autopilot's fence is made of the zones."""
    for label, own in _by_polygon(zones).items():
        if label not in polygons:
            fault = "which the problem does not have"
        elif not all(_keeps_clear(polygons[label], zone) for zone in own):
            fault = "which does not keep a flight clear of it"
        elif not _follows(polygons[label], own):
            fault = "which has another shape"
        else:
            continue
        raise InputError(
            f"zones says that {own[0].title} is kept as {reprlib.repr(label)}, {fault}; "
            "remove that entry, or read the zones again from their map"
        )


def _by_polygon(zones: Iterable[Zone]) -> dict[str, list[Zone]]:
    groups = defaultdict(list)
    for zone in zones:
        groups[zone.kept_as].append(zone)
    return groups


def _keeps_clear(polygon: Polygon, zone: Zone) -> bool:
    """Tell whether all that the polygon allows is on the zone's right side, by its clearance or more."""
    import shapely

    kept = shapely.Polygon(polygon)
    drawn = shapely.Point(zone.centre) if zone.centre else shapely.Polygon(zone.corners)
    if zone.kept_as != "keep_in" and (zone.kind == "keep_in" or not kept.intersects(drawn)):
        return False
    if zone.centre and zone.kind == "keep_in":
        farthest = np.linalg.norm(np.subtract(polygon, zone.centre), axis=1).max()
        return farthest <= zone.radius - zone.clearance + SLACK
    frame = (kept | drawn).envelope.buffer(zone.clearance + 1)
    allowed = kept if zone.kept_as == "keep_in" else frame - kept
    forbidden = frame - drawn if zone.kind == "keep_in" else drawn
    if (gap := zone.clearance + zone.radius - SLACK) > 0:
        return allowed.distance(forbidden) >= gap
    return not allowed.intersects(forbidden.buffer(gap - SLACK))


def _follows(polygon: Polygon, zones: list[Zone]) -> bool:
    """Tell whether each corner of the polygon is near some zone's outline. It may be two clearances from a corner."""
    import shapely

    corners = shapely.points(polygon)
    is_near = np.zeros(len(polygon), bool)
    for zone in zones:
        outline = shapely.Point(zone.centre) if zone.centre else shapely.LinearRing(zone.corners)
        distances = np.abs(shapely.distance(outline, corners) - zone.radius)
        is_near |= distances <= 2 * zone.clearance + _SHAPE_SLACK * zone.radius + 2 * SLACK
    return bool(is_near.all())


def _checked_zone(place: str, entry: Any) -> Zone:
    given = vars(entry) if isinstance(entry, Zone) else entry
    names = [field.name for field in dataclasses.fields(Zone)]
    if not isinstance(given, Mapping) or not {"kind", "kept_as"} <= given.keys() <= set(names):
        raise InputError(f"{place} must have kind and kept_as, and no other fields than {', '.join(names)}")
    zone = Zone(**{name: value for name, value in given.items() if value is not None})
    if values.text(f"{place}.kind", zone.kind) not in ("keep_out", "keep_in"):
        raise InputError(f"{place}.kind must be keep_out or keep_in, not {reprlib.repr(zone.kind)}")
    corners = values.items(f"{place}.corners", zone.corners)
    radius = values.non_negative(f"{place}.radius", zone.radius)
    is_circle = zone.centre is not None
    if bool(corners) == is_circle or bool(radius) != is_circle:
        raise InputError(f"{place} must have either corners, or a centre and a radius")
    return Zone(
        name=values.text(f"{place}.name", zone.name),
        kind=zone.kind,
        kept_as=values.text(f"{place}.kept_as", zone.kept_as),
        clearance=values.non_negative(f"{place}.clearance", zone.clearance),
        corners=() if is_circle else checked_polygon(f"{place}.corners", corners),
        centre=values.vector(f"{place}.centre", zone.centre)[:2] if is_circle else None,
        radius=radius,
    )
