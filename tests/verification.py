"""The check of a plan that the campaign scripts need. Tests get it as a fixture."""

import importlib.util
import json
import os
from functools import cache
from pathlib import Path

from dvop_planner.model.documents import plan_document
from dvop_planner.model.verifier import find_faults


@cache
def _outside_checker(folder):
    spec = importlib.util.spec_from_file_location("check_plan", Path(folder, "tools/check_plan.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def assert_flyable(plan):
    """By the project's verifier and, where it is at hand, by the outside checker."""
    document = json.loads(json.dumps(plan_document(plan)))
    assert find_faults(document) == []
    if folder := os.environ.get("DVOP_REFERENCE_DIR"):
        assert _outside_checker(folder).faults(document) == []
