"""The paper's heuristic at the paper's settings, with seeds 0 to 9. The random cases are the 168 of
tests/data/random_optima.json, with 15 targets each; the KOP rows have free ends, and their published means are quoted
from the paper. The five racing tracks and their durations come from pmm_uav_planner (Teissing et al., 2024).
"""

import json
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

import dvop_lib as dv
from dvop_lib.flight.ltd_flight import ltd_flight
from dvop_lib.model.documents import problem_from
from experiments import ROOT
from experiments.benchmarks import Measurement, third_party_file
from experiments.benchmarks._cases import random_cases


def ten_runs(problem: dv.Problem) -> tuple[list[float], list[float]]:
    plans = [dv.solve(problem, "lns", seed=seed) for seed in range(10)]
    return [plan.reward for plan in plans], [plan.cpu_seconds for plan in plans]


def racing_tracks() -> Iterator[Measurement]:
    rows = [row for row in json.loads(third_party_file("reference/routes.json").read_text()) if "racing" in row["name"]]
    durations = np.array([ltd_flight(problem_from(row["problem"])).duration for row in rows])
    theirs, bounds = ([row[key] for row in rows] for key in ("pmm_uav_planner_duration", "lower_bound"))
    yield Measurement("racing tracks: LTD over pmm_uav_planner, largest", max(durations / theirs), "×", at_most=1.02)
    yield Measurement("racing tracks: LTD over the lower bound, least", min(durations / bounds), "×", at_least=1)


def kop_rows() -> Iterator[Measurement]:
    shares, seconds = [], []
    for row in pd.read_csv(ROOT / "experiments/published/kop.csv").to_dict("records"):
        problem = dv.instances.tsiligirides_set_2(row["budget"], row["limits"])
        rewards, times = ten_runs(problem.replace(start_velocity="free", end_velocity="free"))
        shares.append(100 * float(np.mean(rewards)) / row["lns_mean"])
        seconds += times
    yield Measurement("KOP: mean reward over the published mean", float(np.mean(shares)), "%", at_least=98)
    yield Measurement("KOP: the same in the worst row", min(shares), "%")
    yield Measurement("KOP: mean time of a run", float(np.mean(seconds)), "s")


def random_rows() -> Iterator[Measurement]:
    deviations, seconds = [], []
    for problem, optimum in chain(*random_cases()):
        rewards, times = ten_runs(problem)
        deviations.append(100 * (1 - np.array(rewards) / optimum))
        seconds += times
    yield Measurement("random: mean PDB, best of 10", float(np.min(deviations, axis=1).mean()), "%", at_most=9)
    yield Measurement("random: mean PDB of one run", float(np.mean(deviations)), "%")
    yield Measurement("random: mean time of a run", float(np.mean(seconds)), "s", at_most=0.4)
    yield Measurement("random: longest run", max(seconds), "s")


def measure() -> Iterator[Measurement]:
    yield from racing_tracks()
    yield from kop_rows()
    yield from random_rows()
