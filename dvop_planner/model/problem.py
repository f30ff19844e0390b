from dvop_lib.model.problem import (
    ALTITUDE_FRAMES,
    MAX_TARGETS,
    NO_JOB,
    ON_THE_EDGE,
    REST,
    Origin,
    Problem,
    Vehicle,
    Velocity,
)

__all__ = [
    "ALTITUDE_FRAMES",
    "MAX_TARGETS",
    "NO_JOB",
    "ON_THE_EDGE",
    "REST",
    "Origin",
    "Problem",
    "Vehicle",
    "Velocity",
]
