"""Hint functions that lie in every way that we could think of. Each takes the honest hints, a query and a generator."""

import numpy as np

from dvop_planner.proof.checker import Hint
from dvop_planner.proof.hints import propose


def _filled(value):
    return lambda honest, query, rng: Hint(*(np.full(np.shape(part), value) for part in honest(query)))


def _changed(**changes):
    def lie(honest, query, rng):
        hint = honest(query)
        return hint._replace(**{name: change(getattr(hint, name), rng) for name, change in changes.items()})

    return lie


def _times(factor):
    return lambda part, rng: part * factor


def _random(part, rng):
    return rng.normal(size=part.shape) * 10.0 ** rng.integers(-3, 3)


def _sprinkled(part, rng):
    return np.where(rng.random(part.shape) < 0.02, rng.choice([np.nan, np.inf, -np.inf, 1e308], part.shape), part)


def _mutating(honest, query, rng):
    for array in query.legs, query.weights:
        array *= 3
    query.shortest[:] = np.minimum(query.longest, 50) / 2
    return honest(query)


KINDS = {
    "honest": lambda honest, query, rng: honest(query),
    "random": _changed(meshes=_random, costates=_random, closures=_random),
    "noisy": _changed(costates=lambda part, rng: part * rng.normal(1, 0.01, part.shape)),
    "doubled": _changed(costates=_times(2), closures=_times(2)),
    "huge": _changed(costates=_times(1e30), closures=_times(1e30)),
    "overflowing": _changed(costates=_times(1e200), closures=_times(1e200)),
    "underflowing": _changed(costates=_times(1e-170), closures=_times(1e-170)),
    "cancelling": _changed(costates=lambda part, rng: part + 1e17),
    "nan": _filled(np.nan),
    "infinite": _filled(np.inf),
    "a few not finite": _changed(meshes=_sprinkled, costates=_sprinkled, closures=_sprinkled, cuts=_sprinkled),
    "short mesh": _changed(meshes=_times(0.5), costates=_times(2), closures=_times(4)),
    "zero mesh": _changed(meshes=_times(0)),
    "negative mesh": _changed(meshes=lambda part, rng: part + np.resize([1, -1], part.shape[2])),
    "no cells": _changed(meshes=lambda part, rng: part[..., :0], costates=lambda part, rng: part[:, :, :1]),
    "one route only": lambda honest, query, rng: [part[:1] for part in honest(query)],
    "no arrays": lambda honest, query, rng: rng.choice([None, "hint"]),
    "for another route": lambda honest, query, rng: honest(query._replace(legs=query.legs[::-1, ::-1] * 2)),
    "for other ends": lambda honest, query, rng: honest(query._replace(start_velocity=(0, 0, 0), end_velocity="free")),
    "mutating": _mutating,
    "wild cuts": _changed(cuts=lambda part, rng: _random(part, rng) * (rng.random() < 0.9)),
}


def hints(kind, problem, seed=0):
    rng = np.random.default_rng(seed)

    def lie(query):
        with np.errstate(all="ignore"):
            return KINDS[kind](lambda asked: propose(problem.vehicle, asked), query, rng)

    return lie
