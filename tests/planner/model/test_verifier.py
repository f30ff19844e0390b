import ast
import math
import sys
from pathlib import Path

import pytest

from dvop_lib.model import tolerances
from dvop_planner.model import constraint_verifier, verifier


def plan():
    """Four metres from rest to rest, at both limits and the budget, past a target halfway."""
    return {
        "problem": {
            "targets": [[2, 0, 0], [9, 9, 9]], "rewards": [5, 7], "start": [0, 0, 0], "end": [4, 0, 0], "budget": 2,
            "max_speed": 4, "max_thrust_acceleration": 5, "gravity": 3, "limits": "magnitude",
            "start_velocity": [0, 0, 0], "end_velocity": [0, 0, 0],
        },
        "sequence": [0], "reward": 5, "duration": 2, "status": "optimal",
        "reward_upper_bound": 5, "duration_lower_bound": 2,
        "trajectory": {
            "initial_velocity": [0, 0, 0], "durations": [1, 1], "accelerations": [[4, 0, 0], [-4, 0, 0]],
            "visit_steps": [1],
        },
    }  # fmt: skip


def test_the_papers_solvers_aim_at_the_verifiers_tolerances():
    assert (tolerances.SLACK, tolerances.MISS) == (verifier.SLACK, verifier.MISS)


def test_a_plan_at_its_limits_passes():
    assert verifier.find_faults(plan()) == []


@pytest.mark.parametrize(
    ("part", "field", "value", "fault"),
    [
        ("problem", "max_speed", 4 - 1e-7, "exceeds max_speed"),
        ("problem", "max_thrust_acceleration", 5 - 1e-7, "exceeds max_thrust_acceleration"),
        ("problem", "gravity", 3 + 1e-6, "exceeds max_thrust_acceleration"),
        ("problem", "budget", 2 - 1e-7, "exceeds budget"),
        ("problem", "targets", [[2, 2e-6, 0], [9, 9, 9]], "target 0 is missed"),
        ("problem", "end", [4, 0, 2e-6], "the end is missed"),
        ("problem", "start", [2e-6, 0, 0], "target 0 is missed"),
        ("problem", "start_velocity", [0, 2e-6, 0], "start_velocity is missed"),
        ("problem", "end_velocity", [2e-6, 0, 0], "end_velocity is missed"),
        ("trajectory", "visit_steps", [0], "target 0 is missed"),
        ("trajectory", "visit_steps", [3], "visit_steps"),
        ("trajectory", "visit_steps", [-2], "visit_steps"),
        ("trajectory", "visit_steps", [], "visit_steps"),
        ("trajectory", "durations", [1], "differ in length"),
        ("trajectory", "durations", [1, -1], "negative duration"),
        ("trajectory", "durations", [1, math.nan], "not finite"),
        ("trajectory", "initial_velocity", [0, 0], "three numbers"),
        (None, "sequence", [0, 0], "repeats"),
        (None, "sequence", [-2], "does not exist"),
        (None, "sequence", [1], "target 1 is missed"),
        (None, "reward", 12, "states reward"),
        (None, "reward", math.nan, "states reward"),
        (None, "duration", 1.9, "states duration"),
        (None, "reward_upper_bound", 4, "below the reward"),
        (None, "reward_upper_bound", 12, "status is optimal"),
        (None, "reward_upper_bound", None, "status is optimal"),
        (None, "duration_lower_bound", 2.1, "above the duration"),
    ],
)
def test_each_kind_of_tampering_is_found(part, field, value, fault):
    tampered = plan()
    tampered.get(part, tampered)[field] = value
    assert fault in "; ".join(verifier.find_faults(tampered))


@pytest.mark.parametrize("large", [1e10, 1e15])
@pytest.mark.parametrize(
    ("field", "change", "fault"),
    [("reward", 1, "states reward"), ("reward_upper_bound", 1, "is optimal"), ("reward_upper_bound", -1, "is below")],
)
def test_a_large_reward_hides_no_small_one(large, field, change, fault):
    tampered = plan() | {"reward": large, "reward_upper_bound": large}
    tampered["problem"]["rewards"] = [large, 1]
    assert verifier.find_faults(tampered) == []
    tampered[field] += change
    assert fault in "; ".join(verifier.find_faults(tampered))


@pytest.mark.parametrize("total", [0.1 + 0.2 + 0.3, 0.3 + 0.2 + 0.1])  # which differ in the last bit
def test_rewards_may_be_added_in_any_order(total):
    summed = plan() | {"sequence": [0, 1, 2], "reward": total, "reward_upper_bound": total}
    summed["problem"] |= {"targets": [[2, 0, 0]] * 3, "rewards": [0.1, 0.2, 0.3]}
    summed["trajectory"]["visit_steps"] = [1, 1, 1]
    assert verifier.find_faults(summed) == []


def test_per_axis_limits_bound_each_component():
    boxed = plan()
    boxed["problem"] |= {"limits": "per-axis", "max_thrust_acceleration": 4}
    assert verifier.find_faults(boxed) == []
    boxed["problem"]["max_thrust_acceleration"] = 3.9
    assert verifier.find_faults(boxed)


@pytest.mark.parametrize("module", [verifier, constraint_verifier])
def test_it_shares_no_code_with_the_solvers(module):
    nodes = list(ast.walk(ast.parse(Path(module.__file__).read_bytes())))
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    assert (
        imported
        and {name.partition(".")[0] for name in imported - {constraint_verifier.__name__}} <= sys.stdlib_module_names
    )


def test_rounding_in_doubles_hides_no_miss_and_makes_none():
    """Out by 2⁴⁰ m and back, with a drift of 2⁻¹⁶ m between that a double cannot hold beside it."""
    far = plan()
    far["problem"] |= {"max_speed": 2**21, "budget": None, "end": [0, 0, 0]}
    far |= {"sequence": [], "reward": 0, "status": "feasible", "duration": 2**22 + 2**-7}
    accelerations = [[a, 0, 0] for a in (1, -1, 1, -1, -1, 1)]
    far["trajectory"] |= {"durations": [2**20] * 2 + [2**-8] * 2 + [2**20] * 2, "accelerations": accelerations}
    far["trajectory"]["visit_steps"] = []
    assert verifier.find_faults(far) == ["the end is missed by 1.53e-05 m"]
    far["problem"]["end"] = [2**-16, 0, 0]
    assert verifier.find_faults(far) == []
