"""Readers copy from the notebooks, so what a released one takes from the library keeps its name and its arguments."""

import inspect
import json
import pkgutil

import pytest

from tests.stored_cases import DATA

RELEASED = json.loads((DATA / "released_names.json").read_text())


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_call_still_binds(name):
    found = pkgutil.resolve_name(name)
    if (before := RELEASED[name]) is not None:
        parameters = list(inspect.signature(found).parameters.values())
        assert [each.name for each in parameters[: len(before)]] == before
        assert all(each.default is not each.empty for each in parameters[len(before) :])
