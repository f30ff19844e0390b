"""Draw random moves between two sorties. Each brings a string from another sortie to just after the anchor.

The nodes that it displaces there are none, or leave the route, or take the string's old place (a cross-exchange).
If both strings run to the ends of their sorties, the two sorties exchange their tails (2-opt*).
"""

from typing import NamedTuple

from dvop_planner.fast.corners import distance, large_step, step
from dvop_planner.fast.linked_route import Route, is_terminal, neighbour, node_time, terminal
from dvop_planner.fast.move_evaluation import Move
from dvop_planner.fast.moves import no_move
from dvop_planner.fast.sampler import Sampler, near, uniform

# The shares of the moves. The rest displace nothing.
_TAILS = 0.15
_SWAP = 0.35
_DROP = 0.3

# Probabilities.
_LONG_STRING = 0.15  # that the string ends near the node that will follow it
_ANOTHER = 0.45  # that a short string gets one more node

_USUAL_SPAN = 30  # nodes; longer strings are tried less often, since each takes a walk along it


class Transfer(NamedTuple):
    """A move, and guesses of what it adds to each of the two sorties, as if no turn changed."""

    move: Move
    own_time: float  # to the anchor's sortie
    other_time: float


@large_step
def random_transfer(route: Route, sampler: Sampler, anchor: int, first: int, way: int) -> Transfer:
    """`first` is a waypoint of another sortie, and will follow the anchor that way."""
    nodes = route.nodes
    following = neighbour(route, anchor, way)
    if following == anchor:  # nothing lies beyond a terminal
        return Transfer(no_move(), 0.0, 0.0)

    kind = uniform(sampler)
    swaps = kind < _TAILS + _SWAP
    if kind < _TAILS:
        rejoin = terminal(route, nodes[anchor].sortie, way)
        last = neighbour(route, terminal(route, nodes[first].sortie, way), 1 - way)
        along = way
    else:
        displaces = kind < _TAILS + _SWAP + _DROP
        rejoin = _after_a_short_string(route, sampler, following, way, swaps) if displaces else following
        last, along = _end_of_a_string(route, sampler, first, rejoin)

    span = abs(nodes[first].rank - nodes[last].rank) + abs(nodes[anchor].rank - nodes[rejoin].rank)
    if uniform(sampler) * span > _USUAL_SPAN:
        return Transfer(no_move(), 0.0, 0.0)
    return _priced(route, Move(anchor, first, last, rejoin, way, along, 0.0, 0.0, swaps and rejoin != following))


@step
def _after_a_short_string(route: Route, sampler: Sampler, waypoint: int, way: int, may_hold_required: bool) -> int:
    """The node that follows a short string from `waypoint` on."""
    while not (is_terminal(route, waypoint) if may_hold_required else route.nodes[waypoint].fixed):
        waypoint = neighbour(route, waypoint, way)
        if uniform(sampler) > _ANOTHER:
            break
    return waypoint


@step
def _end_of_a_string(route: Route, sampler: Sampler, first: int, rejoin: int) -> tuple[int, int]:
    """The last waypoint of a string from `first` on, and the direction that leads there."""
    nodes = route.nodes
    if uniform(sampler) < _LONG_STRING:
        last = near(route, sampler, rejoin)
        if nodes[last].visited and nodes[last].sortie == nodes[first].sortie and not is_terminal(route, last):
            return last, int(nodes[last].rank > nodes[first].rank)
    last = first
    along = int(2 * uniform(sampler))
    while uniform(sampler) < _ANOTHER and not is_terminal(route, neighbour(route, last, along)):
        last = neighbour(route, last, along)
    return last, along


@step
def _priced(route: Route, move: Move) -> Transfer:
    anchor, first, last, rejoin, way, along, _, _, swaps = move
    nodes = route.nodes
    instance = route.instance
    following = neighbour(route, anchor, way)
    preceding = neighbour(route, rejoin, 1 - way)
    before = neighbour(route, first if along == way else last, 1 - way)
    after = neighbour(route, last if along == way else first, way)

    string_time, _ = _inner_time_and_reward(route, first, last, along)
    own_time = (
        distance(instance, anchor, first) + string_time + distance(instance, last, rejoin) - nodes[anchor].legs[way]
    )
    other_time = -nodes[before].legs[way] - string_time - nodes[after].legs[1 - way]
    losses = nodes[anchor].loss + nodes[rejoin].loss + nodes[before].loss + nodes[after].loss
    losses += _losses_at_the_ends(route, first, last)

    displaced_time = displaced_reward = 0.0
    if rejoin != following:
        displaced_time, displaced_reward = _inner_time_and_reward(route, following, preceding, way)
        own_time -= displaced_time + nodes[preceding].legs[way]
    if swaps:
        other_time += distance(instance, before, following) + displaced_time + distance(instance, preceding, after)
        losses += _losses_at_the_ends(route, following, preceding)
    else:
        other_time += distance(instance, before, after)

    added_reward = 0.0 if swaps else -displaced_reward
    priced = Move(anchor, first, last, rejoin, way, along, added_reward, own_time + other_time - losses, swaps)
    return Transfer(priced, own_time, other_time)


@step
def _inner_time_and_reward(route: Route, first: int, last: int, along: int) -> tuple[float, float]:
    """The time of a string without the legs to it and from it, and its reward."""
    nodes = route.nodes
    time = -(nodes[first].legs[1 - along] + nodes[last].legs[along]) / 2
    reward = 0.0
    waypoint = first
    while True:
        time += node_time(nodes[waypoint])
        reward += nodes[waypoint].reward
        if waypoint == last:
            return time, reward
        waypoint = neighbour(route, waypoint, along)


@step
def _losses_at_the_ends(route: Route, first: int, last: int) -> float:
    return route.nodes[first].loss + (route.nodes[last].loss if last != first else 0.0)
