"""The paper's heuristic (its section 4): rLNS within fixed per-axis limits, then refinement of the best with LTD."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dvop_lib.flight import ltd
from dvop_lib.flight.ltd_flight import optimised_path, path_of, trajectory_of
from dvop_lib.flight.via_velocities import COLUMNS, NOTES, POINT, cost, descend
from dvop_lib.model.plan import Solution
from dvop_lib.model.problem import Problem
from dvop_lib.search import lns_operators as operators
from dvop_lib.search.lns_operators import Stage
from dvop_lib.watch import Watch

Path = np.ndarray  # see flight.via_velocities
_RLNS_SHARE = 0.5  # of a time limit
_NOBODY = 0  # the start's number blocks no target


@dataclass(frozen=True)
class Settings:
    """The defaults are the paper's."""

    iterations: int = 200  # N_iter
    keep: int = 20  # N_keep
    eta: int = 2
    refinement_eta: int = 3
    min_ratio: float = 0.1  # ρ
    ratio_step: float = 0.1
    max_ratio: float = 0.8
    refinement_max_ratio: float = 0.3
    patience: int = 5  # iterations of refinement without improvement


class Run(NamedTuple):
    """`progress` holds (CPU seconds, best reward): at each improvement, and at the end."""

    solution: Solution | None
    progress: list[tuple[float, float]]
    refinement_start: float


def search(problem: Problem, watch: Watch, seed: int, settings: Settings = Settings()) -> Run:
    """Both stages (fig:heuristic_vis). There is no solution if LTD's direct flight exceeds the budget."""
    limits = ltd.full_limits(problem)
    direct = optimised_path(problem, (), limits)
    state = _Search(problem, watch, seed, settings, direct)
    if not state.fits(direct):
        return Run(None, [], watch.cpu_seconds)
    pool = state.rlns()
    refinement_start = watch.cpu_seconds
    state.refinement(pool or [direct])
    solution = Solution(_sequence(state.best), trajectory_of(state.best, limits))
    return Run(solution, [*state.progress, (watch.cpu_seconds, state.reward(state.best))], refinement_start)


class _Search:
    """The algorithms of the paper, around what they share: the stage, the generator and the best solution so far."""

    def __init__(self, problem: Problem, watch: Watch, seed: int, settings: Settings, direct: Path) -> None:
        self.problem, self.watch, self.settings = problem, watch, settings
        self.rng = np.random.default_rng(seed)
        self.stage = _stage(problem, ltd.equal_shares(problem), settings.eta, False, self.rng)
        self.deadline = _RLNS_SHARE * watch.time_limit
        self.best, self.progress = direct, [(watch.cpu_seconds, 0.0)]
        self.activity = ""

    def rlns(self) -> list[Path]:
        """alg:lns."""
        settings = self.settings
        pool: dict[tuple[int, ...], Path] = {}
        ratio = settings.min_ratio
        path = optimised_path(self.problem, (), self.stage.limits)
        for k in range(settings.iterations):
            self.activity = f"iteration {k + 1} of {settings.iterations}"
            path = self.local_search(self.construction(path))
            ratio = settings.min_ratio if self.record(path) else min(ratio + settings.ratio_step, settings.max_ratio)
            self.stage.frequency[path[:, POINT].astype(int)] += 1
            if self.fits(path):
                pool.setdefault(_sequence(path), path)
            if self.out_of_time():
                break
            path = self.destruction(path, ratio)
        return sorted(pool.values(), key=self.merit, reverse=True)[: settings.keep]

    def refinement(self, pool: list[Path]) -> None:
        """sec:refinement. Once every reward is collected, nothing can improve on it."""
        settings, everything = self.settings, math.fsum(self.problem.rewards)
        self.stage = _stage(self.problem, ltd.full_limits(self.problem), settings.refinement_eta, True, self.rng)
        self.deadline = self.watch.time_limit
        self.best = self.optimise_velocities(pool[0])
        for k, path in enumerate(pool):
            self.activity = f"refining {k + 1} of {len(pool)}"
            path = self.optimise_velocities(path)
            ratio, reward, failures = settings.min_ratio, self.reward(path), 0
            while failures < settings.patience:
                if self.out_of_time() or self.reward(self.best) == everything:
                    return
                path = self.local_search(self.construction(path))
                self.record(path)
                if self.fits(path) and self.reward(path) > reward:
                    ratio, reward, failures = settings.min_ratio, self.reward(path), 0
                else:
                    ratio, failures = min(ratio + settings.ratio_step, settings.refinement_max_ratio), failures + 1
                path = self.destruction(path, ratio)

    def local_search(self, path: Path) -> Path:
        """sec:local_search."""
        return self.construction(self.optimise_velocities(self.replace_location(path)))

    def construction(self, path: Path, blocked: int = _NOBODY) -> Path:
        """alg:construction."""
        while True:
            path, finished = operators.construction(path, blocked, self.stage)
            if finished or self.out_of_time():
                return path

    def replace_location(self, path: Path) -> Path:
        """alg:replace_location."""
        j, merit = 1, self.merit(path)
        while j < len(path) - 1 and not self.out_of_time():
            new = self.construction(operators.removed(path, j, self.stage), blocked=int(path[j, POINT]))
            if (new_merit := self.merit(new)) > merit:
                path, merit, j = new, new_merit, 1
            else:
                j += 1
        return path

    def optimise_velocities(self, path: Path) -> Path:
        """Gradient descent along the whole path, from its present velocities."""
        new = path.copy()
        descend(new, np.empty((len(new), NOTES)), self.stage.limits)
        return new if cost(new) <= cost(path) else path

    def destruction(self, path: Path, ratio: float) -> Path:
        """sec:destruction: remove D targets, either scattered or consecutive."""
        size = len(path) - 2
        count = math.ceil(round(ratio * size, 9))
        if self.rng.random() < 0.5:
            doomed = np.sort(self.rng.permutation(size)[:count])
        else:
            doomed = self.rng.integers(size - count + 1) + np.arange(count)
        for index in doomed[::-1].tolist():
            path = operators.removed(path, index + 1, self.stage)
        return path

    def reward(self, path: Path) -> float:
        return math.fsum(self.stage.rewards[path[:, POINT].astype(int)].tolist())

    def fits(self, path: Path) -> bool:
        return cost(path) <= self.stage.budget

    def merit(self, path: Path) -> tuple[float, float]:
        """Higher reward first, then lower cost. A removal can lengthen a flight, even beyond the budget."""
        time = cost(path)
        return self.reward(path) if time <= self.stage.budget else -math.inf, -time

    def record(self, path: Path) -> bool:
        """Keep the path if it is the best so far, and say whether it is."""
        if improved := self.merit(path)[0] > self.progress[-1][1]:
            self.best = path
            self.progress.append((self.watch.cpu_seconds, self.reward(path)))
        return improved

    def out_of_time(self) -> bool:
        self.watch.show(f"{self.activity}, reward {self.progress[-1][1]:g}")
        return self.watch.interrupted or self.watch.seconds >= self.deadline


def _stage(problem: Problem, limits: ltd.Limits, eta: int, greedy: bool, rng: np.random.Generator) -> Stage:
    points, rows = path_of(problem), 2 * eta + 2
    return Stage(
        points=points,
        rewards=np.array([0.0, *problem.rewards, 0.0]),
        budget=math.inf if problem.budget is None else problem.budget,
        limits=limits,
        eta=eta,
        greedy=greedy,
        frequency=np.ones(len(points)),
        random=rng.integers(2**64, size=1, dtype=np.uint64),
        window=np.empty((rows, COLUMNS)),
        notes=np.empty((rows, NOTES)),
        keys=np.zeros((2**17, 2), np.uint64),
        known=np.empty((2**16, rows, 4)),
        count=np.zeros(4, np.int64),
    )


def _sequence(path: Path) -> tuple[int, ...]:
    return tuple(int(point) - 1 for point in path[1:-1, POINT].tolist())
