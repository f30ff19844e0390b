import dataclasses
from itertools import pairwise

import numpy as np
import pytest
import shapely

import dvop_lib as dv
from dvop_planner.model.constraint_verifier import depth
from dvop_planner.reports.ground_track import closest_approach, largest_departure, leg_lines, time_aloft, time_spent
from tests.planner.closed_form import round_the_crane, stop_and_go, yard


def wandering(seed):
    """Return a random flight of three legs, whose lines have up to three random corners."""
    rng = np.random.default_rng(seed)
    flight = dv.Trajectory((0, 0, 0), (5, 0, 0), rng.uniform(0, 3, 9), rng.normal(0, 2, (9, 3)), [3, 6])
    start, *targets, end = flight.at([0, *flight.visit_times, flight.duration])[0]
    problem = dv.Problem(targets, start=start, end=end, vehicle=dv.Vehicle(90, 90))
    detours = [(a + b) / 2 + rng.normal(0, 9, (rng.integers(4), 3)) for a, b in pairwise(problem.waypoints())]
    return dv.Plan(problem, "test", 0, (0, 1), flight, detours=detours)


def test_the_time_divides_as_it_was_flown():
    plan = round_the_crane()
    flying = sum(np.sqrt(2 * np.array([np.hypot(9, 4), 12, np.hypot(9, 4), 16, 34])))
    assert time_spent(plan) == pytest.approx((flying, 5, 4 + 4))
    assert time_aloft(plan) == pytest.approx((4, plan.duration - 4))


def test_a_start_at_the_floor_has_no_take_off_and_a_skipped_target_no_hold():
    plan = stop_and_go(yard(start=(0, 0, 8), required=None), [1])
    assert time_spent(plan) == pytest.approx((2 * np.sqrt(68), 0, 4))


@pytest.mark.parametrize(
    ("velocity", "acceleration", "metres", "time"),
    [
        ((5, 4, 0), (0, -2, 0), 4, 2),  # a swing to the side
        ((6, 0, 0), (-2, 0, 0), 1, 3),  # past the end of the leg, and back
        ((2, 0, 6), (0, 0, -3), 0, None),  # a hop, which is not seen from above
    ],
)
def test_departures_in_closed_form(velocity, acceleration, metres, time):
    flight = dv.Trajectory((0, 0, 0), velocity, [4], [acceleration], [])
    problem = dv.Problem([], start=(0, 0, 0), end=flight.at(4)[0], vehicle=dv.Vehicle(20, 20))
    departure = largest_departure(dv.Plan(problem, "test", 0, (), flight))
    assert departure.metres == pytest.approx(metres, abs=1e-3)
    assert time is None or departure.time == pytest.approx(time, abs=0.05)


def test_a_departure_is_measured_from_the_detour():
    plan = round_the_crane()
    assert largest_departure(plan).metres < 1e-9
    assert largest_departure(dataclasses.replace(plan, detours=None)).metres == pytest.approx(4)


@pytest.mark.parametrize("seed", range(15))
def test_the_largest_departure_agrees_with_dense_samples(seed):
    plan = wandering(seed)
    flight = plan.trajectory
    lines = [shapely.LineString(line[:, :2]) for line in leg_lines(plan)]

    def distances(leg, times):
        return shapely.distance(lines[leg], shapely.points(flight.at(times)[0][..., :2]))

    legs = enumerate(pairwise([0, *flight.visit_times, flight.duration]))
    sampled = max(distances(leg, np.linspace(*span, 5000)).max() for leg, span in legs)
    metres, time, leg = largest_departure(plan)
    assert sampled - 1e-3 <= metres == pytest.approx(distances(leg, time))
    assert leg == np.searchsorted(flight.visit_times, time)


@pytest.mark.parametrize("seed", range(6))
def test_the_closest_approach_agrees_with_dense_samples(seed):
    plan = wandering(seed)
    times = np.linspace(0, plan.duration, 3000)
    places = plan.trajectory.at(times)[0] @ [1, 1j, 0]
    tip = places.mean().real + 1j * (places.imag.max() + 1)
    near = [tip, tip + 9 + 9j, tip - 9 + 9j]
    zones = [[(corner.real, corner.imag + shift) for corner in near] for shift in (50, 0)]
    metres, time, zone = closest_approach(dataclasses.replace(plan, problem=plan.problem.replace(keep_out=zones)))
    sampled = [-depth(place, near) for place in places]
    assert (zone.title, metres) == ("keep_out[1]", pytest.approx(min(sampled), abs=5e-3))
    assert np.interp(time, times, sampled) == pytest.approx(metres, abs=0.05)


def test_a_flight_with_no_steps_is_measured_too():
    fence = [(-3, -9), (40, -9), (40, 20), (-3, 20)]
    problem = yard(start=(0, 0, 8), end=(0, 0, 8), required=None, keep_in=fence)
    plan = dv.Plan(problem, "test", 0, (), dv.Trajectory(problem.start, (0, 0, 0), [], [], []))
    assert (time_spent(plan), largest_departure(plan)) == ((0, 0, 0), (0, 0, 0))
    metres, time, zone = closest_approach(plan)
    assert (metres, time, zone.title) == (3, 0, "keep_in")
