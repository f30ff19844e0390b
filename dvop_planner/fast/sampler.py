"""The random numbers of the annealing, and random targets near a given one."""

from typing import NamedTuple

import numpy as np

from dvop_lib.runtime.compiling import internal
from dvop_planner.fast.corners import Instance, distance, step
from dvop_planner.fast.linked_route import Route
from dvop_planner.runtime.threads import isolated

_NEIGHBOURS = 32


class Sampler(NamedTuple):
    """The random generator, and the candidate lists from which it draws."""

    state: np.ndarray  # one number
    nearest: np.ndarray  # a row for each waypoint, with its nearest others in order; -1 until it is first needed
    distances: np.ndarray  # scratch space for sorting one such row


def sampler_for(instance: Instance, seed: int, stream: int = 0) -> Sampler:
    count = min(len(instance.points) - 2 * instance.sorties + 1, _NEIGHBOURS)
    return Sampler(
        state=isolated(np.random.SeedSequence(seed).generate_state(stream + 1, np.uint64)[stream:]),
        nearest=np.full((len(instance.points), count), -1, np.int16),
        distances=np.zeros(count),
    )


@step
def uniform(sampler: Sampler) -> float:
    """A number above 0 and under 1, from a linear congruential generator with Knuth's constants."""
    sampler.state[0] = sampler.state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(sampler.state[0] >> np.uint64(32)) + 0.5) / 2.0**32


@step
def near(route: Route, sampler: Sampler, waypoint: int) -> int:
    """A random one of the waypoint's nearest others; half of the time, one of the nearest four."""
    if sampler.nearest[waypoint, 0] < 0:
        _find_nearest(route.instance, sampler, waypoint)
    u = uniform(sampler)
    rank = int(u * u * (0.3 + 0.7 * u * u) * len(sampler.distances))
    return np.int64(sampler.nearest[waypoint, rank])  # type: ignore[return-value]


@internal(_nrt=False)
def _find_nearest(instance: Instance, sampler: Sampler, centre: int) -> None:
    """An insertion sort that keeps only the nearest. One start and one end stand for those of all sorties."""
    nearest = sampler.nearest[centre]
    distances = sampler.distances
    first = instance.sorties - 1
    count = len(instance.points) - 2 * first
    place = min(max(centre - first, 0), count - 1)
    for offset in range(1, count):  # onwards from the centre, since files often list neighbours together
        waypoint = first + place + offset - (count if place + offset >= count else 0)
        away = distance(instance, centre, waypoint)
        rank = min(offset - 1, len(nearest))
        while rank > 0 and distances[rank - 1] > away:
            if rank < len(nearest):
                nearest[rank] = nearest[rank - 1]
                distances[rank] = distances[rank - 1]
            rank -= 1
        if rank < len(nearest):
            nearest[rank] = waypoint
            distances[rank] = away
