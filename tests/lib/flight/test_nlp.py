import math
import signal

import numpy as np
import pytest

from dvop_lib.flight import nlp
from dvop_lib.model.errors import SolverError
from dvop_lib.model.problem import Problem
from dvop_lib.model.vehicle import Vehicle

LINE = Problem([(10, 0), (20, 0), (30, 0)], start=(0, 0), end=(40, 0), vehicle=Vehicle(3, 1.5, gravity=0))
RAMP = 3 / (2 * 1.5)  # what reaching top speed, or stopping from it, adds to a straight flight


@pytest.fixture
def flown(assert_flies):
    def checked_trajectory(problem):
        sequence = range(len(problem.targets))
        trajectory = nlp.full(problem, sequence)
        assert_flies(problem, sequence, trajectory)
        return trajectory

    return checked_trajectory


@pytest.mark.parametrize("limits", ["magnitude", "per-axis"])
def test_each_program_relaxes_its_own_ends(limits):
    line = LINE.replace(limits=limits)
    assert nlp.full(line, (0, 1)).duration == pytest.approx(40 / 3 + 2 * RAMP, rel=1e-5)
    assert nlp.end_relaxed(line, (0, 1)).duration == pytest.approx(20 / 3 + RAMP, rel=1e-5)
    assert nlp.start_relaxed(line, (0, 1)).duration == pytest.approx(30 / 3 + RAMP, rel=1e-5)
    assert nlp.primitive(line, 0, 1, 2).duration == pytest.approx(20 / 3, rel=1e-5)
    assert nlp.primitive(line, 1, 2, None).duration == pytest.approx(20 / 3 + RAMP, rel=1e-5)


def test_a_climb_accelerates_against_gravity_and_brakes_with_it(flown):
    climb = Problem([], start=(0, 0, 0), end=(0, 0, 20), vehicle=Vehicle(3, 12, gravity=10))
    assert flown(climb).duration == pytest.approx(20 / 3 + 3 / (2 * 2) + 3 / (2 * 22), rel=1e-5)


def test_a_moving_start_overshoots_and_returns(flown):
    problem = LINE.replace(targets=[], rewards=[], end=(1, 0), start_velocity=(3, 0))
    assert flown(problem).duration == pytest.approx(2 + 2 * math.sqrt(2 / 1.5), rel=1e-5)


@pytest.mark.parametrize("seed", range(24))
def test_every_kind_of_problem_flies(seed, any_problem, flown):
    flown(any_problem(seed, size=seed % 4))


@pytest.mark.parametrize("scale", [1e-5, 1e-2, 1e3, 1e5])
@pytest.mark.parametrize("seed", range(3))
def test_any_scale_flies_on_a_map_grid(seed, scale, any_problem, flown):
    problem = any_problem(seed, size=2)
    start, *targets, end = problem.waypoints() * scale + 5e6
    flown(problem.replace(start=start, targets=targets, end=end))


@pytest.mark.parametrize("apart", [0, 2e-7, 2e-6, 1e-3])
@pytest.mark.parametrize("seed", range(3))
def test_repeated_and_nearly_repeated_points_fly(seed, apart, any_problem, flown):
    problem = any_problem(seed, size=4)
    twin = problem.targets[0]
    flown(problem.replace(targets=[problem.start, twin, np.add(twin, apart), np.add(problem.end, apart)]))


@pytest.mark.parametrize(
    ("first", "last", "duration"),
    [("rest", "rest", 0), ("free", (1, 0), 0), ((1, 0), "free", 0), ("free", "free", 0), ((3, 0), (-3, 0), 4)],
)
def test_a_flight_that_goes_nowhere_takes_time_only_to_change_velocity(first, last, duration, flown):
    problem = LINE.replace(targets=[(0, 0)] * 3, end=(0, 0), start_velocity=first, end_velocity=last)
    assert flown(problem).duration == pytest.approx(duration, rel=1e-5)


def test_a_failed_solve_is_retried_from_another_start_and_then_reported(monkeypatch, flown):
    solve, starts = nlp._solve, []

    def fail_twice(route, velocities, durations):
        starts.append(durations.sum())
        return solve(route, velocities, durations) if len(starts) > 2 else None

    monkeypatch.setattr(nlp, "_solve", fail_twice)
    assert flown(LINE).duration == pytest.approx(40 / 3 + 2 * RAMP, rel=1e-5)
    assert len(set(starts)) >= 3
    monkeypatch.setattr(nlp, "_solve", lambda *_: None)
    with pytest.raises(SolverError, match="IPOPT"):
        flown(LINE)


@pytest.mark.parametrize("delay", [0.002, 0.005, 0.01, 0.02, 0.04])
def test_ctrl_c_inside_casadi_is_a_keyboard_interrupt(delay, capfd, flown):
    flown(LINE)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    timer = signal.signal(signal.SIGVTALRM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, delay)
        with pytest.raises(KeyboardInterrupt):
            [nlp.full(LINE, (0, 1, 2)) for _ in range(100)]
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, timer)
        signal.signal(signal.SIGINT, usual)
    assert capfd.readouterr() == ("", "")
