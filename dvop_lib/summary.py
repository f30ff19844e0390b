"""A plan in a few lines of text."""

import textwrap
from collections.abc import Iterator

import numpy as np

from dvop_lib.files.words import printable, target_name
from dvop_lib.model.errors import SolverError
from dvop_lib.model.plan import Plan
from dvop_lib.solve import route

_MOST_LISTED = 100
_NOTICEABLE_DIP = 0.01  # metres
_NOTICEABLE_INVERSION = 0.01  # seconds
_MARGIN = " " * 9


def summary(plan: Plan) -> str:
    """The reward, the time, the gap, the order with arrival times, the targets skipped, and any warning."""
    problem, count = plan.problem, len(plan.problem.targets)
    budget = "" if problem.budget is None else f" of {problem.budget:.10g} s"
    parts = {
        "Reward": [
            f"{plan.reward:.10g} of {problem.reward_of(range(count)):.10g}, "
            f"from {len(plan.sequence):,} of {count:,} targets"
        ],
        "Time": [f"{plan.duration:.3f} s{budget}"],
        "Status": [f"{plan.status}, by {printable(plan.method)}{_gap(plan)}"],
        "Order": list(_order(plan)) if plan.sequence else _wrapped(f"empty: {_why_empty(plan)}"),
        "Skipped": _wrapped(_skipped(plan)),
        "Tilt": _wrapped(_inversion(plan)),
        "Warning": _wrapped(_dip(plan)),
    }
    return "\n".join(title.ljust(len(_MARGIN)) + f"\n{_MARGIN}".join(lines) for title, lines in parts.items() if lines)


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, 100 - len(_MARGIN), break_on_hyphens=False)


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


def _skipped(plan: Plan) -> str:
    skipped = sorted(set(range(len(plan.problem.targets))) - set(plan.sequence))
    names = [target_name(plan.problem, i) if plan.problem.names else str(i) for i in skipped[:_MOST_LISTED]]
    more = len(skipped) - len(names)
    separator = "; " if any("," in name for name in names) else ", "
    return separator.join(names) + (f" and {more:,} more" if more else "")


def _why_empty(plan: Plan) -> str:
    problem = plan.problem
    if not (worthwhile := np.flatnonzero(problem.rewards)).size:
        return "no target has a reward" if problem.targets else "there are no targets"
    targets = np.array(problem.targets)[worthwhile]
    nearest = worthwhile[np.argmin(sum(problem.vehicle.norm(targets - end) for end in (problem.start, problem.end)))]
    name = target_name(problem, nearest)
    try:
        needed = route(problem.replace(targets=[problem.targets[nearest]], rewards=None, names=None)).duration
    except SolverError:
        return f"no flight was found even through the nearest target ({name})"
    flight = f"a flight through the nearest target ({name}) takes {needed:.3f} s"
    if problem.budget is not None and needed > problem.budget:
        return f"{flight}, which is more than the budget"
    return f"{flight}, but the search did not find it; try another --method, or a longer --time-limit"


def _inversion(plan: Plan) -> str:
    gravity, flight = plan.problem.vehicle.gravity, plan.trajectory
    falls = -np.reshape(flight.accelerations, (-1, 3))[:, 2]
    if not gravity or (seconds := np.dot(flight.durations, falls > gravity)) < _NOTICEABLE_INVERSION:
        return ""
    return (
        f"the thrust points downwards for {seconds:.2f} s, which is inverted flight. To keep it upward, fly the same "
        f"path at least {np.ceil(10 * np.sqrt(falls.max() / gravity)) / 10:.1f} times slower"
    )


def _dip(plan: Plan) -> str:
    flight = plan.trajectory
    edges = np.cumsum([0, *flight.durations])
    _, velocities, accelerations = flight.at(edges)
    climb, push = velocities[:, 2], accelerations[:, 2]
    turning = (climb < 0) & (push > 0)  # within a step, the lowest point is where the descent stops
    times = np.concatenate([edges, edges[turning] - climb[turning] / push[turning]]).clip(max=edges[-1])
    heights = flight.at(times)[0][:, 2]
    if (dip := plan.problem.waypoints(plan.sequence)[:, 2].min() - heights.min()) < _NOTICEABLE_DIP:
        return ""
    altitude = f" (altitude {origin.alt + heights.min():.2f} m)" if (origin := plan.problem.origin) else ""
    return (
        f"the flight dips {dip:.2f} m below its lowest given point, to z = {heights.min():.2f} m{altitude} "
        f"at {times[heights.argmin()]:.2f} s. The model knows no ground: check the clearance"
    )
