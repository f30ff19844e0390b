"""How the settings are cut into jobs: long beside a kernel's start, yet many enough to keep 16 cores busy."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

Settings = dict[str, Any]
Jobs = dict[str, dict[str, Any]]  # a job's name, and its notebook's parameters

SNAKEMAKE_MB = 400  # what its own processes take within each job on a cluster
_LIMITS = ["per-axis", "magnitude"]
_INSTANCES_PER_QUICK_JOB = 5


class Solver(NamedTuple):
    """It is compiled after the solvers that it `calls`, so that no kernel is compiled twice."""

    module: str
    calls: tuple[str, ...] = ()


SOLVERS = {
    "route": Solver("dvop_planner.flight.bracket"),
    "lns": Solver("dvop_lib.search.lns"),
    "bnb": Solver("dvop_lib.search.bnb", ("lns", "route")),
    "fast": Solver("dvop_planner.fast.search", ("route",)),
    "exact": Solver("dvop_planner.exact.search", ("fast",)),
    "exhaustive": Solver("dvop_planner.exhaustive.search", ("bnb",)),
}


class Experiment(NamedTuple):
    """One that `reads` other experiments waits for them, and its notebook gets their folder as `results`.

    `memory_mb` includes `SNAKEMAKE_MB`.
    """

    notebook: str
    solver: str
    memory_mb: int
    jobs: Jobs
    reads: tuple[str, ...] = ()

    @property
    def modules(self) -> list[str]:
        return [SOLVERS[self.solver].module]


def experiments_of(settings: Settings) -> dict[str, Experiment]:
    return {
        "lns": Experiment("07_run_solvers", "lns", 1000, _heuristic(settings, "lns", instances_per_job=1)),
        "fast": Experiment("07_run_solvers", "fast", 1000, _fast(settings)),
        "exact": Experiment("07_run_solvers", "exact", 1500, _exact(settings)),
        "proof": Experiment("20_run_proof", "route", 2000, _proof(settings), reads=("exact",)),
        "bnb": Experiment("08_run_bnb", "bnb", 2000, _bnb(settings), reads=("lns",)),
        "cold": Experiment("08_run_bnb", "bnb", 2500, _cold(settings)),
        "literal": Experiment("08_run_bnb", "bnb", 1500, _literal(settings), reads=("lns",)),
        "baselines": Experiment("18_run_baselines", "route", 2000, _baselines(settings)),
        "exhaustive": Experiment("12_run_exhaustive", "exhaustive", 1500, _exhaustive(settings)),
        "progress": Experiment("14_run_progress", "lns", 1000, _progress(settings)),
        "ablation": Experiment("14_run_progress", "lns", 1000, _ablation(settings)),
        "flight": Experiment("16_run_flight", "exact", 1000, _flight(settings)),
    }


def recomputed(settings: Settings) -> list[str]:
    """The experiments that a run solves. For the others it takes the committed results."""
    names, wanted = list(experiments_of(settings)), settings["recompute"]
    if isinstance(wanted, bool):
        return names if wanted else []
    if unknown := [name for name in wanted if name not in names]:
        raise ValueError(f"recompute names {', '.join(unknown)}, but the experiments are {', '.join(names)}")
    return [name for name in names if name in wanted]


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
    return {name: {"method": "exact", "grid": grid, "runs": 1} for name, grid in grids.items() if grid["budget"]}


def _proof(settings: Settings) -> Jobs:
    """Set 64 has more targets than the checker takes."""
    return {name: {"grid": job["grid"]} for name, job in _exact(settings).items() if name != "set_64"}


def _bnb(settings: Settings) -> Jobs:
    kop = settings["kop"]
    budgets = [budget for budget in kop["budgets"] if budget not in kop["bnb_skips"]]
    grids = {f"kop_{limits}": _kop_grid(budgets) | {"limits": [limits]} for limits in _LIMITS}
    grids |= dict(_random_grids(settings["random"], instances_per_job=2))
    return {name: {"grid": grid, "flights": "cone", "milp": "table"} for name, grid in grids.items() if grid["budget"]}


def _cold(settings: Settings) -> Jobs:
    """Tables 1 and 2 again, with no warm start."""
    grid = _kop_grid(settings["kop"]["cold_budgets"])
    return {"kop": {"grid": grid, "flights": "cone", "milp": "table", "warm_start": False}}


def _literal(settings: Settings) -> Jobs:
    """One case a job, since a case takes minutes or, outside the default sample, days."""
    sample, kop, random = settings["bnb"], settings["kop"], settings["random"]
    if sample["everywhere"]:
        sample = random | {"kop_limits": _LIMITS, "kop_budgets": kop["budgets"], "cpu_limit": None}
    within = all(set(sample[name]) <= set(random[name]) for name in ("gravities", "net_thrusts", "budgets"))
    if not within or sample["instances"] > random["instances"] or not set(sample["kop_budgets"]) <= set(kop["budgets"]):
        raise ValueError("the settings of bnb must lie within those of kop and random, with which it is compared")
    cold = [(_kop_grid(sample["kop_budgets"]) | {"limits": sample["kop_limits"]}, False)]
    warm = [(grid, True) for _, grid in _random_grids(sample, instances_per_job=1)]
    parts = {"flights": "nlp", "milp": None, "cpu_limit": sample["cpu_limit"]}
    return {
        name: {"grid": case, "warm_start": warm_start, **parts}
        for grid, warm_start in cold + warm
        for name, case in _single_cases(grid)
    }


def _baselines(settings: Settings) -> Jobs:
    baselines = settings["baselines"]
    per_axis = {"instance": ["set_2"], "limits": ["per-axis"], "budget": baselines["budgets"]}
    jobs: Jobs = {
        "kop_1": {"solver": "kop_1", "grid": per_axis | {"boundary": ["free-free", "rest-rest"]}},
        "kop_6": {"solver": "kop_6", "grid": per_axis | {"boundary": ["rest-rest"]}},
    }
    for budget, seed in itertools.product(baselines["budgets"], range(baselines["vt_mpc_runs"])):
        grid = {"instance": ["set_2"], "boundary": ["rest-free"], "budget": [budget]}
        guesses = ["hover", *baselines["our_guesses"]]
        jobs[f"vt_mpc_t{budget:g}_{seed}"] = {"solver": "vt_mpc", "grid": grid, "seed": seed, "guesses": guesses}
    return jobs


def _exhaustive(settings: Settings) -> Jobs:
    exhaustive = settings["exhaustive"]
    jobs = {}
    for seed in dict.fromkeys([exhaustive["instance"], *exhaustive["other_instances"]]):
        longest = math.inf if seed == exhaustive["instance"] else exhaustive["other_budgets_up_to"]
        for row in exhaustive["rows"]:
            if budgets := [budget for budget in row["budgets"] if budget <= longest]:
                vehicle = {"gravity": [exhaustive["gravity"]], "net_thrust": [row["net_thrust"]]}
                grid = {"instance": [_random_instance(seed)], **vehicle, "budget": budgets}
                jobs[f"{_random_instance(seed)}_a{row['net_thrust']:g}"] = {"grid": grid}
    return jobs


def _progress(settings: Settings) -> Jobs:
    set_2 = _kop_grid(settings["progress"]["set_2_budgets"]) | {"limits": ["magnitude"]}
    grids = {"set_2": set_2, "set_64": _set_64_grid(settings["set_64"]["budgets"])}
    jobs = {name: {"grid": grid, "runs": settings["progress"]["runs"]} for name, grid in grids.items()}
    name, grid = next(_random_grids(settings["random"], instances_per_job=1))
    return jobs | {name: {"grid": grid, "runs": 1}}  # for what refinement saves in three dimensions


def _ablation(settings: Settings) -> Jobs:
    """The cases and seeds are those of `lns`, with which it is compared. Per-axis limits have no caps to share."""
    ablation, kop, random = settings["ablation"], settings["kop"], settings["random"]
    first = random | {"instances": min(ablation["instances"], random["instances"])}
    samples = {"kop": {"grid": _kop_grid(kop["budgets"]) | {"limits": ["magnitude"]}, "runs": kop["lns_runs"]}}
    samples |= {name: {"grid": grid, "runs": random["lns_runs"]} for name, grid in _random_grids(first, 1)}
    changes = {"equal_caps": True, "iterations": ablation["iterations"]}
    return {
        f"{changed}_{name}": sample | {"changes": {changed: value}}
        for changed, value in changes.items()
        for name, sample in samples.items()
    }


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


def _single_cases(grid: dict[str, list[Any]]) -> Iterator[tuple[str, dict[str, list[Any]]]]:
    for values in itertools.product(*grid.values()):
        yield "_".join(map(str, values)), {name: [value] for name, value in zip(grid, values, strict=True)}


def _random_instance(seed: int) -> str:
    return f"random_{seed:02}"
