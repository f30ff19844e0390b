"""A memo of segments that LTD has flown, since the overlapping windows of a search ask for the same ones again."""

from typing import NamedTuple

import numpy as np

from dvop_lib.flight.ltd import Limits, fly
from dvop_lib.flight.records import VECTOR, Record, hashed_with, load, record, slot, store
from dvop_lib.model.values import Vector
from dvop_lib.runtime.compiling import inlined, leaf


class Timing(NamedTuple):
    """What the descent on velocities needs to know of a segment. Each vector has a value for each axis' `Profile`."""

    duration: float
    minimum_times: Vector
    roles: Vector
    a1: Vector
    a2: Vector
    peaks: Vector


TIMING_FIELDS = dict.fromkeys(Timing._fields, VECTOR) | {"duration": np.float64}
MEMO_ENTRY = record(key=np.uint64, displacement=VECTOR, v0=VECTOR, v1=VECTOR, **TIMING_FIELDS)


@leaf
def timing_of(d: Vector, v0: Vector, v1: Vector, limits: Limits, memo: np.ndarray) -> Timing:
    """Time the segment over the displacement d. One memo must serve only one set of limits with LTD.

    Without LTD the memo is not used, since flying a segment is then as quick as looking it up.
    """
    key = _hash_of(d, v0, v1) if limits.decompose else np.uint64(0)
    entry = memo[slot(key, memo)]
    if limits.decompose and entry.key == key and _segment_of(entry) == (d, v0, v1):
        return _load_timing(entry)
    timing = _flown(d, v0, v1, limits)
    if limits.decompose:
        entry.key = key
        store(entry.displacement, d)
        store(entry.v0, v0)
        store(entry.v1, v1)
        store_timing(entry, timing)
    return timing


@inlined
def _hash_of(d: Vector, v0: Vector, v1: Vector) -> np.uint64:
    key = np.uint64(1)  # from 0, a segment of zeros would hash to the key of an empty entry
    for vector in d, v0, v1:
        key = hashed_with(key, vector)
    return key


@inlined
def _segment_of(entry: Record) -> tuple[Vector, Vector, Vector]:
    return load(entry.displacement), load(entry.v0), load(entry.v1)


@inlined
def _flown(d: Vector, v0: Vector, v1: Vector, limits: Limits) -> Timing:
    segment, _ = fly(d, v0, v1, limits)
    x, y, z = segment.axes
    return Timing(
        segment.duration,
        segment.minimum_times,
        roles=(x.role, y.role, z.role),
        a1=(x.a1, y.a1, z.a1),
        a2=(x.a2, y.a2, z.a2),
        peaks=(x.peak, y.peak, z.peak),
    )


@inlined
def store_timing(target: Record, timing: Timing) -> None:
    """Write into any record that has the `TIMING_FIELDS`."""
    target.duration = timing.duration
    store(target.minimum_times, timing.minimum_times)
    store(target.roles, timing.roles)
    store(target.a1, timing.a1)
    store(target.a2, timing.a2)
    store(target.peaks, timing.peaks)


@inlined
def _load_timing(entry: Record) -> Timing:
    return Timing(
        entry.duration, load(entry.minimum_times), load(entry.roles), load(entry.a1), load(entry.a2), load(entry.peaks)
    )
