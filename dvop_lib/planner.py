"""The only way from this package to `dvop_planner`: by name and on first use, so that the paper's part stands alone."""

import sys
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

# What `planner.NAME` gives. The workflow's fingerprint reads both tables too.
NAMES = {
    # Public, as `dvop_lib.NAME`
    "export": "dvop_planner.files.exports:export",
    "plots": "dvop_planner.reports.pictures.plots",
    "read_plan": "dvop_planner.files.plans:read_plan",
    "read_problem": "dvop_planner.files.problems:read_problem",
    "route": "dvop_planner.planning.route:route",
    "solve_sorties": "dvop_planner.planning.sorties:solve_sorties",
    "summary": "dvop_planner.reports.summary:summary",
    "verify": "dvop_planner.files.plans:verify",
    "write_plan": "dvop_planner.files.plans:write_plan",
    "write_problem": "dvop_planner.files.problems:write_problem",
    # For `solve`, `bnb.search` and `python -m dvop_lib`
    "accelerated_search": "dvop_planner.accelerated.search:search",
    "detours": "dvop_planner.constraints.reach:detours",
    "direct_flight": "dvop_planner.constraints.flights:direct_flight",
    "exact_search": "dvop_planner.exact.search:search",
    "ExactTables": "dvop_planner.exact.search:Tables",
    "fast_search": "dvop_planner.fast.search:search",
    "run_command": "dvop_planner.cli:main",
}

# Paths that released notebooks and installed commands import.
MOVED_MODULES = {
    "dvop_lib.bounds.time_to_go": "dvop_planner.exact.time_to_go",
    "dvop_lib.bounds.triplets": "dvop_planner.exact.triplets",
    "dvop_lib.cli": "dvop_planner.cli",
    "dvop_lib.demands": "dvop_planner.reports.warnings",
    "dvop_lib.flight.bracket": "dvop_planner.flight.bracket",
    "dvop_lib.flight.cone": "dvop_planner.flight.cone",
    "dvop_lib.flight.cone.solver": "dvop_planner.flight.cone.solver",
    "dvop_lib.flight.corners": "dvop_planner.fast.corners",
    "dvop_lib.plots": "dvop_planner.reports.pictures.plots",
    "dvop_lib.proof": "dvop_planner.proof",
    "dvop_lib.proof.confirm": "dvop_planner.proof.confirm",
    "dvop_lib.search.exhaustive": "dvop_planner.exhaustive.search",
    "dvop_lib.watch": "dvop_lib.runtime.stopping",
    "dvop_planner.demands": "dvop_planner.reports.warnings",
}


def __getattr__(name: str) -> Any:
    if name not in NAMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return resolve_name(NAMES[name])


class _Forwarder(Loader):
    """Answers an import of an old path with the very module that is at the new one."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED_MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED_MODULES[module.__name__])


sys.meta_path.insert(0, _Forwarder())
