"""Several plans that are shown together must be the flights of one job."""

import reprlib
from collections.abc import Iterable

from dvop_lib.model.errors import InputError
from dvop_planner.model.plan import Plan

_WHAT_IS_SHOWN = "give one plan, or the list that solve_sorties returns"


def checked_flights(plans: Iterable[Plan]) -> list[Plan]:
    """Return the plans, if they share a problem, apart from `required`, and no two of them visit the same target."""
    flights = list(plans) if isinstance(plans, Iterable) else []
    if not flights or not all(isinstance(flight, Plan) for flight in flights):
        raise InputError(f"{_WHAT_IS_SHOWN}, not {reprlib.repr(plans)}")
    fields = vars(flights[0].problem)
    for flight in flights[1:]:
        for name, value in vars(flight.problem).items():
            if name != "required" and value != fields[name]:
                raise InputError(f"the plans' problems differ in {name}; {_WHAT_IS_SHOWN}")
    visits = [target for flight in flights for target in flight.sequence]
    if len(set(visits)) < len(visits):
        raise InputError(f"two of the plans visit the same target; {_WHAT_IS_SHOWN}")
    return flights
