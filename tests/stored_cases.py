"""The folder of the tests' data, and the cases in it by which tests are parametrised."""

import json
from pathlib import Path

from dvop_planner.files.json_text import without_version
from dvop_planner.model.documents import problem_from

DATA = Path(__file__).parent / "data"


def reference_cases(name):
    """Independent values from tests/data, each with its `problem`."""
    cases = json.loads((DATA / f"{name}.json").read_text())
    return [case | {"problem": problem_from(without_version(case["problem"]))} for case in cases]
