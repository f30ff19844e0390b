"""Problems and plans as the JSON documents of docs/formats.md."""

import dataclasses
import reprlib
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from dvop_lib.model.errors import InputError
from dvop_lib.model.trajectory import Trajectory
from dvop_planner.model.autopilots import preset_vehicle
from dvop_planner.model.columns import COLUMNS
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import Problem
from dvop_planner.model.vehicle import Vehicle

_ENVELOPE_VERSION = 2
_CONSTRAINTS_VERSION = 3
_ZONES_VERSION = 4
_LATEST_VERSION = max(_ZONES_VERSION, *(column.format_version for column in COLUMNS.values()))
FORMAT_VERSIONS = tuple(range(1, _LATEST_VERSION + 1))
_VEHICLE_FIELDS = [field.name for field in dataclasses.fields(Vehicle)]
_FIELDS = [field.name for field in dataclasses.fields(Problem) if field.name != "vehicle"] + _VEHICLE_FIELDS
_FIELDS += ["autopilot"]  # read, and stored as its numbers


def format_version(problem: Problem) -> int:
    """Return the oldest version that holds the problem, so that older releases open what they can."""
    versions = [column.format_version for name, column in COLUMNS.items() if getattr(problem, name) is not None]
    if problem.envelope or problem.z_is_altitude or problem.altitude_frame:
        versions.append(_ENVELOPE_VERSION)
    if problem.constraints:
        versions.append(_CONSTRAINTS_VERSION)
    if problem.zones or problem.mapped_area or problem.mapped_ceiling is not None:
        versions.append(_ZONES_VERSION)
    return max(versions)


def problem_document(problem: Problem) -> dict[str, Any]:
    """Return the fields of the problem and of its vehicle side by side, without those that are not set."""
    fields = {**vars(problem), **vars(problem.vehicle)}
    del fields["vehicle"]
    fields["zones"] = tuple(zone.document() for zone in problem.zones)
    for name in "z_is_altitude", "takeoff", "keep_out", "zones":
        fields[name] = fields[name] or None
    return {name: value for name, value in fields.items() if value is not None or name == "budget"}


def plan_document(plan: Plan) -> dict[str, Any]:
    trajectory = plan.trajectory
    return {
        "format_version": format_version(plan.problem),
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
        **({"detours": plan.detours} if plan.detours else {}),
        "trajectory": {
            "initial_velocity": trajectory.initial_velocity,
            "durations": trajectory.durations,
            "accelerations": trajectory.accelerations,
            "visit_steps": trajectory.visit_steps,
        },
    }


def nearest_field(name: str) -> str | None:
    """Return the field that the name misspells or is a word of, or None if any guess would be far-fetched."""
    name = name[:100].lower()
    if close := get_close_matches(name, _FIELDS, n=1, cutoff=0.75):
        return close[0]
    with_that_word = [field for field in _FIELDS if len(name) > 3 and name in field.split("_")]
    return with_that_word[0] if len(with_that_word) == 1 else None


def check_field_names(names: Iterable[str]) -> None:
    for name in names:
        if name not in _FIELDS:
            nearest = nearest_field(name)
            advice = f"did you mean '{nearest}'?" if nearest else f"the fields are {', '.join(_FIELDS)}"
            raise InputError(f"unknown field {reprlib.repr(name)}; {advice}")


def missing_fields(document: Mapping[str, Any]) -> list[str]:
    limits = ["max_speed", "max_thrust_acceleration"] if document.get("autopilot") is None else []
    return [name for name in ["targets", "start", *limits] if document.get(name) is None]


def problem_from(document: Mapping[str, Any]) -> Problem:
    """Return the problem of a document. A field that is null takes its default."""
    check_field_names(document)
    fields = {name: value for name, value in document.items() if value is not None}
    if missing := missing_fields(fields):
        raise InputError(f"the problem lacks {', '.join(missing)}")
    limits = {name: fields.pop(name) for name in _VEHICLE_FIELDS if name in fields}
    vehicle = preset_vehicle(fields["autopilot"], limits) if "autopilot" in fields else Vehicle(**limits)
    return Problem(**fields, vehicle=vehicle)


def plan_from(document: Mapping[str, Any]) -> Plan:
    """Return the plan of a document that has passed the verifier."""
    problem = problem_from(document["problem"])
    steps = document["trajectory"]
    detours = tuple(tuple(map(tuple, corners)) for corners in document.get("detours") or ())
    return Plan(
        problem=problem,
        method=document["method"],
        seed=document["seed"],
        sequence=tuple(document["sequence"]),
        trajectory=Trajectory(
            problem.start, steps["initial_velocity"], steps["durations"], steps["accelerations"], steps["visit_steps"]
        ),
        status=document["status"],
        reward_upper_bound=document["reward_upper_bound"],
        duration_lower_bound=document["duration_lower_bound"],
        cpu_seconds=document["cpu_seconds"],
        detours=detours or None,
    )
