"""Names and arrows on a map, in 2D or 3D. Where they go depends on the view, so they are placed as they are drawn."""

from collections.abc import Sequence
from itertools import product
from typing import Any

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


class Arrowhead(FancyArrowPatch):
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
    """Puts each name beside its point, clear of the other names and of `markers`. One that finds no room is hidden."""

    def __init__(self, ax: Any, names: Sequence[str], points: np.ndarray, markers: np.ndarray) -> None:
        super().__init__()
        self.points, self.markers = points, markers
        self.set(zorder=7.9, in_layout=False)  # drawn after the path, and just before the names
        self.texts = [Text(text=name, fontsize=8, va="bottom", parse_math=False, usetex=False) for name in names]
        for text in self.texts:
            backing = {"boxstyle": "square,pad=0.1", "facecolor": "white", "alpha": 0.7, "linewidth": 0}
            text.set(transform=IdentityTransform(), zorder=8, in_layout=False, bbox=backing)
            ax.add_artist(text)

    def draw(self, renderer: Any) -> None:
        """All in pixels."""
        ax: Any = self.axes
        unit = renderer.points_to_pixels(1)
        anchors, markers = (ax.transData.transform(_projected(ax, points)) for points in (self.points, self.markers))
        paths = np.vstack([markers, *(line.get_transform().transform(line.get_xydata()) for line in ax.lines)])
        taken: list[Bbox] = []
        for text, anchor in zip(self.texts, anchors, strict=True):
            text.set_visible(True)
            size, free = text.get_window_extent(renderer).size, []
            for distance, side in product(_DISTANCES, np.array(_SIDES)):
                near = anchor + side * distance * unit
                corner = near + (side - 1) / 2 * size
                box = Bbox([corner, corner + size]).padded(_CLEARANCE * unit)
                is_inside = ax.bbox.count_contains(box.corners()) == 4
                if is_inside and not box.count_contains(markers) and not box.count_overlaps(taken):
                    free.append((distance + _COST_OF_COVERING * (box.count_contains(paths) > 0), near, corner))
            text.set_visible(bool(free))
            if free:
                _, near, corner = min(free, key=lambda place: place[0])
                text.set_position(corner)
                taken.append(Bbox([corner, corner + size]))
                Line2D(*np.transpose([anchor, near]), linewidth=0.5, color="0.3").draw(renderer)


def _projected(ax: Any, points: np.ndarray) -> np.ndarray:
    return np.column_stack(proj_transform(*points.T, ax.get_proj())[:2]) if ax.name == "3d" else points
