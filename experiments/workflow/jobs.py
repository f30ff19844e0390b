"""Cut the settings into Snakemake jobs: long beside a notebook's start-up, yet many enough to keep 16 cores busy."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from dvop_planner.methods import METHODS
from experiments.families import FAMILIES, HEURISTICS, RANDOM, SET_2, SET_64, Family
from experiments.workflow.fingerprint import used_modules
from experiments.workflow.settings import Settings

Jobs = dict[str, dict[str, Any]]  # a job's name, and its notebook's parameters
Grid = dict[str, list[Any]]  # values for some fields of `Case`, of which every combination is solved

SNAKEMAKE_MB = 400  # what its own processes take within each job on a cluster
_QUICK_METHODS = ("fast", "exact")  # one instance would make too short a job for these
_INSTANCES_PER_QUICK_JOB = 5
_CASE_FIELDS = {"gravities": "gravity", "net_thrusts": "net_thrust", "budgets": "budget"}  # by the setting's name
_ACCELERATED = {"flights": "cone", "milp": "table"}


# The module of each solver: the methods of `dv.solve`, and two more that experiments call directly.
SOLVERS = {
    **{name: method.module for name, method in METHODS.items()},
    "route": "dvop_planner.flight.bracket",
    "exhaustive": "dvop_planner.exhaustive.search",
}


def compiled_before(solver: str) -> list[str]:
    """Return the other solvers that this one imports. It waits for them, so that no kernel is compiled twice."""
    used = used_modules(None, [SOLVERS[solver]])
    return [name for name, module in SOLVERS.items() if module in used and module != SOLVERS[solver]]


class Experiment(NamedTuple):
    """An experiment that `reads` other experiments waits for them, and its notebook gets their folder as `results`.

    `memory_mb` includes `SNAKEMAKE_MB`.
    """

    notebook: str
    solver: str
    memory_mb: int
    jobs: Jobs
    reads: tuple[str, ...] = ()

    @property
    def modules(self) -> list[str]:
        return [SOLVERS[self.solver]]


def experiments_of(settings: Settings) -> dict[str, Experiment]:
    if unknown := [method for method in HEURISTICS if method not in METHODS]:
        raise ValueError(f"a family names the heuristic {', '.join(unknown)}, but the methods are {', '.join(METHODS)}")
    return {
        **{method: Experiment("07_run_solvers", method, 1000, _heuristic(settings, method)) for method in HEURISTICS},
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
    """Return the experiments that a run solves. For the others it takes the committed results."""
    names = list(experiments_of(settings))
    wanted = settings["recompute"]
    if isinstance(wanted, bool):
        return names if wanted else []
    if unknown := [name for name in wanted if name not in names]:
        raise ValueError(f"recompute names {', '.join(unknown)}, but the experiments are {', '.join(names)}")
    return [name for name in names if name in wanted]


def _heuristic(settings: Settings, method: str) -> Jobs:
    jobs: Jobs = {}
    for family in FAMILIES:
        if method in family.heuristics:
            sizes = settings[family.section]
            for name, grid in _grids(family, sizes, _instances_per_job(method)).items():
                jobs[name] = {"method": method, "grid": grid, "runs": sizes[f"{method}_runs"]}
    return jobs


def _exact(settings: Settings) -> Jobs:
    jobs: Jobs = {}
    for family in FAMILIES:
        for name, grid in _exact_grids(family, settings).items():
            jobs[name] = {"method": "exact", "grid": grid, "runs": 1}
    return jobs


def _proof(settings: Settings) -> Jobs:
    jobs: Jobs = {}
    for family in FAMILIES:
        if family.checks_proofs:
            jobs |= {name: {"grid": grid} for name, grid in _exact_grids(family, settings).items()}
    return jobs


def _exact_grids(family: Family, settings: Settings) -> dict[str, Grid]:
    sizes = settings[family.section]
    per_job = _instances_per_job("exact")
    budgets = sizes["proof_budgets"] if "proof_budgets" in family.options else sizes["budgets"]
    grids = _grids(family, sizes | {"budgets": budgets}, per_job)
    if "from_rest_budgets" in family.options:
        for name, grid in _grids(family, sizes | {"budgets": sizes["from_rest_budgets"]}, per_job).items():
            grids[f"{name}_from_rest"] = grid | {"boundary": ["rest-free", "rest-rest"]}
    return grids


def _bnb(settings: Settings) -> Jobs:
    """A family with several kinds of limits gets a job for each."""
    grids: dict[str, Grid] = {}
    for family in FAMILIES:
        if not family.runs_bnb:
            continue
        sizes = settings[family.section]
        skipped = sizes["bnb_skips"] if "bnb_skips" in family.options else []
        budgets = [budget for budget in sizes["budgets"] if budget not in skipped]
        for name, grid in _grids(family, sizes | {"budgets": budgets}, instances_per_job=2).items():
            if "limits" in grid:
                grids |= {f"{name}_{limits}": grid | {"limits": [limits]} for limits in grid["limits"]}
            else:
                grids[name] = grid
    return {name: {"grid": grid, **_ACCELERATED} for name, grid in grids.items()}


def _cold(settings: Settings) -> Jobs:
    """These jobs run the accelerated `bnb` again, with no warm start."""
    grids: dict[str, Grid] = {}
    for family in FAMILIES:
        if "cold_budgets" in family.options:
            sizes = settings[family.section]
            grids |= _grids(family, sizes | {"budgets": sizes["cold_budgets"]})
    return {name: {"grid": grid, **_ACCELERATED, "warm_start": False} for name, grid in grids.items()}


def _literal(settings: Settings) -> Jobs:
    """Each job has one case, since a case takes minutes or, outside the default sample, days."""
    sample = _literal_sample(settings)
    options = {"flights": "nlp", "milp": None, "cpu_limit": sample["cpu_limit"]}
    jobs: Jobs = {}
    for name, case in _single_cases(_set_2_grid(sample["kop_budgets"], sample["kop_limits"])):
        jobs[name] = {"grid": case, "warm_start": False, **options}
    for grid in _grids(RANDOM, sample).values():
        for name, case in _single_cases(grid):
            jobs[name] = {"grid": case, "warm_start": True, **options}
    return jobs


def _literal_sample(settings: Settings) -> Settings:
    sample = settings["bnb"]
    kop = settings[SET_2.section]
    random = settings[RANDOM.section]
    if sample["everywhere"]:
        return random | {"kop_limits": SET_2.fixed["limits"], "kop_budgets": kop["budgets"], "cpu_limit": None}
    is_within = (
        all(set(sample[name]) <= set(random[name]) for name in _CASE_FIELDS)
        and sample["instances"] <= random["instances"]
        and set(sample["kop_budgets"]) <= set(kop["budgets"])
    )
    if not is_within:
        raise ValueError("the settings of bnb must lie within those of kop and random, with which it is compared")
    return sample


def _baselines(settings: Settings) -> Jobs:
    baselines = settings["baselines"]
    per_axis = {"instance": [SET_2.name], "limits": ["per-axis"], "budget": baselines["budgets"]}
    jobs: Jobs = {
        "kop_1": {"solver": "kop_1", "grid": per_axis | {"boundary": ["free-free", "rest-rest"]}},
        "kop_6": {"solver": "kop_6", "grid": per_axis | {"boundary": ["rest-rest"]}},
    }
    for budget, seed in itertools.product(baselines["budgets"], range(baselines["vt_mpc_runs"])):
        grid = {"instance": [SET_2.name], "boundary": ["rest-free"], "budget": [budget]}
        guesses = ["hover", *baselines["our_guesses"]]
        jobs[f"vt_mpc_t{budget:g}_{seed}"] = {"solver": "vt_mpc", "grid": grid, "seed": seed, "guesses": guesses}
    return jobs


def _exhaustive(settings: Settings) -> Jobs:
    exhaustive = settings["exhaustive"]
    jobs: Jobs = {}
    for seed in dict.fromkeys([exhaustive["instance"], *exhaustive["other_instances"]]):
        longest = math.inf if seed == exhaustive["instance"] else exhaustive["other_budgets_up_to"]
        for row in exhaustive["rows"]:
            if budgets := [budget for budget in row["budgets"] if budget <= longest]:
                vehicle = {"gravity": [exhaustive["gravity"]], "net_thrust": [row["net_thrust"]]}
                grid = {"instance": [RANDOM.instance(seed)], **vehicle, "budget": budgets}
                jobs[f"{RANDOM.instance(seed)}_a{row['net_thrust']:g}"] = {"grid": grid}
    return jobs


def _progress(settings: Settings) -> Jobs:
    progress = settings["progress"]
    benchmarks = {SET_2.name: _set_2_grid(progress["set_2_budgets"], ["magnitude"])}
    benchmarks |= _grids(SET_64, settings[SET_64.section])
    jobs = {name: {"grid": grid, "runs": progress["runs"]} for name, grid in benchmarks.items()}
    # One random instance shows what refinement saves in three dimensions.
    first_random = _grids(RANDOM, settings[RANDOM.section] | {"instances": 1})
    return jobs | {name: {"grid": grid, "runs": 1} for name, grid in first_random.items()}


def _ablation(settings: Settings) -> Jobs:
    """The cases and seeds are those of `lns`, with which it is compared. Per-axis limits have no caps to share."""
    ablation = settings["ablation"]
    kop = settings[SET_2.section]
    random = settings[RANDOM.section]
    samples = {SET_2.section: {"grid": _set_2_grid(kop["budgets"], ["magnitude"]), "runs": kop["lns_runs"]}}
    instances = min(ablation["instances"], random["instances"])
    for name, grid in _grids(RANDOM, random | {"instances": instances}).items():
        samples[name] = {"grid": grid, "runs": random["lns_runs"]}

    jobs: Jobs = {}
    for setting, value in {"equal_caps": True, "iterations": ablation["iterations"]}.items():
        for name, sample in samples.items():
            jobs[f"{setting}_{name}"] = sample | {"changes": {setting: value}}
    return jobs


def _flight(settings: Settings) -> Jobs:
    simulation = dict(settings["flight"])
    logs = {f"log_{number}": log for number, log in enumerate(simulation.pop("logs"), 1)}
    return {"simulated": simulation} | logs


def _instances_per_job(method: str) -> int:
    return _INSTANCES_PER_QUICK_JOB if method in _QUICK_METHODS else 1


def _grids(family: Family, sizes: Settings, instances_per_job: int = 1) -> dict[str, Grid]:
    """Return the family's cases at these sizes, as a grid for each job's name. Without a budget there is no job."""
    if not sizes["budgets"]:
        return {}
    varied = {field: sizes[setting] for setting, field in _CASE_FIELDS.items() if setting in family.settings}
    if not family.is_seeded:
        return {family.section: {"instance": [family.name], **family.fixed, **varied}}
    names = [family.instance(seed) for seed in range(sizes["instances"])]
    groups = [names[first : first + instances_per_job] for first in range(0, len(names), instances_per_job)]
    return {group[0]: {"instance": group, **family.fixed, **varied} for group in groups}


def _set_2_grid(budgets: list[float], limits: list[str]) -> Grid:
    return {"instance": [SET_2.name], **SET_2.fixed, "limits": limits, "budget": budgets}


def _single_cases(grid: Grid) -> Iterator[tuple[str, Grid]]:
    """Yield a name and a grid of one case for each case of the grid."""
    for values in itertools.product(*grid.values()):
        name = "_".join(map(str, values))
        yield name, {field: [value] for field, value in zip(grid, values, strict=True)}
