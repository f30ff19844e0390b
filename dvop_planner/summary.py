"""A plan in a few lines of text."""

import re
import textwrap
from collections.abc import Mapping

import numpy as np

from dvop_lib.model.errors import SolverError
from dvop_lib.model.plan import Plan
from dvop_planner.demands import figures, hazards
from dvop_planner.route import route
from dvop_planner.words import printable, target_name

_MOST_LISTED = 100
_LINE_WIDTH = 100
_TITLE_WIDTH = 9
# No line breaks between a number and its unit, or between a flag and its value.
_UNBROKEN_SPACE = re.compile(r"(?<=\d) (?=[ms]\b)|(?<=--floor) |(?<=--ceiling) ")


def summary(plan: Plan) -> str:
    """Describe a plan: its reward, time and gap, its order with arrival times, what it skips and demands, any risk."""
    problem = plan.problem
    reasons = [problem.why_outside(target) for target in problem.targets]
    outside = {i: f" is {reason}" for i, reason in enumerate(reasons) if reason}
    skipped = sorted(set(range(len(problem.targets))) - set(plan.sequence) - set(outside))
    sections = [
        _section("Reward", [_reward(plan)]),
        _section("Time", [_time(plan)]),
        _section("Status", [f"{plan.status}, by {printable(plan.method)}{_gap(plan)}"]),
        _section("Order", _order(plan)),
        _section("Skipped", _wrapped(_target_list(plan, dict.fromkeys(skipped, "")))),
        _section("Outside", _wrapped(_target_list(plan, outside))),
        demands_text(plan),
    ]
    sections += [_section("Warning", _wrapped(hazard)) for hazard in hazards(plan)]
    return "\n".join(section for section in sections if section)


def demands_text(plan: Plan) -> str:
    """Return the summary's lines on tilt, rates and heights."""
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
    if plan.problem.budget is None:
        return f"{plan.duration:.3f} s"
    return f"{plan.duration:.3f} s of {plan.problem.budget:.10g} s"


def _gap(plan: Plan) -> str:
    if plan.gap is None:
        return ""
    gap = f"gap {max(100 * plan.gap, 0):.3g} %"
    if plan.reward_upper_bound is None:
        return f"; no flight in this order takes less than {plan.duration_lower_bound:.3f} s ({gap})"
    return f"; no flight within the budget collects more than {plan.reward_upper_bound:.10g} ({gap})"


def _order(plan: Plan) -> list[str]:
    if not plan.sequence:
        return _wrapped(f"empty: {_why_empty(plan)}")
    width = len(f"{plan.duration:.2f}")
    visits = zip(plan.sequence[:_MOST_LISTED], plan.trajectory.visit_times, strict=False)
    lines = [f"{time:{width}.2f} s  {target_name(plan.problem, target)}" for target, time in visits]
    if len(plan.sequence) > _MOST_LISTED:
        lines.append(f"and {len(plan.sequence) - _MOST_LISTED:,} more, which the plan file lists")
    return lines


def _target_list(plan: Plan, remarks: Mapping[int, str]) -> str:
    """List the targets, each followed by its remark. One with neither a name nor a remark is a bare index."""
    entries = []
    for target, remark in list(remarks.items())[:_MOST_LISTED]:
        if plan.problem.names or remark:
            entries.append(target_name(plan.problem, target) + remark)
        else:
            entries.append(str(target))
    separator = "; " if any("," in entry for entry in entries) else ", "
    text = separator.join(entries)
    if len(remarks) > _MOST_LISTED:
        text += f" and {len(remarks) - _MOST_LISTED:,} more"
    return text


def _why_empty(plan: Plan) -> str:
    problem = plan.problem
    if not any(problem.rewards):
        return "no target has a reward" if problem.targets else "there are no targets"
    worthwhile = [
        i for i, target in enumerate(problem.targets) if problem.rewards[i] and not problem.why_outside(target)
    ]
    if not worthwhile:
        return "every target with a reward is outside the envelope; see --floor and --ceiling"
    targets = np.array(problem.targets)[worthwhile]
    cruise_times = problem.vehicle.cruise_times
    there_and_back = cruise_times(targets - problem.start) + cruise_times(problem.end - targets)
    nearest = worthwhile[np.argmin(there_and_back)]
    name = target_name(problem, nearest)
    try:
        only_nearest = problem.replace(targets=[problem.targets[nearest]], rewards=None, names=None)
        needed = route(only_nearest).duration
    except SolverError:
        return f"no flight was found even through the nearest target ({name})"
    flight = f"a flight through the nearest target ({name}) takes {needed:.3f} s"
    if problem.budget is not None and needed > problem.budget:
        return f"{flight}, which is more than the budget"
    return f"{flight}, but the search did not find it; try another --method, or a longer --time-limit"
