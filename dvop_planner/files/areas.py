"""A zone as a file or a keyword gives it, before it is placed in a problem's metres."""

from collections.abc import Sequence
from typing import NamedTuple


class Level(NamedTuple):
    metres: float
    frame: str  # "terrain" or "sea"


class Area(NamedTuple):
    """An area is an outline with its holes. If it has a radius, it is all that lies so near a point or a line."""

    place: str  # where it is found, for messages
    rings: Sequence[Sequence[Sequence[float]]]  # with east, or longitude, first
    crs: str | None  # None for the problem's own metres
    fence: str = ""  # the name of the fence that it is a part of; a zone to keep out of has none
    radius: float = 0
    name: str = ""
    clearance: float = 0
    file: str = ""  # the file of zones that it comes from; only such an area may be dropped
    has_heights: bool = False  # whether the file says anything of its heights
    bottom: Level | None = None  # where it begins, if the file says so beyond doubt
    has_own_side: bool = False  # whether its file says that it is one to stay in, or out of
    fault: str = ""  # why its extent cannot be read, which matters only if it is in reach

    @property
    def is_circle(self) -> bool:
        return bool(self.radius) and len(self.rings[0]) == 1

    @property
    def is_mission_fence(self) -> bool:
        """Whether it is one of a mission's inclusion fences, which need not all hold the start."""
        return bool(self.fence) and self.has_own_side


class ZoneFile(NamedTuple):
    """What the reader of a file of zones needs to know besides its content."""

    name: str
    is_on_earth: bool  # whether the problem has an origin
    has_targets: bool  # whether it is the file of targets too
    uses: tuple[str, ...]  # those of "keep_out" and "keep_in" that name it
