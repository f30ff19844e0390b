"""Plans with constraints, in closed form, which need no solver."""

import dvop_lib as dv
from tests.planner.closed_form import stop_and_go

CRANE = [(10, -4), (20, -4), (20, 3), (10, 3)]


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
