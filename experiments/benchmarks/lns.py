"""The paper's heuristic.

Our implementation of the [large neighbourhood search](lns.md), `lns`, at the paper's settings, with seeds 0 to 9. On
the 14 KOP cases, with free start and end velocities, its mean reward is given as a share of the paper's mean. The
quoted gap is the paper's PDB, the percentage deviation from its branch and bound. Quoted values are means over the rows
of its tables.

The search times its flights by limited thrust decomposition (LTD). On five racing tracks, their durations are divided
by those of pmm_uav_planner (Teissing et al., 2024), and by an independent lower bound.
"""

import json
from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np

import dvop_lib as dv
from dvop_lib.flight.ltd_flight import ltd_flight
from dvop_planner.model.documents import problem_from
from experiments.benchmarks import Measurement, third_party_file
from experiments.benchmarks._cases import published, random_cases


def ten_runs(problem: dv.Problem) -> tuple[list[float], list[float]]:
    plans = [dv.solve(problem, "lns", seed=seed) for seed in range(10)]
    return [plan.reward for plan in plans], [plan.cpu_seconds for plan in plans]


def racing_tracks() -> Iterator[Measurement]:
    rows = [row for row in json.loads(third_party_file("reference/routes.json").read_text()) if "racing" in row["name"]]
    durations = np.array([ltd_flight(problem_from(row["problem"])).duration for row in rows])
    tracks = partial(Measurement, "Duration by LTD", "Racing tracks")
    theirs, bounds = ([row[key] for row in rows] for key in ("pmm_uav_planner_duration", "lower_bound"))
    yield tracks("Over pmm_uav_planner, largest", max(durations / theirs), "×", at_most=1.02)
    yield tracks("Over the lower bound, least", min(durations / bounds), "×", at_least=1)


def kop_rows() -> Iterator[Measurement]:
    shares, seconds = [], []
    for row in published("kop").to_dict("records"):
        problem = dv.instances.tsiligirides_set_2(row["budget"], row["limits"])
        rewards, times = ten_runs(problem.replace(start_velocity="free", end_velocity="free"))
        shares.append(100 * float(np.mean(rewards)) / row["lns_mean"])
        seconds += times
    ours = partial(Measurement, "KOP", "`lns`")
    yield ours("Share of the paper's reward, mean", float(np.mean(shares)), "%", at_least=98)
    yield ours("Share in the worst case", min(shares), "%")
    yield ours("Mean time", float(np.mean(seconds)), "s")
    yield Measurement("KOP", "Tables 1 and 2, quoted", "Mean time", published("kop").lns_seconds.mean(), "s")


def random_rows() -> Iterator[Measurement]:
    deviations, seconds = [], []
    for problem, optimum in chain(*random_cases()):
        rewards, times = ten_runs(problem)
        deviations.append(100 * (1 - np.array(rewards) / optimum))
        seconds += times
    ours, paper = (partial(Measurement, "Random", case) for case in ("`lns`", "Table 3, quoted"))
    yield ours("Mean gap, best of 10", float(np.min(deviations, axis=1).mean()), "%", at_most=9)
    yield ours("Mean gap, one run", float(np.mean(deviations)), "%")
    yield ours("Mean time", float(np.mean(seconds)), "s", at_most=0.4)
    yield ours("Longest time", max(seconds), "s")
    yield paper("Mean gap, best of 10", published("random").pdb.mean(), "%")
    yield paper("Mean time", published("random").lns_seconds.mean(), "s")


def measure() -> Iterator[Measurement]:
    yield from racing_tracks()
    yield from kop_rows()
    yield from random_rows()
