"""Tests share code through fixtures and plain modules, and never import each other."""

import ast
from pathlib import Path

import pytest


def imported_test_modules(source):
    """Return the test modules and conftests that the source imports."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            package = getattr(node, "module", None) or ""
            for alias in node.names:
                names += f"{package}.{alias.name}".split(".")
    return [name for name in names if name.startswith("test_") or name == "conftest"]


def test_no_module_imports_a_test_module_or_a_conftest():
    for path in Path(__file__).parent.rglob("*.py"):
        assert imported_test_modules(path.read_text(encoding="utf-8")) == [], path


@pytest.mark.parametrize(
    "source",
    ["import tests.door.test_door", "from tests.door import test_door", "from .conftest import line"],
)
def test_each_form_of_import_is_found(source):
    assert imported_test_modules(source)
