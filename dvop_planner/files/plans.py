"""Write, read and verify plan files."""

import reprlib
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.files import json_text, stations
from dvop_planner.files.decoding import decode, read_bytes
from dvop_planner.files.disk import FilePath, naming_in_errors, write_text
from dvop_planner.model.documents import plan_document, plan_from, problem_document, problem_from
from dvop_planner.model.plan import Plan
from dvop_planner.model.text import warn
from dvop_planner.model.verifier import find_faults

MAX_MEGABYTES = 60  # room for a route through the most targets that a problem may have

_BOUNDS = ("reward_upper_bound", "duration_lower_bound")
_NO_BOUND = "flyable, and claims no bound to confirm"
_SHAPE = {
    "problem": dict,
    "trajectory": {
        "initial_velocity": [float],
        "durations": [float],
        "accelerations": [[float]],
        "visit_steps": [int],
    },
    "sequence": [int],
    "reward": float,
    "duration": float,
}
_OPTIONAL = {  # shape, default
    "method": (str, "unknown"),
    "seed": (int, None),
    "status": (str, "feasible"),
    "reward_upper_bound": (float, None),
    "duration_lower_bound": (float, None),
    "cpu_seconds": (float, 0.0),
    "detours": ([[[float]]], None),
}
_KINDS = {dict: "an object", list: "a list", float: "a number", int: "a whole number", str: "text"}


def write_plan(plan: Plan, path: FilePath) -> None:
    """Write a plan as JSON. The file holds its problem too."""
    write_text(path, json_text.render(plan_document(plan)) + "\n")


def read_plan(path: FilePath) -> Plan:
    """Read a plan file. One that fails verification is an `InputError`."""
    document = _read_document(path)
    if faults := list(_faults(document)):
        raise InputError(f"{path}: {refusal(faults)}")
    return plan_from(document)


def verify(plan: Plan | FilePath, *, proof: bool = False) -> list[str]:
    """Return the reasons why a plan, or a plan file, cannot be flown as it claims. The list is empty if it can.

    With `proof`, a bound that the independent checker does not confirm is a fault too.
    """
    faults, finding = examine(plan, proof)
    if finding == _NO_BOUND:
        warn(f"the plan is {finding}")
    return faults


def examine(plan: Plan | FilePath, proof: bool) -> tuple[list[str], str]:
    """Return the faults, and a phrase that says what has been shown if there are none."""
    document = plan_document(plan) if isinstance(plan, Plan) else _read_document(plan)
    faults = list(_faults(document))
    if faults or not proof:
        return faults, "flyable"
    bounds = [f"{name} {document[name]:.10g}" for name in _BOUNDS if document[name] is not None]
    if not bounds:
        return [], _NO_BOUND
    from dvop_planner.proof.confirm import proof_faults  # late, since it loads the compiler

    with nullcontext() if isinstance(plan, Plan) else naming_in_errors(plan):
        return proof_faults(plan_from(document)), f"flyable; {' and '.join(bounds)} confirmed"


def refusal(faults: list[str]) -> str:
    more = f" (and {len(faults) - 1:,} more; see dvop verify)" if len(faults) > 1 else ""
    return f"the plan fails verification: {faults[0]}{more}"


def _read_document(path: FilePath) -> dict[str, Any]:
    """Return a document with every field, each of the right type. Its values may still be wrong."""
    with naming_in_errors(path):
        text = decode(read_bytes(path, MAX_MEGABYTES))
        if stations.has_waypoint_header(text) or stations.has_qgc_file_type(document := json_text.parse(text)):
            raise InputError("this is a ground station's mission; dvop route or dvop solve makes a plan of it")
        document = json_text.without_version(document)
        if "targets" in document:
            raise InputError("this is a problem, not a plan; dvop solve makes a plan of it")
        _check_shape("", document, _SHAPE)
        for name, (shape, default) in _OPTIONAL.items():
            if document.get(name) is None:
                document[name] = default
            else:
                _check_shape(name, document[name], shape)
        return document


def _check_shape(name: str, value: Any, shape: Any) -> None:
    kind = shape if isinstance(shape, type) else type(shape)
    accepted_types = (int, float) if kind is float else (kind,)
    if type(value) not in accepted_types:
        raise InputError(f"not a plan: {name} must be {_KINDS[kind]}, not {reprlib.repr(value)}")
    if isinstance(shape, list):
        for i, entry in enumerate(value):
            _check_shape(f"{name}[{i}]", entry, shape[0])
    elif isinstance(shape, dict):
        for field, inner in shape.items():
            place = f"{name}.{field}".lstrip(".")
            if field not in value:
                raise InputError(f"not a plan: {place} is missing")
            _check_shape(place, value[field], inner)


def _faults(document: dict[str, Any]) -> Iterator[str]:
    try:
        problem = problem_document(problem_from(document["problem"]))
        for name in "duration", "reward_upper_bound", "duration_lower_bound", "cpu_seconds":
            values.number(name, document[name] or 0, largest=1e200)
    except InputError as error:
        yield str(error)
        return
    if document["status"] not in ("feasible", "optimal"):
        yield f"status must be 'feasible' or 'optimal', not {reprlib.repr(document['status'])}"
    yield from find_faults(document | {"problem": problem})
