"""What the pilot should know of a plan that is flown as a mission: above all, how long it may take."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from dvop_planner.mission.estimate import mission_seconds
from dvop_planner.mission.waypoints import Mission, mission_of
from dvop_planner.model.autopilots import MISSION_RULES, autopilot_of
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import Problem, Zone
from dvop_planner.model.text import listed
from dvop_planner.model.vehicle import Vehicle
from dvop_planner.reports.numbers import seconds


def possible_autopilots(vehicle: Vehicle) -> list[str]:
    """Return the autopilot whose preset the vehicle has, or else all that fly missions."""
    name = autopilot_of(vehicle)
    return [name] if name and name in MISSION_RULES else list(MISSION_RULES)


def distinct_zones(problem: Problem) -> list[Zone]:
    """Return each drawn zone once, though it may bound several of the problem's polygons."""
    return list({replace(zone, kept_as=""): zone for zone in problem.drawn_zones}.values())


def estimate_text(mission: Mission, vehicle: Vehicle) -> str:
    """Return a phrase such as "an estimated 444 s on PX4"."""
    times = [_on(name, mission_seconds(mission, vehicle, name)) for name in possible_autopilots(vehicle)]
    return f"an estimated {listed(times, conjunction='or')}"


def mission_line(plans: Sequence[Plan]) -> str:
    """Return the summary's sentences on the longest mission. There are none without the preset of an autopilot."""
    problem = plans[0].problem
    name = autopilot_of(problem.vehicle)
    if name is None or name not in MISSION_RULES:
        return ""
    longest = max(mission_seconds(mission_of(plan), problem.vehicle, name) for plan in plans)
    subject = "the longest flight" if len(plans) > 1 else "it"
    text = f"Exported as waypoints, {subject} takes an estimated {_on(name, longest)}"
    if problem.budget is None:
        return f"{text}."
    if longest <= problem.budget:
        return f"{text}, which fits the budget."
    can_plan_again = mission_of(plans[0]).takes_off
    return f"{text}, which exceeds the budget." + (" Plan for that with `as_waypoints=True`." if can_plan_again else "")


def mission_warnings(plan: Plan, mission: Mission) -> Iterator[str]:
    """Yield where the mission differs from its plan."""
    problem = plan.problem
    yield from mission.remarks
    yield (
        "a mission carries only the order, the holds and the top speed: the autopilot plans its own motion and cuts "
        "corners, so the envelope and the clearance no longer hold. It has no camera command or other action, even "
        f"if the file of targets had. Its time, {estimate_text(mission, problem.vehicle)}, allows for a stop at every "
        "waypoint in calm air; no autopilot has flown it"
    )
    times = {name: mission_seconds(mission, problem.vehicle, name) for name in possible_autopilots(problem.vehicle)}
    budget = problem.budget or math.inf
    if too_long := [_on(name, time) for name, time in times.items() if time > budget]:
        advice = "plan again with `as_waypoints=True`" + (" and `autopilot`" if len(times) > 1 else "")
        yield (
            f"THE MISSION MAY EXCEED THE BUDGET of {seconds(budget)}: the plan takes {seconds(plan.duration)}, "
            f"but the estimate is {listed(too_long)}" + (f"; {advice}" if mission.takes_off else "")
        )


def _on(autopilot: str, time: float) -> str:
    return f"{math.ceil(time)} s on {MISSION_RULES[autopilot].title}"
