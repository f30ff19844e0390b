"""Problems and plans as the JSON documents of docs/formats.md."""

import dataclasses
import reprlib
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from dvop_lib.model.errors import InputError
from dvop_lib.model.plan import Plan
from dvop_lib.model.problem import Problem, Vehicle
from dvop_lib.model.trajectory import Trajectory

FORMAT_VERSION = 1
REQUIRED_FIELDS = ("targets", "start", "max_speed", "max_thrust_acceleration")
_VEHICLE_FIELDS = [field.name for field in dataclasses.fields(Vehicle)]
_FIELDS = [field.name for field in dataclasses.fields(Problem) if field.name != "vehicle"] + _VEHICLE_FIELDS


def problem_document(problem: Problem) -> dict[str, Any]:
    fields = {**vars(problem), **vars(problem.vehicle)}
    del fields["vehicle"]
    return {name: value for name, value in fields.items() if value is not None or name == "budget"}


def plan_document(plan: Plan) -> dict[str, Any]:
    flight = plan.trajectory
    return {
        "format_version": FORMAT_VERSION,
        "problem": problem_document(plan.problem),
        "method": plan.method,
        "seed": plan.seed,
        "sequence": plan.sequence,
        "reward": plan.reward,
        "duration": plan.duration,
        "status": plan.status,
        "reward_upper_bound": plan.reward_upper_bound,
        "duration_lower_bound": plan.duration_lower_bound,
        "cpu_seconds": plan.cpu_seconds,
        "trajectory": {
            "initial_velocity": flight.initial_velocity,
            "durations": flight.durations,
            "accelerations": flight.accelerations,
            "visit_steps": flight.visit_steps,
        },
    }


def check_field_names(names: Iterable[str]) -> None:
    for name in names:
        if name not in _FIELDS:
            nearest = get_close_matches(name[:100].lower(), _FIELDS, n=1, cutoff=0.4)
            advice = f"did you mean '{nearest[0]}'?" if nearest else f"the fields are {', '.join(_FIELDS)}"
            raise InputError(f"unknown field {reprlib.repr(name)}; {advice}")


def problem_from(document: Mapping[str, Any]) -> Problem:
    """A field that is null takes its default."""
    check_field_names(document)
    fields = {name: value for name, value in document.items() if value is not None}
    if missing := [name for name in REQUIRED_FIELDS if name not in fields]:
        raise InputError(f"the problem lacks {', '.join(missing)}")
    vehicle = Vehicle(**{name: fields.pop(name) for name in _VEHICLE_FIELDS if name in fields})
    return Problem(**fields, vehicle=vehicle)


def plan_from(document: Mapping[str, Any]) -> Plan:
    """The plan of a verified document."""
    problem, flight = problem_from(document["problem"]), document["trajectory"]
    steps = (flight[name] for name in ("initial_velocity", "durations", "accelerations", "visit_steps"))
    parts: dict[str, Any] = {
        "problem": problem,
        "sequence": tuple(document["sequence"]),
        "trajectory": Trajectory(problem.start, *steps),
    }
    return Plan(**{field.name: document[field.name] for field in dataclasses.fields(Plan)} | parts)
