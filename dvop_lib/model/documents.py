"""Problems and plans as the JSON documents of docs/formats.md."""

from typing import Any

from dvop_lib.model.plan import Plan
from dvop_lib.model.problem import Problem

FORMAT_VERSION = 1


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
