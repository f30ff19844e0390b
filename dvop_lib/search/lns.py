"""The paper's heuristic (its section 4): rLNS within fixed per-axis limits, then refinement of the best with LTD."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dvop_lib.flight import ltd
from dvop_lib.flight.ltd_flight import optimised_path, trajectory_of
from dvop_lib.flight.via_velocities import NOTES, POINT, cost, descend
from dvop_lib.model.errors import InputError
from dvop_lib.model.plan import Solution
from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.runtime.interrupts import plain_interrupts
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import lns_operators as operators

Path = np.ndarray  # see flight.via_velocities
_RLNS_SHARE = 0.5  # of a time limit
_NOBODY = 0  # the start's number blocks no target


@dataclass(frozen=True)
class Settings:
    """The numbers are the paper's."""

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
            if not isinstance(value := getattr(self, name), int | np.integer) or value < least:
                raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
        for name in "min_ratio", "ratio_step", "max_ratio", "refinement_max_ratio":
            if not 0 <= (value := getattr(self, name)) <= 1:
                raise InputError(f"{name} must be from 0 to 1, not {value!r}")


class Run(NamedTuple):
    solution: Solution | None
    progress: list[tuple[float, float]]  # CPU seconds and best reward: at the start, each improvement and the end
    refinement_start: float  # CPU seconds
    recomputed: list[tuple[float, float]]  # each kept solution's cost from rLNS, and with LTD


@plain_interrupts()
def search(problem: Problem, watch: StoppingCriterion, seed: int, settings: Settings = Settings()) -> Run:
    """Both stages (Figure 3). There is no solution if LTD's direct flight exceeds the budget."""
    limits = ltd.full_limits(problem, settings.equal_caps)
    state = _Search(problem, watch, seed, settings)
    direct = optimised_path(problem, (), limits)
    if not state.fits(direct):
        return Run(None, [], watch.cpu_seconds, [])
    state.record(direct, limits)
    pool = state.rlns()
    refinement_start = watch.cpu_seconds
    recomputed = [optimised_path(problem, _sequence(path), limits) for path in pool]
    state.refinement(recomputed or [direct], limits)
    solution = Solution(_sequence(state.best), trajectory_of(state.best, state.best_limits))
    progress = [*state.progress, (watch.cpu_seconds, problem.reward_of(solution.sequence))]
    costs = [(cost(before), cost(after)) for before, after in zip(pool, recomputed, strict=True)]
    return Run(solution, progress, refinement_start, costs)


class _Search:
    """The paper's algorithms, around what they share: the stage, the generator and the best solution so far."""

    best: Path
    best_limits: ltd.Limits

    def __init__(self, problem: Problem, watch: StoppingCriterion, seed: int, settings: Settings) -> None:
        self.problem, self.watch, self.settings = problem, watch, settings
        self.rng = np.random.default_rng(seed)
        self.stage = operators.new_stage(problem, ltd.equal_shares(problem), settings.eta, False, self.rng)
        self.deadline = _RLNS_SHARE * watch.time_limit
        self.best_merit = -math.inf, -math.inf
        self.progress: list[tuple[float, float]] = []
        self.activity = ""

    def rlns(self) -> list[Path]:
        """Algorithm 1."""
        settings = self.settings
        pool: dict[tuple[int, ...], Path] = {}
        ratio = settings.min_ratio
        path = optimised_path(self.problem, (), self.stage.limits)
        for k in range(settings.iterations):
            self.activity = f"iteration {k + 1} of {settings.iterations}"
            path = self.local_search(self.construction(path))
            improved = self.record(path, self.stage.limits)
            ratio = settings.min_ratio if improved else min(ratio + settings.ratio_step, settings.max_ratio)
            self.stage.frequency[path[:, POINT].astype(int)] += 1
            if self.fits(path):
                pool.setdefault(_sequence(path), path)
            if self.out_of_time():
                break
            path = self.destruction(path, ratio)
        return sorted(pool.values(), key=self.merit, reverse=True)[: settings.keep]

    def refinement(self, pool: list[Path], limits: ltd.Limits) -> None:
        """Section 4.4. It ends early once every reward is collected."""
        settings = self.settings
        self.stage = operators.new_stage(self.problem, limits, settings.refinement_eta, True, self.rng)
        self.deadline = self.watch.time_limit
        everything = self.merit(self.stage.points)[0]
        for path in pool:
            self.record(path, limits)
        for k, path in enumerate(pool):
            self.activity = f"refining {k + 1} of {len(pool)}"
            ratio, reward, failures = settings.min_ratio, self.merit(path)[0], 0
            while failures < settings.patience:
                if self.out_of_time() or self.best_merit[0] == everything:
                    return
                path = self.local_search(self.construction(path))
                self.record(path, limits)
                if self.merit(path)[0] > reward:
                    ratio, reward, failures = settings.min_ratio, self.merit(path)[0], 0
                else:
                    ratio, failures = min(ratio + settings.ratio_step, settings.refinement_max_ratio), failures + 1
                path = self.destruction(path, ratio)

    def local_search(self, path: Path) -> Path:
        """Section 4.3.2."""
        return self.construction(self.optimise_velocities(self.replace_location(path)))

    def construction(self, path: Path) -> Path:
        """Algorithm 2."""
        while True:
            path, finished = operators.construction(path, _NOBODY, self.stage)
            if finished or self.out_of_time():
                return path

    def replace_location(self, path: Path) -> Path:
        """Algorithm 3."""
        j = 1
        while j and not self.out_of_time():
            path, j = operators.replace_location(path, j, self.stage)
        return path

    def optimise_velocities(self, path: Path) -> Path:
        """Gradient descent along the whole path, from its present velocities."""
        new = path.copy()
        descend(new, np.empty((len(new), NOTES)), self.stage.limits)
        return new if cost(new) <= cost(path) else path

    def destruction(self, path: Path, ratio: float) -> Path:
        """Section 4.3.3: remove D targets, either scattered or consecutive."""
        size = len(path) - 2
        count = math.ceil(round(ratio * size, 9))  # 0.1 + 0.2 of ten targets is three
        if self.rng.random() < 0.5:
            doomed = np.sort(self.rng.permutation(size)[:count])
        else:
            doomed = self.rng.integers(size - count + 1) + np.arange(count)
        for index in doomed[::-1].tolist():
            path = operators.removed(path, index + 1, self.stage)
        return path

    def fits(self, path: Path) -> bool:
        return cost(path) <= self.stage.budget

    def merit(self, path: Path) -> tuple[float, float]:
        return operators.merit(path, self.stage)

    def record(self, path: Path, limits: ltd.Limits) -> bool:
        """Keep the path if it is the best so far, and say whether its reward is."""
        merit = self.merit(path)
        if improved := merit[0] > self.best_merit[0]:
            self.progress.append((self.watch.cpu_seconds, self.problem.reward_of(_sequence(path))))
        if merit > self.best_merit:
            self.best, self.best_limits, self.best_merit = path, limits, merit
        return improved

    def out_of_time(self) -> bool:
        self.watch.show(f"{self.activity}, reward {self.best_merit[0]:g}")
        return self.watch.interrupted or self.watch.seconds >= self.deadline


class Insertion(NamedTuple):
    """W_old(i) and W_new(i) as flights. Their visits are the points whose velocities are optimised."""

    old: Trajectory
    new: Trajectory
    cost_increase: float


def insertion(problem: Problem, sequence: Iterable[int], target: int, index: int, eta: int = 2) -> Insertion:
    """Insert a target before `sequence[index]` (Figure 4), under the vehicle's own limits."""
    order, limits = list(sequence), ltd.full_limits(problem)
    if not (0 <= target < len(problem.targets) and 0 <= index <= len(order) and eta >= 1):
        raise InputError(f"cannot insert target {target} at index {index} of {len(order)} with eta {eta}")
    path = optimised_path(problem, order, limits)
    stage = operators.new_stage(problem, limits, eta, True, np.random.default_rng(0))
    low, high = operators.window_bounds(path, index, eta)
    old, new = path[low : high + 1], operators.inserted(path, target + 1, index, stage)[low : high + 2]
    return Insertion(trajectory_of(old, limits), trajectory_of(new, limits), cost(new) - cost(old))


def _sequence(path: Path) -> tuple[int, ...]:
    return tuple(int(point) - 1 for point in path[1:-1, POINT].tolist())
