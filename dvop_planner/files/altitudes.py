"""What the altitudes of a file are measured from, and heights above the ground in particular."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.files.columns import names_the_ground, title_words
from dvop_planner.model.text import quoted, warn

LEVELS = {
    "sea": "above the sea",
    "home": "above home",
    "terrain": "above the terrain",
    "ellipsoid": "above the ellipsoid, which is up to 106 m from the sea",
}
_FAR_OFF = 100  # metres between the start and the heights of the targets, at which their levels may differ


def altitude_frame(frame: str, given: Mapping[str, Any]) -> str | None:
    """Say what the file's altitudes are measured from, and return the problem's name for that."""
    name = None if frame == "ellipsoid" else frame
    if given.get("altitude_frame") not in (None, name):
        raise InputError(
            f"the file's altitudes are {LEVELS[frame]}, so `altitude_frame` can only be {name or 'absent'}"
        )
    caveat = "; dvop knows no terrain, and takes it for level" if frame == "terrain" else ""
    warn(f"altitudes are {LEVELS[frame]}, also in `start`, `end`, `floor` and `ceiling`{caveat}")
    return name


def frame_of_heights(title: str, heights: np.ndarray, given: Mapping[str, Any]) -> str | None:
    """Return the frame of heights above a ground that the file does not give."""
    warn(
        f"{quoted(title)} is a height above the ground, and the ground at and between the targets is unknown: only an "
        "autopilot that follows the terrain keeps it. If a column gives the ground's elevation, name it by "
        '`columns="ground=TITLE"`'
    )
    if (start := _start_altitude(given)) is not None and start > heights.max() + _FAR_OFF:
        warn(f"THE START IS {start:g} m ABOVE THE GROUND by that measure; on the ground, `start` has the height 0")
    return altitude_frame("terrain", given)


def frame_of_sums(
    titles: tuple[str, str], grounds: np.ndarray, given: Mapping[str, Any], is_on_earth: bool
) -> str | None:
    """Return the frame of ground plus height. On the Earth, the ground is above the sea by default."""
    ground, height = map(quoted, titles)
    warn(
        f"each altitude is {ground} plus {height}. The ground between the targets is unknown, "
        "so check that no leg meets a rise"
    )
    if (start := _start_altitude(given)) is not None and start < grounds.min() - _FAR_OFF:
        warn(
            f"THE START IS {grounds.min() - start:.0f} m LOWER than the ground at any target; "
            f"measure the altitude of `start` as {ground} is measured"
        )
    if given.get("altitude_frame") == "terrain":
        raise InputError(
            'ground plus height is not above the terrain; to use the heights alone, give `columns="ground="`'
        )
    return altitude_frame("sea", given) if is_on_earth and "altitude_frame" not in given else None


def mention_rivals(title: str, unread: Sequence[str], given: Mapping[str, Any]) -> None:
    """Warn if plain altitudes may be only the ground, or only the heights above it, since the other is not read."""
    if not {"z", "ground"}.isdisjoint(given.get("columns", {})):
        return
    if height := next((other for other in unread if "agl" in title_words(other)), None):
        warn(
            f"the altitudes are taken as they stand, and {height} IS NOT ADDED. If they are those of the ground, "
            'the flight meets it; then name the heights by `columns="z=TITLE"`'
        )
    elif {"asl", "msl", "amsl"}.isdisjoint(title_words(title)) and (grounds := list(filter(names_the_ground, unread))):
        warn(
            f"the altitudes are taken as they stand, and {grounds[0]} IS NOT ADDED. If they are heights above it, "
            'the flight may meet the ground; then name that by `columns="ground=TITLE"`'
        )


def _start_altitude(given: Mapping[str, Any]) -> float | None:
    return values.vector("start", given["start"])[2] if "start" in given else None
