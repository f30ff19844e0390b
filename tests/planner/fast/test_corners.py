import numpy as np
import pytest

import dvop_lib as dv
from dvop_planner.fast.corners import corner, coupling, cruise, instance_of, turn_at


def there_and_back(problem):
    instance = instance_of(problem)
    return corner(instance, 0, 0, 1) + corner(instance, 0, 1, 2) + corner(instance, 1, 2, 2)


def test_the_estimate_is_exact_for_going_there_and_back():
    assert there_and_back(dv.Problem([(12, 0)], start=(0, 0), vehicle=dv.Vehicle(3, 1.5, 0))) == pytest.approx(12)


def test_level_flight_accelerates_as_the_tilt_allows():
    problem = dv.Problem([(200, 0, 0)], start=(0, 0, 0), vehicle=dv.Vehicle(10, 30, max_tilt=20), floor=0, ceiling=0)
    assert there_and_back(problem) == pytest.approx(2 * (200 / 10 + 10 / (9.81 * np.tan(np.radians(20)))))


def test_a_climb_and_a_descent_keep_to_their_rates_and_vertical_acceleration():
    vehicle = dv.Vehicle(10, 30, max_vertical_acceleration=2, max_climb_rate=3, max_descent_rate=1.5)
    problem = dv.Problem([(0, 0, 30)], start=(0, 0, 0), vehicle=vehicle)
    assert (cruise(instance_of(problem), 0, 1), cruise(instance_of(problem), 1, 2)) == pytest.approx((10, 20))
    assert there_and_back(problem) == pytest.approx(30 / 3 + 3 / 2 + 30 / 1.5 + 1.5 / 2)


@pytest.mark.parametrize(("leg", "coupled"), [(2, True), (200, False)])
def test_close_turns_cost_more_when_opposed(leg, coupled):
    """A slalom and an arc have the same corners, but not the same flight time."""
    couplings, durations = [], []
    for last in (leg + 2, -1), (leg + 2, 1):
        ends = {"start_velocity": "free", "end_velocity": "free"}
        problem = dv.Problem([(0, 0), (leg, 0)], start=(-2, -1), end=last, vehicle=dv.Vehicle(3, 1.5, 0), **ends)
        instance = instance_of(problem)
        couplings.append(coupling(turn_at(instance, 0, 1, 2), cruise(instance, 1, 2), turn_at(instance, 1, 2, 3)))
        durations.append(dv.route(problem).duration)
    assert (couplings[1] > couplings[0]) == (durations[1] > 1.01 * durations[0]) == coupled
