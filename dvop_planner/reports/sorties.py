"""Several plans that are shown together must be the sorties of one problem."""

import reprlib
from collections.abc import Iterable

from dvop_lib.model.errors import InputError
from dvop_planner.model.plan import Plan

_WHAT_IS_SHOWN = "give one plan, or the list that solve_sorties returns"


def checked_sorties(plans: Iterable[Plan]) -> list[Plan]:
    """Return the plans, if they share a problem, apart from `required`, and no two of them visit the same target."""
    sorties = list(plans) if isinstance(plans, Iterable) else []
    if not sorties or not all(isinstance(sortie, Plan) for sortie in sorties):
        raise InputError(f"{_WHAT_IS_SHOWN}, not {reprlib.repr(plans)}")
    fields = vars(sorties[0].problem)
    for sortie in sorties[1:]:
        for name, value in vars(sortie.problem).items():
            if name != "required" and value != fields[name]:
                raise InputError(f"the plans' problems differ in {name}; {_WHAT_IS_SHOWN}")
    visits = [target for sortie in sorties for target in sortie.sequence]
    if len(set(visits)) < len(visits):
        raise InputError(f"two of the plans visit the same target; {_WHAT_IS_SHOWN}")
    return sorties
