"""A plan, or the sorties of a problem, in a few lines of text."""

import itertools
import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from dvop_planner.model.columns import COLUMNS, CONSTRAINT_COLUMNS
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import Problem
from dvop_planner.model.text import UNIT_SYMBOLS, counted, listed, printable, target_name
from dvop_planner.reports.empty_plans import why_empty
from dvop_planner.reports.ground_track import time_spent, vertical_phases
from dvop_planner.reports.missions import mission_line
from dvop_planner.reports.numbers import rounded, seconds
from dvop_planner.reports.sorties import checked_sorties
from dvop_planner.reports.warnings import figures, hazards

_MOST_LISTED = 100
_MOST_FLOWN = 100  # targets, each alone, to tell whether it is out of reach
_NOTICEABLE_HOLDING = 0.5  # seconds; a mere stop has a hold of a millisecond
_LEAST_GAP = 0.001  # per cent
_LINE_WIDTH = 100
_TITLE_WIDTH = 9
# No line breaks between a number and its unit, or between a take-off and the floor that goes with it.
_UNBROKEN_SPACE = re.compile(r"(?<=\d) (?=[ms]\b)|(?<=`takeoff=True`) ")


def summary(plan: Plan | Iterable[Plan], *, time_limit: float | None = None) -> str:
    """Describe a plan: its reward, time and gap, its order with arrival times, what it skips and demands, any risk.

    The plans of `solve_sorties` are described together, with a line for each sortie. Give the `time_limit`
    of the search, if it had one, so that an empty plan can be put down to it.
    """
    sections = _one_plan(plan, time_limit) if isinstance(plan, Plan) else _sorties(checked_sorties(plan))
    return "\n".join(section for section in sections if section)


def demands_text(*plans: Plan) -> str:
    """Return the summary's lines on tilt, rates, heights and the track."""
    return "\n".join(_section(title, _wrapped(text)) for title, text in figures(*plans).items())


def _one_plan(plan: Plan, time_limit: float | None) -> list[str]:
    from dvop_planner.constraints.reach import why_barred  # late, since it loads the compiler

    problem = plan.problem
    left_over = _left_over([plan])
    barred = why_barred(problem) if left_over else {}
    skipped = [target for target in left_over if target not in barred]
    if plan.method == "replan":  # the targets that were visited before have lost their rewards
        skipped = [target for target in skipped if problem.rewards[target]]
    return [
        _section("Reward", [_reward([plan])]),
        _section("Time", _wrapped(_time([plan]))),
        _section("Mission", _wrapped(mission_line([plan]))),
        _section("Status", _wrapped(f"{_status(plan)} {_gap(plan)}")),
        _section("Order", _order(plan) or _wrapped(f"No target is visited: {why_empty(plan, barred, time_limit)}.")),
        _section("Skipped", _wrapped(_target_list(problem, dict.fromkeys(skipped, "")))),
        *_barred_sections(problem, left_over, barred),
        demands_text(plan),
        *(_section("Warning", _wrapped(_sentence(hazard))) for hazard in hazards(plan)),
    ]


def _sorties(plans: Sequence[Plan]) -> list[str]:
    problem = plans[0].problem
    left_over = _left_over(plans)
    barred = _why_out_of_reach(problem, left_over)
    skipped = [target for target in left_over if target not in barred]
    by_cause = {
        f"For lack of time in {counted(len(plans), 'flight')}": {i: "" for i in skipped if problem.rewards[i]},
        "For having no reward": {i: "" for i in skipped if not problem.rewards[i]},
    }
    causes = [f"{cause}: {_target_list(problem, targets)}" for cause, targets in by_cause.items() if targets]

    warnings = [f"in flight {number}, {hazard}" for number, plan in enumerate(plans, 1) for hazard in hazards(plan)]
    if len(plans) > 1:
        warnings.append("the flights are not kept apart in time or space, so fly them one after another")
    return [
        _section("Reward", [_reward(plans)]),
        _section("Time", _wrapped(_time(plans))),
        _section("Mission", _wrapped(mission_line(plans))),
        _section("Status", [f"The flights are feasible, and were found by {printable(plans[0].method)}."]),
        _section("Flights", _sortie_lines(plans)),
        *(_section("Skipped", _wrapped(cause)) for cause in causes),
        *_barred_sections(problem, left_over, barred),
        demands_text(*plans),
        *(_section("Warning", _wrapped(_sentence(warning))) for warning in warnings),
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


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _left_over(plans: Sequence[Plan]) -> list[int]:
    visited = {target for plan in plans for target in plan.sequence}
    return [target for target in range(len(plans[0].problem.targets)) if target not in visited]


def _why_out_of_reach(problem: Problem, left_over: list[int]) -> dict[int, str]:
    """Ask only about the targets that are left over, and fly only the farthest of those in doubt."""
    from dvop_planner.preprocessing.candidates import why_out_of_reach  # late, since it loads the compiler

    rest = problem.with_targets(left_over, rewards=None, required=None)
    flown = itertools.count()
    reasons = why_out_of_reach(rest, stop=lambda: next(flown) >= _MOST_FLOWN)
    return {left_over[i]: reason for i, reason in reasons.items()}


def _reward(plans: Sequence[Plan]) -> str:
    problem = plans[0].problem
    visited = [target for plan in plans for target in plan.sequence]
    count = len(problem.targets)
    available = problem.reward_of(range(count))
    return f"{problem.reward_of(visited):.10g} of {available:.10g}, from {len(visited):,} of {count:,} targets"


def _time(plans: Sequence[Plan]) -> str:
    text = seconds(math.fsum(plan.duration for plan in plans))
    if (budget := plans[0].problem.budget) is not None:
        batteries = f"{len(plans)} × " if len(plans) > 1 else ""
        text += f" of {batteries}{seconds(budget)}"
    _, holding, vertical = np.sum([time_spent(plan) for plan in plans], axis=0)
    parts = [f"{seconds(holding)} of holding"] if holding >= _NOTICEABLE_HOLDING else []
    if phases := vertical_phases(plans[0]):
        parts.append(f"{seconds(vertical)} for the {listed(phases)}")
    return f"{text}, including {listed(parts)}" if parts else text


def _status(plan: Plan) -> str:
    return f"The plan is {printable(plan.status)}, and was found by {printable(plan.method)}."


def _gap(plan: Plan) -> str:
    if plan.gap is None:
        return ""
    if plan.reward_upper_bound is None:
        text = f"No flight in this order takes less than {seconds(plan.duration_lower_bound or 0, math.floor)}"
    else:
        text = f"No flight within the budget collects more than {plan.reward_upper_bound:.10g}"
    if plan.gap <= 0:
        return f"{text}."
    text += f", which leaves a gap of {rounded(max(100 * plan.gap, _LEAST_GAP), math.ceil)} %."
    ignored = ["the zones"] if plan.problem.polygons else []
    if plan.problem.max_deviation is not None:
        ignored.append("`max_deviation`")
    if ignored:
        text += f" That bound ignores the time lost to {listed(ignored)}, so the true gap may be smaller."
    return text


def _order(plan: Plan) -> list[str]:
    width = len(f"{plan.duration:.1f}")
    visits = zip(plan.sequence[:_MOST_LISTED], plan.trajectory.visit_times, strict=False)
    lines = [f"{time:{width}.1f} s  {_marked_name(plan.problem, target)}" for target, time in visits]
    if len(plan.sequence) > _MOST_LISTED:
        lines.append(f"and {len(plan.sequence) - _MOST_LISTED:,} more, which the plan file lists")
    return lines


def _sortie_lines(plans: Sequence[Plan]) -> list[str]:
    """Give each sortie one line, which names its targets in order for as long as they fit."""
    number_width = len(str(len(plans)))
    time_width = max(len(f"{plan.duration:.1f}") for plan in plans)
    lines = []
    for number, plan in enumerate(plans, 1):
        line = f"{number:{number_width}}: {plan.duration:{time_width}.1f} s, "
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
