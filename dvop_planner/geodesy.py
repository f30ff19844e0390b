"""Convert between degrees with altitudes, and a problem's metres east, north and up from its origin.

The Earth curves away under a plane, by 7.8 m at 10 km. Where `z_is_altitude`, the frame bends with it: z is the
altitude above the origin's, so that a floor or a ceiling is one value of z.
"""

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model.problem import Problem


def to_metres(places: np.ndarray, origin: tuple[float, float, float], z_is_altitude: bool) -> np.ndarray:
    """Convert rows of latitude, longitude and altitude to rows of x, y and z."""
    from pymap3d import geodetic2enu

    lat, lon, alt = places.T
    if z_is_altitude:
        origin_altitude = origin[2]
        x, y, _ = geodetic2enu(lat, lon, np.full(len(alt), origin_altitude), *origin)
        z = alt - origin_altitude
    else:
        x, y, z = geodetic2enu(lat, lon, alt, *origin)
    return np.column_stack([x, y, z]).round(9) + 0.0  # adding zero turns -0.0 into 0.0


def to_degrees(problem: Problem, points: ArrayLike) -> np.ndarray:
    """Convert rows of x, y and z to rows of latitude, longitude and altitude."""
    from pymap3d import enu2geodetic

    assert problem.origin is not None
    x, y, z = np.reshape(points, (-1, 3)).T
    if not problem.z_is_altitude:
        return np.column_stack(enu2geodetic(x, y, z, *problem.origin))
    drop = np.zeros(len(z))  # how far below the tangent plane the origin's altitude lies, at each x and y
    for _ in range(3):  # each round gains four digits or more
        lat, lon, alt = enu2geodetic(x, y, -drop, *problem.origin)
        drop += alt - problem.origin.alt
    return np.column_stack([lat, lon, problem.origin.alt + z])


def heights(problem: Problem, points: ArrayLike) -> np.ndarray:
    """Return the heights as the user measures them: the exported altitudes if the problem has an origin, else z."""
    if problem.origin is None:
        return np.reshape(points, (-1, 3))[:, 2]
    return to_degrees(problem, points)[:, 2]
