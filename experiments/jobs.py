"""How the settings are cut into jobs: long beside a kernel's start, yet many enough to keep 16 cores busy."""

from collections.abc import Iterator
from typing import Any, NamedTuple

Settings = dict[str, Any]
Jobs = dict[str, dict[str, Any]]  # a job's name, and its notebook's parameters

_LIMITS = ["per-axis", "magnitude"]
_INSTANCES_PER_QUICK_JOB = 5


class Solver(NamedTuple):
    """It is compiled after the solvers that it `calls`, so that no kernel is compiled twice."""

    module: str
    calls: tuple[str, ...] = ()


SOLVERS = {
    "route": Solver("dvop_lib.flight.bracket"),
    "lns": Solver("dvop_lib.search.lns"),
    "bnb": Solver("dvop_lib.search.bnb", ("lns",)),
    "fast": Solver("dvop_lib.search.fast", ("route",)),
    "exact": Solver("dvop_lib.search.exact", ("fast",)),
    "exhaustive": Solver("dvop_lib.search.exhaustive", ("route",)),
}


class Experiment(NamedTuple):
    notebook: str
    solver: str
    memory_mb: int
    jobs: Jobs

    @property
    def modules(self) -> list[str]:
        return [SOLVERS[self.solver].module]


def experiments_of(settings: Settings) -> dict[str, Experiment]:
    return {
        "lns": Experiment("06_run_heuristics", "lns", 600, _heuristic(settings, "lns", instances_per_job=1)),
        "fast": Experiment("06_run_heuristics", "fast", 600, _fast(settings)),
        "exact": Experiment("07_run_exact", "exact", 1500, _exact(settings)),
        "bnb": Experiment("10_run_bnb", "bnb", 800, _bnb(settings)),
        "exhaustive": Experiment("12_run_exhaustive", "exhaustive", 1500, _exhaustive(settings)),
        "progress": Experiment("14_run_progress", "lns", 600, _progress(settings)),
        "flight": Experiment("16_run_flight", "exact", 600, _flight(settings)),
    }


def _heuristic(settings: Settings, method: str, instances_per_job: int) -> Jobs:
    kop, random = settings["kop"], settings["random"]
    jobs = {"kop": {"method": method, "grid": _kop_grid(kop["budgets"]), "runs": kop[f"{method}_runs"]}}
    for name, grid in _random_grids(random, instances_per_job):
        jobs[name] = {"method": method, "grid": grid, "runs": random[f"{method}_runs"]}
    return jobs


def _fast(settings: Settings) -> Jobs:
    set_64 = settings["set_64"]
    job = {"method": "fast", "grid": _set_64_grid(set_64["budgets"]), "runs": set_64["fast_runs"]}
    return _heuristic(settings, "fast", _INSTANCES_PER_QUICK_JOB) | {"set_64": job}


def _exact(settings: Settings) -> Jobs:
    kop = settings["kop"]
    grids = {
        "kop": _kop_grid(kop["budgets"]),
        "kop_from_rest": _kop_grid(kop["from_rest_budgets"]) | {"boundary": ["rest-free", "rest-rest"]},
        "set_64": _set_64_grid(settings["set_64"]["proof_budgets"]),
        **dict(_random_grids(settings["random"], _INSTANCES_PER_QUICK_JOB)),
    }
    return {name: {"grid": grid} for name, grid in grids.items() if grid["budget"]}


def _bnb(settings: Settings) -> Jobs:
    part, whole = settings["bnb"], settings["random"]
    if not part["everywhere"]:
        within = all(set(part[name]) <= set(whole[name]) for name in ("gravities", "net_thrusts", "budgets"))
        if not within or part["instances"] > whole["instances"]:
            raise ValueError("the settings of bnb must lie within those of random, whose optima it is compared with")
        return {name: {"grid": grid} for name, grid in _random_grids(part, instances_per_job=1)}
    jobs: Jobs = {}  # one budget a job, since a single case can take days
    for name, grid in [("kop", _kop_grid(settings["kop"]["budgets"])), *_random_grids(whole, 1)]:
        for limits in grid.get("limits", ["magnitude"]):
            for budget in grid["budget"]:
                jobs[f"{name}_{limits}_t{budget:g}"] = {"grid": grid | {"limits": [limits], "budget": [budget]}}
    return jobs


def _exhaustive(settings: Settings) -> Jobs:
    exhaustive = settings["exhaustive"]
    shared = {"instance": [_random_instance(exhaustive["instance"])], "gravity": [exhaustive["gravity"]]}
    return {
        f"a{row['net_thrust']:g}": {"grid": shared | {"net_thrust": [row["net_thrust"]], "budget": row["budgets"]}}
        for row in exhaustive["rows"]
    }


def _progress(settings: Settings) -> Jobs:
    set_2 = _kop_grid(settings["progress"]["set_2_budgets"]) | {"limits": ["magnitude"]}
    grids = {"set_2": set_2, "set_64": _set_64_grid(settings["set_64"]["budgets"])}
    jobs = {name: {"grid": grid, "runs": settings["progress"]["runs"]} for name, grid in grids.items()}
    name, grid = next(_random_grids(settings["random"], instances_per_job=1))
    return jobs | {name: {"grid": grid, "runs": 1}}  # for what refinement saves in three dimensions


def _flight(settings: Settings) -> Jobs:
    simulation = dict(settings["flight"])
    logs = {f"log_{number}": log for number, log in enumerate(simulation.pop("logs"), 1)}
    return {"simulated": simulation} | logs


def _kop_grid(budgets: list[float]) -> dict[str, list[Any]]:
    return {"instance": ["set_2"], "limits": _LIMITS, "boundary": ["free-free"], "budget": budgets}


def _set_64_grid(budgets: list[float]) -> dict[str, list[Any]]:
    return {"instance": ["set_64"], "budget": budgets}


def _random_grids(sizes: Settings, instances_per_job: int) -> Iterator[tuple[str, dict[str, list[Any]]]]:
    names = [_random_instance(seed) for seed in range(sizes["instances"])]
    shared = {"gravity": sizes["gravities"], "net_thrust": sizes["net_thrusts"], "budget": sizes["budgets"]}
    for first in range(0, len(names), instances_per_job):
        yield names[first], {"instance": names[first : first + instances_per_job], **shared}


def _random_instance(seed: int) -> str:
    return f"random_{seed:02}"
