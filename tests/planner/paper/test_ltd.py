"""The paper's LTD against our verifier and our cone program, and against its authors' planner."""

import json

import numpy as np
import pytest

from dvop_lib.flight.ltd_flight import ltd_flight
from dvop_planner.flight.bracket import bracket
from dvop_planner.model.documents import problem_from
from tests.lib.problems import KINDS
from tests.seeded_problems import any_problem, awkward_problem


@pytest.mark.parametrize("kind", KINDS)
def test_the_verifier_accepts_its_trajectories(kind, assert_flies):
    for seed in range(20):
        problem = awkward_problem(kind, seed)
        assert_flies(problem, range(len(problem.targets)), ltd_flight(problem))


def test_ltd_is_never_under_the_cone_programs_bound_and_usually_near_it():
    ratios = [ltd_flight(p).duration / bracket(p, range(5), 0.01)[0] for p in map(any_problem, range(20))]
    assert min(ratios) >= 1
    assert np.median(ratios) < 1.2


def test_racing_tracks_match_the_planner_of_teissing_et_al(reference_file):
    rows = [row for row in json.loads(reference_file("reference/routes.json").read_text()) if "racing" in row["name"]]
    assert len(rows) == 5
    for row in rows:
        duration = ltd_flight(problem_from(row["problem"])).duration
        assert row["lower_bound"] <= duration <= 1.02 * row["pmm_uav_planner_duration"]
