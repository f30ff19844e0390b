"""The module paths of earlier releases, which the front door forwards to the modules' present places."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Paths that released notebooks and installed commands import. The workflow's fingerprint reads this table too.
MOVED_MODULES = {
    "dvop_lib.bounds.time_to_go": "dvop_planner.exact.time_to_go",
    "dvop_lib.bounds.triplets": "dvop_planner.exact.triplets",
    "dvop_lib.cli": "dvop_planner.cli",
    "dvop_lib.demands": "dvop_planner.reports.warnings",
    "dvop_lib.flight.bracket": "dvop_planner.flight.bracket",
    "dvop_lib.flight.cone": "dvop_planner.flight.cone",
    "dvop_lib.flight.cone.solver": "dvop_planner.flight.cone.solver",
    "dvop_lib.flight.corners": "dvop_planner.fast.corners",
    "dvop_lib.model.plan": "dvop_planner.model.plan",
    "dvop_lib.plots": "dvop_planner.reports.pictures.plots",
    "dvop_lib.proof": "dvop_planner.proof",
    "dvop_lib.proof.confirm": "dvop_planner.proof.confirm",
    "dvop_lib.search.exhaustive": "dvop_planner.exhaustive.search",
    "dvop_lib.watch": "dvop_lib.runtime.stopping",
    "dvop_planner.demands": "dvop_planner.reports.warnings",
}


class _Forwarder:
    """Answers an import of an old path with the very module that is at the new one.

    It is both a finder and a loader. It does not inherit from `importlib.abc`, which is slow to import.
    """

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED_MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make the usual empty module, which `exec_module` then replaces."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED_MODULES[module.__name__])


def forward_old_paths() -> None:
    sys.meta_path.insert(0, _Forwarder())
