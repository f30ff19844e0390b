"""Time limits, on a simulated clock that only work advances, so that the machine's speed plays no part."""

import numpy as np
import pytest

import dvop_lib as dv
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.constraints import trajectories, visibility
from dvop_planner.constraints.reach import why_barred
from dvop_planner.fast import construction, heuristic
from dvop_planner.flight.cone import solver
from experiments.benchmarks.fast import field, grid_of_zones


@pytest.fixture
def clock(monkeypatch):
    seconds = [0.0]

    def charge(module, name, cost):
        work = getattr(module, name)

        def charged(*given):
            seconds[0] += cost(*given)
            return work(*given)

        monkeypatch.setattr(module, name, charged)

    charge(solver, "solve_table", lambda shape, _, routes, legs, *__: 5e-5 * shape.steps * legs[::8].size + 1e-3)
    charge(visibility, "ways_to_places", lambda *_: 3e-3)
    charge(trajectories, "straight_flight", lambda *_: 2e-4)
    for module in construction, heuristic:
        charge(module, "anneal", lambda *given: 3e-7 * given[-1] + 1e-3)
    monkeypatch.setattr(StoppingCriterion, "seconds", property(lambda _: seconds[0]))
    return seconds


def among_zones(size, budget, **fields):
    return field(size, 1_000, budget).replace(keep_out=grid_of_zones(100, 1_000), **fields)


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem",
    [
        lambda: field(3_000, 1_500, 6_000),
        lambda: among_zones(1_000, 900, max_deviation=2),
        lambda: field(1_000, 1_000, 900).replace(holds=[3] * 1_000, required=[i < 10 for i in range(1_000)]),
    ],
)
def test_a_limit_is_kept_with_a_good_plan(clock, problem, assert_flyable):
    plan = dv.solve(problem(), time_limit=1)
    assert_flyable(plan)
    assert clock[0] <= 1.2
    assert len(plan.sequence) > 40


@pytest.mark.slow
def test_every_sortie_is_used_within_the_limit(clock):
    plans = dv.solve_sorties(among_zones(400, 200, holds=[20] * 400), 30, time_limit=3)
    assert len(plans) == 30
    assert clock[0] <= 3.6


def test_a_limit_too_short_for_anything_still_gives_a_plan(clock):
    plan = dv.solve(dv.instances.tsiligirides_set_2(20), time_limit=1e-9)
    assert len(plan.sequence) >= 8
    assert clock[0] < 0.05


@pytest.mark.slow
def test_required_targets_that_are_far_from_fitting_are_given_up_early(clock):
    with pytest.raises(dv.OutOfReachError, match="not proved"):
        dv.solve(among_zones(150, 500, max_deviation=1).with_targets(reachable(150), required=[True] * 100))
    assert clock[0] < 6


def reachable(size):
    return np.setdiff1d(np.arange(size), list(why_barred(among_zones(size, 500))))[:100].tolist()


@pytest.mark.slow
def test_ctrl_c_is_seen_between_short_bursts(monkeypatch):
    steps = []
    anneal = heuristic.anneal

    def interrupted(*given):
        steps.append(given[-1])
        if len(steps) == 30:
            raise KeyboardInterrupt
        return anneal(*given)

    monkeypatch.setattr(heuristic, "anneal", interrupted)
    with pytest.raises(KeyboardInterrupt):
        dv.solve(field(1_000, 1_000, 300))
    assert max(steps) <= 200_000
