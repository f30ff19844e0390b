"""Plans of jobs in closed form, which need no solver."""

from itertools import pairwise

import dvop_lib as dv
from tests.helpers import assert_flyable

CRANE = [(10, -4), (20, -4), (20, 3), (10, 3)]


def yard(**changes):
    """Return a job from the ground: behind the crane is a mast to hold at, and under the crane a valve."""
    return dv.Problem(
        [(30, 0, 8), (30, 16, 8), (15, 0, 8), (-200, 0, 8)],
        [5, 2, 1, 1],
        names=["Mast", "Roof", "Valve", "Far"],
        start=(0, 0, 0),
        vehicle=dv.Vehicle(20, 12, gravity=10),
        budget=90,
        holds=[5, 0, 0, 0],
        required=[True, False, False, False],
        takeoff=True,
        keep_out=[CRANE],
    ).replace(**changes)


def by_hand(problem, sequence, detours=None):
    """Fly from rest to rest between all corners, at 2 m/s², so that a straight piece of d metres takes √(2d) s."""
    floor = problem.floor if problem.takeoff else -float("inf")
    places = [(x, y, max(z, floor)) for x, y, z in problem.waypoints(sequence).tolist()]
    durations, accelerations, visit_steps = [], [], []

    def fly(*line):
        for here, there in pairwise(line):
            leg = [b - a for a, b in zip(here, there, strict=True)]
            if length := sum(x * x for x in leg) ** 0.5:
                durations.extend([(length / 2) ** 0.5] * 2)
                accelerations.extend([[sign * 2 * x / length for x in leg] for sign in (1, -1)])

    fly(problem.start, places[0])
    for leg, (here, there) in enumerate(pairwise(places)):
        fly(here, *(detours[leg] if detours else ()), there)
        if leg < len(sequence):
            visit_steps.append(len(durations))
            durations.append(problem.holds[sequence[leg]] if problem.holds else 0)
            accelerations.append((0, 0, 0))
    fly(places[-1], problem.end)
    flight = dv.Trajectory(problem.start, (0, 0, 0), durations, accelerations, visit_steps)
    plan = dv.Plan(problem, "test", 0, tuple(sequence), flight, detours=detours)
    assert_flyable(plan)
    return plan


def round_the_crane(**changes):
    """Return a plan that passes the crane's north side at 1 m, holds at the mast, and returns by the roof."""
    return by_hand(yard(**changes), [0, 1], (((9, 4, 8), (21, 4, 8)), (), ()))
