import pytest

import dvop_lib as dv
from tests.lib import problems
from tests.lib.conftest import milp_name  # noqa: F401


@pytest.fixture
def line():
    return dv.Problem.of(problems.LINE)
