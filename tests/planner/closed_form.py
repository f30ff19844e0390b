"""Plans in closed form, which need no solver, and their problems. Tests are parametrised by them."""

import numpy as np

import dvop_lib as dv
from dvop_planner.constraints.reach import detours
from dvop_planner.constraints.takeoff import aloft

CRANE = [(10, -4), (20, -4), (20, 3), (10, 3)]


def stop_and_go(problem, sequence=None, corners=None):
    """Fly straight legs from rest to rest: half of each leg accelerates, and half brakes."""
    sequence = tuple(range(len(problem.targets)) if sequence is None else sequence)
    vehicle = problem.vehicle
    spare_thrust = vehicle.max_thrust_acceleration - vehicle.gravity
    durations = []
    accelerations = []
    visit_steps = []
    corners = corners or detours(problem, sequence)
    here = np.array(problem.start)
    for leg, target in enumerate([*sequence, None]):
        points = [aloft(problem, problem.start)] if problem.takeoff and leg == 0 else []
        points += corners[leg] if corners else []
        points += [aloft(problem, problem.end)] if problem.takeoff and target is None else []
        for there in np.array([*points, problem.end if target is None else problem.targets[target]]):
            length = np.linalg.norm(there - here)
            half_time = max(np.sqrt(length / spare_thrust), length / vehicle.max_speed)
            acceleration = (there - here) / (half_time**2 or 1)
            durations += [half_time, half_time]
            accelerations += [acceleration, -acceleration]
            here = there
        if target is not None:
            visit_steps.append(len(durations))
            if problem.holds:
                durations.append(problem.holds[target])
                accelerations.append((0, 0, 0))
    trajectory = dv.Trajectory(problem.start, (0, 0, 0), durations, accelerations, visit_steps)
    return dv.Plan(problem, "test", 0, sequence, trajectory, detours=corners)


def site(**changes):
    return dv.Problem(
        [(16, 0, 2), (16, 9, 2), (-5, 20, 12)],
        [5, 2.5, 1],
        start=(0, 0, 2),
        vehicle=dv.Vehicle(9, 14, gravity=10),
        budget=60,
        names=["Mast", "Süd", "Roof"],
    ).replace(**changes)


def inspection(**changes):
    """The site from the ground to the ground, with every constraint. A zone lies between the start and the mast."""
    return site(
        start=(0, 0, 0),
        end=(0, 0, 0),
        origin=(50.076, 14.418, 0),
        z_is_altitude=True,
        altitude_frame="home",
        holds=[3, 0, 1.5],
        required=[False, True, False],
        takeoff=True,
        keep_out=[[(7, -4), (9, -4), (9, 1), (7, 1)]],
        keep_in=[(-10, -10), (25, -10), (25, 25), (-10, 25)],
        max_deviation=1,
    ).replace(**changes)


def yard(**changes):
    """Return a problem from the ground: behind the crane is a mast to hold at, and under the crane a valve.

    `stop_and_go` flies it at 2 m/s², so that a straight piece of d metres takes √(2d) seconds.
    """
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


def drawn_crane():
    """Return the zone of which `CRANE` is the margin."""
    corners = [(12, -2), (18, -2), (18, 1), (12, 1)]
    return {"name": "Crane", "kind": "keep_out", "kept_as": "keep_out[0]", "clearance": 2, "corners": corners}


def round_the_crane(**changes):
    """Return a plan that passes the crane's north side at 1 m, holds at the mast, and returns by the roof."""
    return stop_and_go(yard(**changes), [0, 1], (((9, 4, 8), (21, 4, 8)), (), ()))


def two_sorties(**changes):
    """Return a sortie round the crane to the mast and back, and one to the roof."""
    problem = yard(**changes)
    way_round = ((9, 4, 8), (21, 4, 8))
    return [stop_and_go(problem, [0], (way_round, way_round[::-1])), stop_and_go(problem.replace(required=None), [1])]
