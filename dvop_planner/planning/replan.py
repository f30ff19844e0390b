"""Plan again in flight, from a measured state (docs/replanning.md)."""

import math
from collections.abc import Callable, Iterable, Iterator, Set
from contextlib import closing, suppress
from dataclasses import replace

from numpy.typing import ArrayLike

from dvop_lib.model import values
from dvop_lib.model.errors import InputError, OutOfReachError, SolverError
from dvop_lib.runtime.interrupts import plain_interrupts
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.constraints.reach import detours
from dvop_planner.constraints.steps import Steps
from dvop_planner.constraints.takeoff import airborne
from dvop_planner.constraints.trajectories import fastest_flight
from dvop_planner.fast.search import search
from dvop_planner.methods import method_named
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import REST, Problem
from dvop_planner.model.text import warn
from dvop_planner.planning.checks import checked_options
from dvop_planner.planning.plans import make_plan, verified
from dvop_planner.planning.remainder import instants_near, remainder
from dvop_planner.planning.state import MOST_NOISE, ROUNDING, State, nearest_allowed, why_not_allowed
from dvop_planner.preprocessing.required import RequiredError

_MOST_INSTANTS = 8  # of the old plan, from which its rest is tried
_BRAKING_SHARE = 0.9  # of the level acceleration, which leaves some for the height
_SETTLING_SECONDS = 0.01  # for coming exactly to rest after braking

Search = Callable[[Problem], Plan]


@plain_interrupts()
def replan(
    plan: Plan,
    position: ArrayLike,
    velocity: ArrayLike,
    *,
    budget: float,
    visited: Iterable[int] = (),
    time_limit: float | None = None,
    seed: int = 0,
) -> Plan:
    """Return a plan from this state to the old plan's end, with `budget` seconds left. It is found by `fast`.

    Targets keep their indices, and those in `visited` are neither rewarded nor required again. Zones, envelope and
    landing stay, and there is no second take-off. A state that breaks a limit by up to 1 m or 1 m/s is moved to the
    nearest that keeps it, with a warning; beyond that it is an `InputError`.
    Raises `OutOfReachError` if the budget does not reach the end, or the required targets that are left.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"replan needs a Plan, not {type(plan).__name__}; of several sorties, give the one in flight")
    options = checked_options(method_named("fast"), plan.problem, seed=seed, time_limit=time_limit)
    measured = State(values.vector("position", position), values.vector("velocity", velocity))
    budget = values.positive("budget", budget)
    done = _checked_visited(plan.problem, visited)

    with closing(StoppingCriterion(options.time_limit)) as stopping:
        problem = _starting_from(_allowed(plan.problem, measured), _what_is_left(plan.problem, done, budget))
        found = _best_plan(plan, problem, measured, done, stopping, options.seed)
    return replace(found, seed=options.seed, cpu_seconds=stopping.cpu_seconds)


def _checked_visited(problem: Problem, visited: Iterable[int]) -> set[int]:
    targets = list(visited) if isinstance(visited, Set) else values.items("visited", visited)
    for target in targets:
        if isinstance(target, bool) or not hasattr(target, "__index__") or not 0 <= target < len(problem.targets):
            raise InputError(f"`visited` names target {target!r}, but there are {len(problem.targets)}, from 0")
    return set(map(int, targets))


def _what_is_left(problem: Problem, visited: set[int], budget: float) -> Problem:
    rewards = [0.0 if i in visited else reward for i, reward in enumerate(problem.rewards)]
    required = problem.required and [is_required and i not in visited for i, is_required in enumerate(problem.required)]
    return problem.replace(rewards=rewards, required=required, budget=budget)


def _starting_from(state: State, problem: Problem) -> Problem:
    return problem.replace(start=state.position, start_velocity=state.velocity)


def _allowed(problem: Problem, measured: State) -> State:
    """Return the nearest state that keeps the limits, and say if it is another."""
    aloft = airborne(problem)
    allowed = nearest_allowed(aloft, measured)
    if allowed is measured:
        return allowed
    metres, speed = allowed.differences(measured)
    reason = why_not_allowed(aloft, measured)
    if max(metres, speed) > MOST_NOISE + 1e-2 or why_not_allowed(aloft, allowed):
        raise InputError(f"{reason}, and no state within {MOST_NOISE:g} m and {MOST_NOISE:g} m/s keeps every limit")
    if max(metres, speed) > ROUNDING:
        warn(f"{reason}, so the state was moved by {metres:.3g} m and {speed:.3g} m/s to keep the limits")
    return allowed


def _best_plan(
    old: Plan, problem: Problem, measured: State, visited: set[int], stopping: StoppingCriterion, seed: int
) -> Plan:
    """Return the best of the old plan's rest, if the vehicle is on it, and of what the search finds."""
    budget = problem.budget or math.inf
    on_the_plan = instants_near(old, measured, budget, ROUNDING)
    near_the_plan = on_the_plan or instants_near(old, measured, budget, MOST_NOISE)
    rests = (remainder(old, time, problem, visited) for time in on_the_plan[:_MOST_INSTANTS])
    plans = [rest] if (rest := next(filter(None, rests), None)) else []
    rest_of_route = tuple(target for target in old.sequence if target not in visited)

    def searched(problem: Problem) -> Plan:
        solution = search(problem, stopping, seed, rest_of_route, is_replan=bool(near_the_plan), has_plan=bool(plans))
        return make_plan(problem, "replan", seed, solution, stopping)

    # Within a corridor, a vehicle that moves can only go on to a target that lies ahead, unless it brakes first.
    ways: list[Search] = [searched]
    if problem.max_deviation is not None and any(problem.start_velocity[:2]):
        ways.append(lambda problem: _after_braking(problem, searched))
    errors: list[Exception] = []
    time_limit = stopping.time_limit
    for number, way in enumerate(ways, 1):
        stopping.time_limit = time_limit * number / len(ways)
        if plans and stopping.expired:
            continue
        try:
            plans.append(way(problem))
        except (OutOfReachError, SolverError) as error:
            errors.append(error)
    if plans:
        return max(plans, key=lambda plan: (plan.reward, -plan.duration))

    for rest in _rests_from_nearby(old, problem, near_the_plan, visited):
        metres, speed = State(rest.problem.start, rest.trajectory.initial_velocity).differences(measured)
        warn(
            "found no plan that fits from the measured state, so this is the rest of the old plan, "
            f"which starts {metres:.3g} m and {speed:.3g} m/s from it"
        )
        return rest
    raise next((error for error in errors if isinstance(error, OutOfReachError)), errors[0])


def _rests_from_nearby(old: Plan, problem: Problem, instants: list[float], visited: set[int]) -> Iterator[Plan]:
    """Near the end of a tight plan or near a zone, noise alone can leave no way, although the vehicle is on track."""
    for time in instants[:_MOST_INSTANTS]:
        position, velocity, _ = (tuple(each.tolist()) for each in old.trajectory.at(time))
        state = nearest_allowed(airborne(problem), State(position, velocity))
        if rest := remainder(old, time, _starting_from(state, problem), visited):
            yield rest


def _after_braking(problem: Problem, searched: Search) -> Plan:
    """Brake straight ahead to a rest, which is the first corner of the first leg, and search from there."""
    x, y, height = problem.start
    vx, vy, _ = map(float, problem.start_velocity)
    seconds = math.hypot(vx, vy) / (_BRAKING_SHARE * problem.vehicle.level_acceleration)
    stop = x + vx * seconds / 2, y + vy * seconds / 2, height
    with suppress(InputError):
        to_rest = airborne(problem).with_targets([], end=stop, end_velocity=REST)
        if not detours(to_rest, ()):
            return _joined(problem, to_rest, searched)
    raise SolverError("a zone leaves no room to brake straight ahead")


def _joined(problem: Problem, to_rest: Problem, searched: Search) -> Plan:
    _, braking = fastest_flight(to_rest, ())
    budget = problem.budget or math.inf
    spent = braking.duration + _SETTLING_SECONDS
    try:
        onwards = searched(problem.replace(start=to_rest.end, start_velocity=REST, budget=max(budget - spent, 1e-9)))
    except RequiredError:  # any proof holds only for braking first
        raise RequiredError(problem, 1, is_proved=False) from None
    except OutOfReachError as error:
        raise OutOfReachError(spent + error.needed, budget) from None
    if spent + onwards.duration > budget:
        raise OutOfReachError(spent + onwards.duration, budget)

    steps = Steps(problem.vehicle, problem.start, braking.initial_velocity)
    steps.fly(braking)
    steps.settle(to_rest.end)
    steps.fly(onwards.trajectory)
    first, *others = onwards.detours or [()] * (len(onwards.sequence) + 1)
    corners = ((to_rest.end, *first), *others)
    return verified(replace(onwards, problem=problem, trajectory=steps.trajectory(), detours=corners))
