"""A plan in a few lines of text."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from dvop_lib.model.errors import SolverError
from dvop_lib.model.plan import Plan
from dvop_planner.demands import figures, hazards
from dvop_planner.route import route
from dvop_planner.words import printable, target_name

_MOST_LISTED = 100
_MARGIN = " " * 9
_UNBROKEN_SPACE = re.compile(r"(?<=\d) (?=[ms]\b)|(?<=--floor) |(?<=--ceiling) ")


def summary(plan: Plan) -> str:
    """The reward, the time, the gap, the order with arrival times, the targets skipped, the demands, any warning."""
    problem, count = plan.problem, len(plan.problem.targets)
    budget = "" if problem.budget is None else f" of {problem.budget:.10g} s"
    outside = {i: reason for i, target in enumerate(problem.targets) if (reason := problem.why_outside(target))}
    skipped = sorted(set(range(count)) - set(plan.sequence) - set(outside))
    parts = {
        "Reward": [
            f"{plan.reward:.10g} of {problem.reward_of(range(count)):.10g}, "
            f"from {len(plan.sequence):,} of {count:,} targets"
        ],
        "Time": [f"{plan.duration:.3f} s{budget}"],
        "Status": [f"{plan.status}, by {printable(plan.method)}{_gap(plan)}"],
        "Order": list(_order(plan)) if plan.sequence else _wrapped(f"empty: {_why_empty(plan)}"),
        "Skipped": _wrapped(_listed(plan, dict.fromkeys(skipped, ""))),
        "Outside": _wrapped(_listed(plan, {i: f" is {reason}" for i, reason in outside.items()})),
    }
    warnings = (("Warning", _wrapped(hazard)) for hazard in hazards(plan))
    return "\n".join(filter(None, [_titled(parts.items()), demands_text(plan), _titled(warnings)]))


def demands_text(plan: Plan) -> str:
    """The summary's lines on tilt, rates and heights."""
    return _titled((title, _wrapped(text)) for title, text in figures(plan).items())


def _titled(parts: Iterable[tuple[str, list[str]]]) -> str:
    return "\n".join(title.ljust(len(_MARGIN)) + f"\n{_MARGIN}".join(lines) for title, lines in parts if lines)


def _wrapped(text: str) -> list[str]:
    lines = textwrap.wrap(_UNBROKEN_SPACE.sub("\0", text), 100 - len(_MARGIN), break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def _gap(plan: Plan) -> str:
    if plan.gap is None:
        return ""
    gap = f"gap {max(100 * plan.gap, 0):.3g} %"
    if plan.reward_upper_bound is None:
        return f"; no flight in this order takes less than {plan.duration_lower_bound:.3f} s ({gap})"
    return f"; no flight within the budget collects more than {plan.reward_upper_bound:.10g} ({gap})"


def _order(plan: Plan) -> Iterator[str]:
    width = len(f"{plan.duration:.2f}")
    for target, time in zip(plan.sequence[:_MOST_LISTED], plan.trajectory.visit_times, strict=False):
        yield f"{time:{width}.2f} s  {target_name(plan.problem, target)}"
    if (more := len(plan.sequence) - _MOST_LISTED) > 0:
        yield f"and {more:,} more, which the plan file lists"


def _listed(plan: Plan, remarks: Mapping[int, str]) -> str:
    problem, shown = plan.problem, list(remarks.items())[:_MOST_LISTED]
    names = [target_name(problem, i) + remark if problem.names or remark else str(i) for i, remark in shown]
    more = len(remarks) - len(names)
    separator = "; " if any("," in name for name in names) else ", "
    return separator.join(names) + (f" and {more:,} more" if more else "")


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
    nearest = worthwhile[np.argmin(cruise_times(targets - problem.start) + cruise_times(problem.end - targets))]
    name = target_name(problem, nearest)
    try:
        needed = route(problem.replace(targets=[problem.targets[nearest]], rewards=None, names=None)).duration
    except SolverError:
        return f"no flight was found even through the nearest target ({name})"
    flight = f"a flight through the nearest target ({name}) takes {needed:.3f} s"
    if problem.budget is not None and needed > problem.budget:
        return f"{flight}, which is more than the budget"
    return f"{flight}, but the search did not find it; try another --method, or a longer --time-limit"
