"""A plan, or the sorties of a problem, in a few lines of text."""

import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from dvop_lib.model.errors import SolverError
from dvop_planner.model.columns import COLUMNS, CONSTRAINT_COLUMNS
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import Problem
from dvop_planner.model.text import UNIT_SYMBOLS, counted, listed, printable, target_name
from dvop_planner.planning.route import route
from dvop_planner.reports.ground_track import time_spent
from dvop_planner.reports.sorties import checked_sorties
from dvop_planner.reports.warnings import figures, hazards

_MOST_LISTED = 100
_LINE_WIDTH = 100
_TITLE_WIDTH = 9
# No line breaks between a number and its unit, or between a take-off and the floor that goes with it.
_UNBROKEN_SPACE = re.compile(r"(?<=\d) (?=[ms]\b)|(?<=`takeoff=True`) ")


def summary(plan: Plan | Iterable[Plan]) -> str:
    """Describe a plan: its reward, time and gap, its order with arrival times, what it skips and demands, any risk.

    The plans of `solve_sorties` are described together, with a line for each sortie.
    """
    sections = _one_plan(plan) if isinstance(plan, Plan) else _sorties(checked_sorties(plan))
    return "\n".join(section for section in sections if section)


def demands_text(*plans: Plan) -> str:
    """Return the summary's lines on tilt, rates, heights and the track."""
    return "\n".join(_section(title, _wrapped(text)) for title, text in figures(*plans).items())


def _one_plan(plan: Plan) -> list[str]:
    from dvop_planner.constraints.reach import why_barred  # late, since it loads the compiler

    problem = plan.problem
    left_over = _left_over([plan])
    barred = why_barred(problem) if left_over else {}
    skipped = [target for target in left_over if target not in barred]
    return [
        _section("Reward", [_reward([plan])]),
        _section("Time", _wrapped(_time([plan]))),
        _section("Status", _wrapped(f"{plan.status}, by {printable(plan.method)}{_gap(plan)}")),
        _section("Order", _order(plan) or _wrapped(f"empty: {_why_empty(problem, barred)}")),
        _section("Skipped", _wrapped(_target_list(problem, dict.fromkeys(skipped, "")))),
        *_barred_sections(problem, left_over, barred),
        demands_text(plan),
        *(_section("Warning", _wrapped(hazard)) for hazard in hazards(plan)),
    ]


def _sorties(plans: Sequence[Plan]) -> list[str]:
    problem = plans[0].problem
    left_over = _left_over(plans)
    barred = _why_out_of_reach(problem, left_over)
    skipped = [target for target in left_over if target not in barred]
    by_cause = {
        f"for lack of time in {counted(len(plans), 'flight')}": {i: "" for i in skipped if problem.rewards[i]},
        "for having no reward": {i: "" for i in skipped if not problem.rewards[i]},
    }
    causes = [f"{cause}: {_target_list(problem, targets)}" for cause, targets in by_cause.items() if targets]

    warnings = [f"in flight {number}, {hazard}" for number, plan in enumerate(plans, 1) for hazard in hazards(plan)]
    if len(plans) > 1:
        warnings.append("the flights are not kept apart in time or space, so fly them one after another")
    return [
        _section("Reward", [_reward(plans)]),
        _section("Time", _wrapped(_time(plans))),
        _section("Status", [f"feasible, by {printable(plans[0].method)}"]),
        _section("Flights", _sortie_lines(plans)),
        *(_section("Skipped", _wrapped(cause)) for cause in causes),
        *_barred_sections(problem, left_over, barred),
        demands_text(*plans),
        *(_section("Warning", _wrapped(warning)) for warning in warnings),
    ]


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


def _left_over(plans: Sequence[Plan]) -> list[int]:
    visited = {target for plan in plans for target in plan.sequence}
    return [target for target in range(len(plans[0].problem.targets)) if target not in visited]


def _why_out_of_reach(problem: Problem, left_over: list[int]) -> dict[int, str]:
    """Ask only about the targets that are left over, since each takes a trajectory to answer."""
    from dvop_planner.preprocessing.candidates import why_out_of_reach  # late, since it loads the compiler

    rest = problem.with_targets(left_over, rewards=None, required=None)
    return {left_over[i]: reason for i, reason in why_out_of_reach(rest).items()}


def _reward(plans: Sequence[Plan]) -> str:
    problem = plans[0].problem
    visited = [target for plan in plans for target in plan.sequence]
    count = len(problem.targets)
    available = problem.reward_of(range(count))
    return f"{problem.reward_of(visited):.10g} of {available:.10g}, from {len(visited):,} of {count:,} targets"


def _time(plans: Sequence[Plan]) -> str:
    total = f"{math.fsum(plan.duration for plan in plans):.3f} s"
    if (budget := plans[0].problem.budget) is not None:
        batteries = f"{len(plans)} × " if len(plans) > 1 else ""
        total += f" of {batteries}{budget:.10g} s"
    flying, holding, vertical = np.sum([time_spent(plan) for plan in plans], axis=0)
    return f"{total}: {flying:.1f} s flying, {holding:.1f} s holding, {vertical:.1f} s in take-off and landing"


def _gap(plan: Plan) -> str:
    if plan.gap is None:
        return ""
    if plan.reward_upper_bound is None:
        bound = f"no flight in this order takes less than {plan.duration_lower_bound:.3f} s"
    else:
        bound = f"no flight within the budget collects more than {plan.reward_upper_bound:.10g}"
    text = f"; {bound} (gap {max(100 * plan.gap, 0):.3g} %)"
    ignored = [name for name in plan.problem.constraints if name in ("keep_out", "keep_in", "max_deviation")]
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


def _sortie_lines(plans: Sequence[Plan]) -> list[str]:
    """Give each sortie one line, which names its targets in order for as long as they fit."""
    number_width = len(str(len(plans)))
    time_width = max(len(f"{plan.duration:.2f}") for plan in plans)
    lines = []
    for number, plan in enumerate(plans, 1):
        line = f"{number:{number_width}}: {plan.duration:{time_width}.2f} s, "
        line += f"reward {plan.reward:.10g} from {counted(len(plan.sequence), 'target')}"
        for count in range(min(len(plan.sequence), _MOST_LISTED), 0, -1):
            names = _target_list(plan.problem, dict.fromkeys(plan.sequence, ""), most=count)
            if len(f"{line}: {names}") <= _LINE_WIDTH - _TITLE_WIDTH:
                line += f": {names}"
                break
        lines.append(line)
    return lines


def _marked_name(problem: Problem, target: int) -> str:
    """Return the target's name with its constraints, as in "Mast (required, hold 5 s)"."""
    switches = []
    amounts = []
    for field in CONSTRAINT_COLUMNS:
        column = COLUMNS[field]
        entries = getattr(problem, field)
        if entries is None or entries[target] == column.default:
            continue
        if column.quantity == "boolean":
            switches.append(column.role)
        else:
            amounts.append(f"{column.role} {entries[target]:.10g} {UNIT_SYMBOLS.get(column.quantity, '')}".rstrip())
    marks = switches + amounts
    name = target_name(problem, target)
    return f"{name} ({', '.join(marks)})" if marks else name


def _barred_sections(problem: Problem, left_over: list[int], barred: Mapping[int, str]) -> list[str]:
    """List the targets that are outside the envelope, and then those that something else bars."""
    remarks: dict[str, dict[int, str]] = {"Outside": {}, "Barred": {}}
    for target in left_over:
        if target in barred:
            title = "Outside" if problem.why_outside(problem.targets[target]) else "Barred"
            remarks[title][target] = f" is {barred[target]}"
    return [_section(title, _wrapped(_target_list(problem, remarks[title]))) for title in remarks]


def _target_list(problem: Problem, remarks: Mapping[int, str], most: int = _MOST_LISTED) -> str:
    """List the targets, each followed by its remark. One with neither a name nor a remark is a bare index."""
    entries = []
    for target, remark in list(remarks.items())[:most]:
        if problem.names or remark:
            entries.append(target_name(problem, target) + remark)
        else:
            entries.append(str(target))
    separator = "; " if any("," in entry for entry in entries) else ", "
    text = separator.join(entries)
    if len(remarks) > most:
        text += f" and {len(remarks) - most:,} more"
    return text


def _why_empty(problem: Problem, barred: Mapping[int, str]) -> str:
    rewarding = [i for i, reward in enumerate(problem.rewards) if reward]
    if not rewarding:
        return "no target has a reward" if problem.targets else "there are no targets"
    if all(problem.why_outside(problem.targets[i]) for i in rewarding):
        return "every target with a reward is outside the envelope; see `floor` and `ceiling`"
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
        needed = route(problem.with_targets([nearest])).duration
    except SolverError:
        return f"no flight was found even through the nearest target ({name})"
    flight = f"a flight through the nearest target ({name}) takes {needed:.3f} s"
    extras = ["the hold"] if holds[nearest] else []
    if problem.takeoff:
        extras += ["take-off", "landing"]
    if extras:
        flight += f" with {listed(extras)}"
    if problem.budget is not None and needed > problem.budget:
        return f"{flight}, which is more than the budget"
    return f"{flight}, but the search did not find it; try another `method`, or a longer `time_limit`"
