import pytest

import dvop_lib as dv
from dvop_planner.exact import search as exact
from dvop_planner.fast import search as fast

PROBLEM = dv.instances.random_ball(0, budget=12, size=4)


def wrap_ctrl_c(*_, **__):
    try:
        raise KeyboardInterrupt
    except KeyboardInterrupt as interrupt:
        raise SystemError("a kernel returned a result with an exception set") from interrupt


@pytest.mark.parametrize("module", [fast, exact])
def test_a_wrapped_ctrl_c_is_a_keyboard_interrupt(monkeypatch, module):
    monkeypatch.setattr(module, "search", wrap_ctrl_c)
    method = module.__name__.split(".")[1]
    with pytest.raises(KeyboardInterrupt):
        dv.solve(PROBLEM, method)
    with pytest.raises(KeyboardInterrupt):
        dv.solve_budgets(PROBLEM, [10], method)


def test_an_error_after_an_earlier_ctrl_c_stays_that_error():
    try:
        raise KeyboardInterrupt
    except KeyboardInterrupt:
        with pytest.raises(BaseException, match="seed must be") as raised:
            dv.solve(PROBLEM, seed=-1)
    assert raised.type is dv.InputError
