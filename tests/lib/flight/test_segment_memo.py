import numpy as np
import pytest

from dvop_lib.flight import ltd
from dvop_lib.flight.segment_memo import MEMO_ENTRY, timing_of

REST = (0.0, 0.0, 0.0)


@pytest.mark.parametrize("size", [1, 64])
def test_a_remembered_segment_is_the_one_that_ltd_flies(size, line):
    limits = ltd.full_limits(line)
    memo = np.zeros(size, MEMO_ENTRY)
    vectors = [REST, (1.0, 0.5, 0.0), (-0.5, 1.5, 0.0)]
    for choice in np.random.default_rng(0).integers(3, size=(200, 3)):
        d, v0, v1 = (vectors[k] for k in choice)
        timing = timing_of(d, v0, v1, limits, memo)
        segment, _ = ltd.fly(d, v0, v1, limits)
        assert timing.duration == pytest.approx(segment.duration, rel=1e-12)
        assert timing.minimum_times == pytest.approx(segment.minimum_times, rel=1e-12)
        profiles = np.array([(axis.role, axis.a1, axis.a2, axis.peak) for axis in segment.axes])
        assert np.column_stack([timing.roles, timing.a1, timing.a2, timing.peaks]) == pytest.approx(profiles)


def test_a_segment_is_flown_once_and_only_ltd_uses_the_memo(line):
    memo = np.zeros(1, MEMO_ENTRY)
    segment = (3.0, 4.0, 0.0), REST, REST
    timing_of(*segment, ltd.full_limits(line), memo)
    memo["duration"] = -1
    assert timing_of(*segment, ltd.equal_shares(line), memo).duration > 0
    assert timing_of(*segment, ltd.full_limits(line), memo).duration == -1
