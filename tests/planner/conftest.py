import pytest


@pytest.fixture
def switch_off_heuristic(monkeypatch):
    """After a call of this, `exact` has no help from `fast`, whose optimum would hide a bound that is too high."""

    def switch_off():
        from dvop_planner.fast import search as fast  # late, since it loads the compiler

        monkeypatch.setattr(fast.Construction, "extended", lambda _, base, *__: base)
        monkeypatch.setattr(fast.Construction, "completed", lambda _, best, *__: best)
        monkeypatch.setattr(fast.Heuristic, "run", lambda *_, **__: None)
        monkeypatch.setattr(fast, "grow_by_insertion", lambda *_, **__: None)

    return switch_off
