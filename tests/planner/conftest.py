import pytest

import dvop_lib as dv


@pytest.fixture
def line(line):
    """The same problem as one of ours."""
    return dv.Problem.of(line)


@pytest.fixture
def cone_flight():
    """Gives a trajectory solver, as `nlp.minimum_time` is, but within 0.1 % of the fastest."""

    def fastest(points, vehicle, first, last):
        ends = {"start": points[0], "end": points[-1], "start_velocity": first, "end_velocity": last}
        return dv.route(dv.Problem(points[1:-1], vehicle=vehicle, **ends)).trajectory

    return fastest


@pytest.fixture
def switch_off_heuristic(monkeypatch):
    """After a call of this, `exact` has no help from `fast`, whose optimum would hide a bound that is too high."""

    def switch_off():
        from dvop_planner.fast import search as fast  # late, since it loads the compiler

        monkeypatch.setattr(fast.Construction, "with_more_targets", lambda _, base, *__: base)
        monkeypatch.setattr(fast.Construction, "with_more_sorties", lambda _, best, *__: best)
        monkeypatch.setattr(fast.Heuristic, "run", lambda *_, **__: None)
        monkeypatch.setattr(fast, "grow_by_insertion", lambda *_, **__: None)

    return switch_off
