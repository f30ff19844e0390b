import threading
from itertools import permutations

import numpy as np
import pytest

import dvop_lib as dv
from dvop_planner.flight.sections import section_bounds
from dvop_planner.runtime.threads import in_slices, isolated, side_by_side, thread_count, using_threads


def test_pieces_run_at_the_same_time_and_come_back_in_order():
    meeting = threading.Barrier(3, timeout=60)

    def square(number):
        meeting.wait()
        return number * number, thread_count()

    with using_threads(3):
        assert side_by_side(square, range(9)) == [(number * number, 1) for number in range(9)]
        assert thread_count() == 3


@pytest.mark.parametrize("threads", [1, 2, 16])
@pytest.mark.parametrize(("size", "least"), [(0, 1), (1, 1), (7, 1), (7, 4), (1000, 30)])
def test_slices_cover_the_range_once(threads, size, least):
    with using_threads(threads):
        parts = in_slices(lambda part: list(range(size))[part], size, least)
    assert [item for part in parts for item in part] == list(range(size))
    assert min(map(len, parts)) >= min(least, size)


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_of_any_thread_reaches_the_caller(in_caller):
    caller, meeting = threading.current_thread(), threading.Barrier(2, timeout=60)

    def fail_in_one(_):
        meeting.wait()
        if (threading.current_thread() is caller) == in_caller:
            raise ZeroDivisionError

    with using_threads(2), pytest.raises(ZeroDivisionError):
        side_by_side(fail_in_one, range(2))


def test_isolated_copies_are_a_cache_line_apart():
    copies = [isolated(np.array([number])) for number in range(50)]
    assert np.concatenate(copies).tolist() == list(range(50))
    assert np.diff(sorted(copy.ctypes.data for copy in copies)).min() > 128


def test_a_bound_is_the_same_in_any_slice_though_some_slices_are_level():
    rng = np.random.default_rng(0)
    targets = np.column_stack([rng.uniform(0, 20, (12, 2)), np.arange(12) == 11])
    problem = dv.Problem(targets, start=(0, 0, 0), vehicle=dv.Vehicle(3, 1.5, 0))
    paths = np.array([*permutations(range(1, 12), 3), (1, 12, 2)])
    with using_threads(4):
        shared = section_bounds(problem, paths, 5)
    assert shared.tolist() == section_bounds(problem, paths, 5).tolist()
