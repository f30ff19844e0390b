import math

import numpy as np
import pytest
from scipy.optimize import linprog

from dvop_lib.flight import axis
from dvop_lib.flight.axis import Move


def any_move(seed):
    rng = np.random.default_rng(seed)
    cap = rng.uniform(1, 4)
    v0, v1 = np.clip(rng.uniform(-1.3, 1.3, 2), -1, 1) * cap
    return Move(rng.normal() * 4, float(v0), float(v1), rng.uniform(0.5, 3), rng.uniform(0.5, 9), cap)


def assert_obeys(move, profile):
    p = profile
    w = move.v0 + p.a1 * p.t1
    covered = (move.v0 + w) / 2 * p.t1 + w * p.t2 + w * p.t3 + p.a2 * p.t3**2 / 2
    assert (covered, w, w + p.a2 * p.t3) == pytest.approx((move.distance, p.peak, move.v1), abs=1e-10)
    assert min(p.t1, p.t2, p.t3) >= 0
    assert abs(w) <= move.cap * (1 + 1e-12)
    assert all(-move.down * (1 + 1e-9) <= a <= move.up * (1 + 1e-9) for a in (p.a1, p.a2))


def can_last(move, time, steps=60):
    """By a linear program over accelerations that are constant on equal steps."""
    dt = time / steps
    gains = np.tril(np.ones((steps, steps))) * dt
    program = linprog(
        np.zeros(steps),
        A_ub=np.vstack([gains, -gains]),
        b_ub=np.repeat([move.cap - move.v0, move.cap + move.v0], steps),
        A_eq=[gains[-1], dt * dt * (np.arange(steps)[::-1] + 0.5)],
        b_eq=[move.v1 - move.v0, move.distance - move.v0 * time],
        bounds=(-move.down, move.up),
    )
    return program.success


@pytest.mark.parametrize(("distance", "time"), [(2, 2), (-2, 2), (4.5, 3), (30, 11.5)])
def test_rest_to_rest_has_its_closed_form(distance, time):
    assert axis.duration(axis.minimum_time(Move(float(distance), 0.0, 0.0, 2.0, 2.0, 3.0))) == pytest.approx(time)


def test_every_profile_obeys_its_move():
    for seed in range(2000):
        move = any_move(seed)
        fastest = axis.minimum_time(move)
        assert_obeys(move, fastest)
        time = axis.duration(fastest) * (1 + 10.0 ** (seed % 5 - 3))
        if axis.is_valid(stretched := axis.synchronised(move, time)):
            assert_obeys(move, stretched)
            assert axis.duration(stretched) == pytest.approx(time, rel=1e-12)
        else:
            assert_obeys(move, axis.after_gap(move))
            assert axis.duration(axis.after_gap(move)) > time


@pytest.mark.parametrize("seed", range(20))
def test_a_linear_program_is_no_faster_and_agrees_on_longer_times(seed):
    move = any_move(seed)
    least = axis.duration(axis.minimum_time(move))
    assert not can_last(move, least * 0.999)
    for time in least * 1.2, least * 3:
        assert axis.is_valid(axis.synchronised(move, time)) == can_last(move, time)


def test_a_fast_axis_has_a_gap():
    move = Move(1.0, 2.0, 2.0, 1.0, 1.0, 3.0)
    near, far = 4 - 2 * math.sqrt(3), 4 + 2 * math.sqrt(3)  # it dips to ±√3
    times = near - 0.01, near + 0.01, far - 0.01, far + 0.01
    assert [axis.is_valid(axis.synchronised(move, time)) for time in times] == [True, False, False, True]
    assert axis.duration(axis.after_gap(move)) == pytest.approx(far)


def test_rounding_does_not_turn_a_ramp_into_a_reversal():
    for distance in np.linspace(0.1, 9, 50).tolist():
        v1 = math.sqrt(1 + 2 * 0.7 * distance)
        assert axis.duration(axis.minimum_time(Move(distance, 1.0, v1, 0.7, 0.7, 9.0))) == pytest.approx((v1 - 1) / 0.7)


def test_pure_coasting_is_valid():
    profile = axis.synchronised(Move(6.0, 2.0, 2.0, 1.0, 1.0, 2.0), 3.0)
    assert axis.is_valid(profile)
    assert (profile.t2, profile.gamma) == (3, 0)
