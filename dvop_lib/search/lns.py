"""The paper's heuristic (its section 4): rLNS within fixed per-axis limits, then refinement of the best with LTD."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dvop_lib.flight import ltd
from dvop_lib.flight.ltd_flight import fastest_path, trajectory_of
from dvop_lib.flight.path import Path, cost, sequence_of
from dvop_lib.flight.via_velocities import descend
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import Problem
from dvop_lib.model.solution import Solution
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.runtime.interrupts import plain_interrupts
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import lns_operators as operators
from dvop_lib.search.lns_operators import Merit
from dvop_lib.search.lns_windows import inserted, new_stage, removed, window_bounds

_RLNS_SHARE = 0.5  # of a time limit
_NO_TARGET = 0  # the start's number, which blocks no target


@dataclass(frozen=True)
class Settings:
    """The parameters of the search. The defaults are the paper's."""

    iterations: int = 200  # N_iter
    keep: int = 20  # N_keep
    eta: int = 2
    refinement_eta: int = 3
    min_ratio: float = 0.1  # ρ
    ratio_step: float = 0.1
    max_ratio: float = 0.8
    refinement_max_ratio: float = 0.3
    patience: int = 5  # iterations of refinement without improvement
    equal_caps: bool = False  # an ablation: refinement does not share Vmax by distance

    def __post_init__(self) -> None:
        for name, least in {"iterations": 0, "keep": 0, "eta": 1, "refinement_eta": 1, "patience": 0}.items():
            value = getattr(self, name)
            if not isinstance(value, int | np.integer) or value < least:
                raise InputError(f"`{name}` must be a whole number, {least} or more, not {value!r}")
        for name in "min_ratio", "ratio_step", "max_ratio", "refinement_max_ratio":
            value = getattr(self, name)
            if not 0 <= value <= 1:
                raise InputError(f"`{name}` must be from 0 to 1, not {value!r}")


class Run(NamedTuple):
    solution: Solution | None
    progress: list[tuple[float, float]]  # CPU seconds and best reward: at the start, each improvement and the end
    refinement_start: float  # CPU seconds
    recomputed: list[tuple[float, float]]  # each kept solution's cost from rLNS, and with LTD


@plain_interrupts()
def search(problem: Problem, watch: StoppingCriterion, seed: int, settings: Settings = Settings()) -> Run:
    """Run both stages (Figure 3). There is no solution if LTD's direct trajectory exceeds the budget."""
    limits = ltd.full_limits(problem, settings.equal_caps)
    state = _Search(problem, watch, seed, settings)
    direct = fastest_path(problem, (), limits)
    if not state.fits(direct):
        return Run(None, [], watch.cpu_seconds, [])
    state.record(direct, limits)
    pool = state.rlns()
    refinement_start = watch.cpu_seconds
    recomputed = [fastest_path(problem, sequence_of(path), limits) for path in pool]
    state.refinement(recomputed or [direct], limits)
    solution = Solution(sequence_of(state.best), trajectory_of(state.best, state.best_limits))
    progress = [*state.progress, (watch.cpu_seconds, problem.reward_of(solution.sequence))]
    costs = [(cost(before), cost(after)) for before, after in zip(pool, recomputed, strict=True)]
    return Run(solution, progress, refinement_start, costs)


class _Search:
    """The paper's algorithms, around what they share: the stage, the generator and the best solution so far."""

    best: Path
    best_limits: ltd.Limits

    def __init__(self, problem: Problem, stopping: StoppingCriterion, seed: int, settings: Settings) -> None:
        self.problem = problem
        self.stopping = stopping
        self.settings = settings
        self.rng = np.random.default_rng(seed)
        self.stage = new_stage(problem, ltd.equal_shares(problem), settings.eta, greedy=False, rng=self.rng)
        self.deadline = _RLNS_SHARE * stopping.time_limit
        self.best_merit = Merit(-math.inf, -math.inf)
        self.progress: list[tuple[float, float]] = []
        self.activity = ""

    def rlns(self) -> list[Path]:
        """Algorithm 1. Return the best paths that it has met, the best first."""
        settings = self.settings
        pool: dict[tuple[int, ...], Path] = {}
        ratio = settings.min_ratio
        path = fastest_path(self.problem, (), self.stage.limits)
        for k in range(settings.iterations):
            self.activity = f"iteration {k + 1} of {settings.iterations}"
            path = self.local_search(self.construction(path))
            improved = self.record(path, self.stage.limits)
            ratio = settings.min_ratio if improved else min(ratio + settings.ratio_step, settings.max_ratio)
            self.stage.frequency[path["point"]] += 1
            if self.fits(path):
                pool.setdefault(sequence_of(path), path)
            if self.out_of_time():
                break
            path = self.destruction(path, ratio)
        return sorted(pool.values(), key=self.merit, reverse=True)[: settings.keep]

    def refinement(self, pool: list[Path], limits: ltd.Limits) -> None:
        """Section 4.4: refine each path of the pool, under the vehicle's own limits."""
        self.stage = new_stage(self.problem, limits, self.settings.refinement_eta, greedy=True, rng=self.rng)
        self.deadline = self.stopping.time_limit
        for path in pool:
            self.record(path, limits)
        for k, path in enumerate(pool):
            self.activity = f"refining {k + 1} of {len(pool)}"
            if not self.refine(path):
                break

    def refine(self, path: Path) -> bool:
        """Search from a path until its reward stops rising. Return False once time is up or all reward is collected."""
        settings = self.settings
        total_reward = self.merit(self.stage.points).reward
        best_reward = self.merit(path).reward
        ratio = settings.min_ratio
        failures = 0
        while failures < settings.patience:
            if self.out_of_time() or self.best_merit.reward == total_reward:
                return False
            path = self.local_search(self.construction(path))
            self.record(path, self.stage.limits)
            reward = self.merit(path).reward
            if reward > best_reward:
                best_reward = reward
                ratio = settings.min_ratio
                failures = 0
            else:
                ratio = min(ratio + settings.ratio_step, settings.refinement_max_ratio)
                failures += 1
            path = self.destruction(path, ratio)
        return True

    def local_search(self, path: Path) -> Path:
        """Section 4.3.2."""
        path = self.replace_location(path)
        path = self.optimise_velocities(path)
        return self.construction(path)

    def construction(self, path: Path) -> Path:
        """Algorithm 2."""
        while True:
            path, finished = operators.construction(path, _NO_TARGET, self.stage)
            if finished or self.out_of_time():
                return path

    def replace_location(self, path: Path) -> Path:
        """Algorithm 3."""
        j = 1
        while j and not self.out_of_time():
            path, j = operators.replace_location(path, j, self.stage)
        return path

    def optimise_velocities(self, path: Path) -> Path:
        """Descend along the whole path, from its present velocities."""
        new = path.copy()
        descend(new, self.stage.workspace, self.stage.limits)
        return new if cost(new) <= cost(path) else path

    def destruction(self, path: Path, ratio: float) -> Path:
        """Section 4.3.3: remove D targets, either scattered or consecutive."""
        size = len(path) - 2
        count = math.ceil(round(ratio * size, 9))  # 0.1 + 0.2 of ten targets is three
        if self.rng.random() < 0.5:
            indices = np.sort(self.rng.permutation(size)[:count])
        else:
            indices = self.rng.integers(size - count + 1) + np.arange(count)
        for index in reversed(indices.tolist()):
            path = removed(path, index + 1, self.stage)
        return path

    def fits(self, path: Path) -> bool:
        return cost(path) <= self.stage.budget

    def merit(self, path: Path) -> Merit:
        return operators.merit(path, self.stage)

    def record(self, path: Path, limits: ltd.Limits) -> bool:
        """Keep the path if it is the best so far, and say whether it raises the best reward."""
        merit = self.merit(path)
        improved = merit.reward > self.best_merit.reward
        if improved:
            self.progress.append((self.stopping.cpu_seconds, self.problem.reward_of(sequence_of(path))))
        if merit > self.best_merit:
            self.best = path
            self.best_limits = limits
            self.best_merit = merit
        return improved

    def out_of_time(self) -> bool:
        self.stopping.show(f"{self.activity}, reward {self.best_merit.reward:g}")
        return self.stopping.interrupted or self.stopping.seconds >= self.deadline


class Insertion(NamedTuple):
    """W_old(i) and W_new(i) as trajectories. Their visits are the points whose velocities are optimised."""

    old: Trajectory
    new: Trajectory
    cost_increase: float


def insertion(problem: Problem, sequence: Iterable[int], target: int, index: int, eta: int = 2) -> Insertion:
    """Insert a target before `sequence[index]` (Figure 4), under the vehicle's own limits."""
    order = list(sequence)
    if not (0 <= target < len(problem.targets) and 0 <= index <= len(order) and eta >= 1):
        raise InputError(f"cannot insert target {target} at index {index} of {len(order)} with eta {eta}")
    limits = ltd.full_limits(problem)
    path = fastest_path(problem, order, limits)
    stage = new_stage(problem, limits, eta, greedy=True, rng=np.random.default_rng(0))
    low, high = window_bounds(path, index, eta)
    old = path[low : high + 1]
    new = inserted(path, target + 1, index, stage)[low : high + 2]
    return Insertion(trajectory_of(old, limits), trajectory_of(new, limits), cost(new) - cost(old))
