"""A plan in a few lines of text."""

import re
import textwrap
from collections.abc import Mapping

import numpy as np

from dvop_lib.model.errors import SolverError
from dvop_lib.model.plan import Plan
from dvop_lib.model.problem import Problem
from dvop_planner.demands import figures, hazards
from dvop_planner.route import route
from dvop_planner.track import time_spent
from dvop_planner.words import listed, printable, target_name

_MOST_LISTED = 100
_LINE_WIDTH = 100
_TITLE_WIDTH = 9
# No line breaks between a number and its unit, or between a flag and its value.
_UNBROKEN_SPACE = re.compile(r"(?<=\d) (?=[ms]\b)|(?<=--takeoff) |(?<=--floor) |(?<=--ceiling) ")


def summary(plan: Plan) -> str:
    """Describe a plan: its reward, time and gap, its order with arrival times, what it skips and demands, any risk."""
    from dvop_planner.jobs.reach import why_barred  # late, since it loads the compiler

    problem = plan.problem
    visited = set(plan.sequence)
    barred = {i: reason for i, reason in why_barred(problem).items() if i not in visited}
    skipped = sorted(set(range(len(problem.targets))) - visited - set(barred))
    sections = [
        _section("Reward", [_reward(plan)]),
        _section("Time", _wrapped(_time(plan))),
        _section("Status", _wrapped(f"{plan.status}, by {printable(plan.method)}{_gap(plan)}")),
        _section("Order", _order(plan) or _wrapped(f"empty: {_why_empty(problem, barred)}")),
        _section("Skipped", _wrapped(_target_list(problem, dict.fromkeys(skipped, "")))),
        *_barred_sections(problem, barred),
        demands_text(plan),
    ]
    sections += [_section("Warning", _wrapped(hazard)) for hazard in hazards(plan)]
    return "\n".join(section for section in sections if section)


def demands_text(plan: Plan) -> str:
    """Return the summary's lines on tilt, rates, heights and the track."""
    return "\n".join(_section(title, _wrapped(text)) for title, text in figures(plan).items())


def _section(title: str, lines: list[str]) -> str:
    """Put the title in the margin beside the lines. A section with no lines is empty."""
    if not lines:
        return ""
    line_break = "\n" + " " * _TITLE_WIDTH
    return title.ljust(_TITLE_WIDTH) + line_break.join(lines)


def _wrapped(text: str) -> list[str]:
    protected = _UNBROKEN_SPACE.sub("\0", text)
    lines = textwrap.wrap(protected, _LINE_WIDTH - _TITLE_WIDTH, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def _reward(plan: Plan) -> str:
    count = len(plan.problem.targets)
    available = plan.problem.reward_of(range(count))
    return f"{plan.reward:.10g} of {available:.10g}, from {len(plan.sequence):,} of {count:,} targets"


def _time(plan: Plan) -> str:
    budget = plan.problem.budget
    of_budget = "" if budget is None else f" of {budget:.10g} s"
    flying, holding, vertical = time_spent(plan)
    parts = f"{flying:.1f} s flying, {holding:.1f} s holding, {vertical:.1f} s in take-off and landing"
    return f"{plan.duration:.3f} s{of_budget}: {parts}"


def _gap(plan: Plan) -> str:
    if plan.gap is None:
        return ""
    if plan.reward_upper_bound is None:
        bound = f"no flight in this order takes less than {plan.duration_lower_bound:.3f} s"
    else:
        bound = f"no flight within the budget collects more than {plan.reward_upper_bound:.10g}"
    text = f"; {bound} (gap {max(100 * plan.gap, 0):.3g} %)"
    ignored = [name for name in plan.problem.job if name in ("keep_out", "keep_in", "max_deviation")]
    if ignored and plan.gap > 0:
        text += f". That bound ignores the time lost to {listed(ignored)}, so the true gap may be smaller"
    return text


def _order(plan: Plan) -> list[str]:
    width = len(f"{plan.duration:.2f}")
    visits = zip(plan.sequence[:_MOST_LISTED], plan.trajectory.visit_times, strict=False)
    lines = [f"{time:{width}.2f} s  {_marked_name(plan.problem, target)}" for target, time in visits]
    if len(plan.sequence) > _MOST_LISTED:
        lines.append(f"and {len(plan.sequence) - _MOST_LISTED:,} more, which the plan file lists")
    return lines


def _marked_name(problem: Problem, target: int) -> str:
    marks = []
    if problem.required and problem.required[target]:
        marks.append("required")
    if problem.holds and problem.holds[target]:
        marks.append(f"hold {problem.holds[target]:.10g} s")
    name = target_name(problem, target)
    return f"{name} ({', '.join(marks)})" if marks else name


def _barred_sections(problem: Problem, barred: Mapping[int, str]) -> list[str]:
    """List the targets that are outside the envelope, and then those that something else bars."""
    remarks: dict[str, dict[int, str]] = {"Outside": {}, "Barred": {}}
    for target, reason in barred.items():
        title = "Outside" if problem.why_outside(problem.targets[target]) else "Barred"
        remarks[title][target] = f" is {reason}"
    return [_section(title, _wrapped(_target_list(problem, remarks[title]))) for title in remarks]


def _target_list(problem: Problem, remarks: Mapping[int, str]) -> str:
    """List the targets, each followed by its remark. One with neither a name nor a remark is a bare index."""
    entries = []
    for target, remark in list(remarks.items())[:_MOST_LISTED]:
        if problem.names or remark:
            entries.append(target_name(problem, target) + remark)
        else:
            entries.append(str(target))
    separator = "; " if any("," in entry for entry in entries) else ", "
    text = separator.join(entries)
    if len(remarks) > _MOST_LISTED:
        text += f" and {len(remarks) - _MOST_LISTED:,} more"
    return text


def _why_empty(problem: Problem, barred: Mapping[int, str]) -> str:
    rewarding = [i for i, reward in enumerate(problem.rewards) if reward]
    if not rewarding:
        return "no target has a reward" if problem.targets else "there are no targets"
    if all(problem.why_outside(problem.targets[i]) for i in rewarding):
        return "every target with a reward is outside the envelope; see --floor and --ceiling"
    worthwhile = [i for i in rewarding if i not in barred]
    if not worthwhile:
        return "every target with a reward is barred, for the reasons below"

    targets = np.array(problem.targets)
    holds = problem.holds or [0.0] * len(targets)
    cruise_times = problem.vehicle.cruise_times
    least_times = cruise_times(targets - problem.start) + holds + cruise_times(problem.end - targets)
    nearest = min(worthwhile, key=lambda i: least_times[i])
    name = target_name(problem, nearest)
    try:
        alone = problem.replace(targets=[targets[nearest]], holds=[holds[nearest]], rewards=None, names=None)
        needed = route(alone).duration
    except SolverError:
        return f"no flight was found even through the nearest target ({name})"
    flight = f"a flight through the nearest target ({name}) takes {needed:.3f} s"
    if extras := ["the hold"] * bool(holds[nearest]) + ["take-off", "landing"] * problem.takeoff:
        flight += f" with {listed(extras)}"
    if problem.budget is not None and needed > problem.budget:
        return f"{flight}, which is more than the budget"
    return f"{flight}, but the search did not find it; try another --method, or a longer --time-limit"
