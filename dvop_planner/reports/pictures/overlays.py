"""Names and arrows on a map, in 2D or 3D. Where they go depends on the view, so they are placed as they are drawn."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Text
from matplotlib.transforms import Bbox, IdentityTransform
from mpl_toolkits.mplot3d.proj3d import proj_transform

_SIDES = [(1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0)]
_DISTANCES = (5, 14, 26, 40)  # points from the marker
_CLEARANCE = 3  # points
_COST_OF_COVERING = 15  # points that a name moves to leave the path in sight


class _Placement(NamedTuple):
    """This is a place where a name fits. Its points are in pixels."""

    cost: float
    leader_end: np.ndarray  # where the line from the marker meets the name
    lower_left: np.ndarray


class Arrowhead(FancyArrowPatch):
    """An arrowhead keeps its ends in metres, and projects them anew whenever it is drawn."""

    def __init__(self, tail: np.ndarray, tip: np.ndarray, **style: Any) -> None:
        super().__init__(
            (0, 0), (1, 1), arrowstyle="-|>,head_length=0.65,head_width=0.2", shrinkA=0, shrinkB=0, **style
        )
        self.ends = np.array([tail, tip])

    def do_3d_projection(self) -> float:
        return 0  # a depth, which 3D axes ask of every patch

    def draw(self, renderer: Any) -> None:
        self.set_positions(*_projected(self.axes, self.ends))
        super().draw(renderer)


class Names(Artist):
    """This artist puts each name beside its point, clear of `markers` and other names, or hides it if none fits."""

    def __init__(self, ax: Any, names: Sequence[str], points: np.ndarray, markers: np.ndarray) -> None:
        super().__init__()
        self.points = points
        self.markers = markers
        self.set(zorder=7.9, in_layout=False)  # drawn after the path, and just before the names
        self.texts = [Text(text=name, fontsize=8, va="bottom", parse_math=False, usetex=False) for name in names]
        for text in self.texts:
            backing = {"boxstyle": "square,pad=0.1", "facecolor": "white", "alpha": 0.7, "linewidth": 0}
            text.set(transform=IdentityTransform(), zorder=8, in_layout=False, bbox=backing)
            ax.add_artist(text)

    def draw(self, renderer: Any) -> None:
        """Give each name in turn its cheapest free place. All coordinates here are pixels."""
        ax: Any = self.axes
        pixels_per_point = renderer.points_to_pixels(1)
        anchors = ax.transData.transform(_projected(ax, self.points))
        markers = ax.transData.transform(_projected(ax, self.markers))
        lines = [line.get_transform().transform(line.get_xydata()) for line in ax.lines]
        path_points = np.vstack([markers, *lines])
        taken: list[Bbox] = []
        for text, anchor in zip(self.texts, anchors, strict=True):
            text.set_visible(True)
            size = text.get_window_extent(renderer).size
            free = []
            for distance, side in product(_DISTANCES, np.array(_SIDES)):
                leader_end = anchor + side * distance * pixels_per_point
                lower_left = leader_end + (side - 1) / 2 * size
                box = Bbox([lower_left, lower_left + size]).padded(_CLEARANCE * pixels_per_point)
                is_inside = ax.bbox.count_contains(box.corners()) == 4
                if is_inside and not box.count_contains(markers) and not box.count_overlaps(taken):
                    penalty = _COST_OF_COVERING if box.count_contains(path_points) else 0
                    free.append(_Placement(distance + penalty, leader_end, lower_left))
            text.set_visible(bool(free))
            if free:
                best = min(free, key=lambda placement: placement.cost)
                text.set_position(tuple(best.lower_left))
                taken.append(Bbox([best.lower_left, best.lower_left + size]))
                leader = Line2D(*np.transpose([anchor, best.leader_end]), linewidth=0.5, color="0.3")
                leader.draw(renderer)


def _projected(ax: Any, points: np.ndarray) -> np.ndarray:
    """Return the points in the plane of the picture."""
    if ax.name != "3d":
        return points
    x, y, _ = proj_transform(*points.T, ax.get_proj())
    return np.column_stack([x, y])
