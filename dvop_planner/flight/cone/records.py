"""The record arrays in which `solve_programs` hands routes to the compiled solver, and gets their solutions back.

`program` explains the symbols.
"""

import numpy as np

_VECTOR = np.dtype((float, 3))

# A limit on a velocity or an acceleration x reads |mask ∘ x + lift·e_z| <= size + slope·x_z.
LIMIT = np.dtype(
    [
        ("mask", _VECTOR),
        ("lift", float),
        ("size", float),
        ("slope", float),
        ("shrinkage", float),  # what the inner program takes off the size
    ]
)
ROUTE_INPUT = np.dtype(
    [
        ("threshold", float),  # the solver stops once the bound exceeds it
        ("is_inner", float),  # 1 for the inner program, 0 for the outer
    ]
)
LEG_INPUT = np.dtype(
    [
        ("displacement", _VECTOR),
        ("length", float),
        ("weight", float),
        ("price", float),
        ("shortest", float),  # the range of T
        ("longest", float),
        ("to_plane", float),  # 1 or 0
        ("below", float),  # metres from the leg's first point to the floor
        ("above", float),  # and to the ceiling
        ("first_rate", float),  # the greatest vertical speed at that point
    ]
)

LEG_OUTPUT = np.dtype([("closure", _VECTOR), ("duration", float), ("mean_speed", float)])  # y, T and σ
VELOCITY_OUTPUT = np.dtype([("velocity", _VECTOR), ("delta", float)])  # u, and δ of the step before it
STEP_OUTPUT = np.dtype([("costate", _VECTOR), ("omega", float)])  # λ, and ω of the velocity after the step
