"""Quick tests of a set of moves, when all others are interrupted."""

from typing import NamedTuple

import numpy as np

from coop.families.moves.network import Lists, Network, fits, reset, shift
from coop.protocol.data.arrays import Ints
from coop.search.jit.kernels import record, routine


class ScreenState:
    first: int  # So many moves have been put at the start of the order,
    last: int  # and those from here on at its end.
    work: int


class Screen(NamedTuple):
    free: Ints  # [processor, resource]
    present: Ints  # for each move; 0 between uses
    stack: Ints  # of processors
    order: Ints
    state: ScreenState


def new_screen(network: Network) -> Screen:
    count = len(network.sources)
    present, order = np.zeros((2, count), np.int64)
    return Screen(
        network.rooms.copy(), present, np.zeros(2 * count + 2, np.int64), order, record(ScreenState)
    )


@routine
def trim(network: Network, screen: Screen, moves: Ints) -> int:
    """Leaves at the front the moves whose order matters, and returns how many those are.

    A processor that has room for all its moves at once takes its arrivals first of all, and lets
    its departures go last. To the others, that is as good as if they were interrupted.
    """
    state, count = screen.state, 0
    state.first, state.last = 0, len(moves)
    _begin(network, screen, moves)
    for move in moves:
        shift(network, screen.free, move, network.sources[move], -1)
        shift(network, screen.free, move, network.targets[move], -1)
    for move in moves:
        for processor in (network.sources[move], network.targets[move]):
            screen.stack[0], count = processor, screen.present[move]
            while count:
                count = _release(network, screen, screen.stack[count - 1], count - 1)
    return _end(screen, moves)


@routine
def _release(network: Network, screen: Screen, processor: int, count: int) -> int:
    """Orders a processor's moves, if it has room for them all.

    Its neighbours go on the stack, whose new height is returned.
    """
    state = screen.state
    for resource in range(screen.free.shape[1]):
        if screen.free[processor, resource] < 0:
            return count
    for arriving in (True, False):
        lists = network.arrivals if arriving else network.departures
        state.work += 4 * (lists.starts[processor + 1] - lists.starts[processor])
        for place in range(lists.starts[processor], lists.starts[processor + 1]):
            move = lists.moves[place]
            if screen.present[move]:
                other = network.sources[move] if arriving else network.targets[move]
                shift(network, screen.free, move, other, 1)
                screen.present[move], screen.stack[count], count = 0, other, count + 1
                state.last -= not arriving
                screen.order[state.first if arriving else state.last] = move
                state.first += arriving
    return count


@routine
def never_fitting(network: Network, screen: Screen, moves: Ints, backwards: bool) -> int:
    """Counts, and leaves at the front, the moves that are stuck even if no arrival takes room.

    An order that is run backwards is one from the final placement to the initial one.
    """
    sources = network.targets if backwards else network.sources
    targets = network.sources if backwards else network.targets
    arrivals: Lists = network.departures if backwards else network.arrivals
    _begin(network, screen, moves)
    for move in moves:
        shift(network, screen.free, move, sources[move], -1)
    for start in moves:
        screen.stack[0] = targets[start]
        count = screen.present[start] * fits(network, screen.free, start, targets[start])
        while count:
            count -= 1
            target = screen.stack[count]
            screen.state.work += 4 * (arrivals.starts[target + 1] - arrivals.starts[target])
            for place in range(arrivals.starts[target], arrivals.starts[target + 1]):
                move = arrivals.moves[place]
                if screen.present[move] and fits(network, screen.free, move, target):
                    shift(network, screen.free, move, sources[move], 1)
                    screen.present[move], screen.stack[count], count = 0, sources[move], count + 1
    return _end(screen, moves)


@routine
def _begin(network: Network, screen: Screen, moves: Ints) -> None:
    screen.state.work += 25 * len(moves)
    reset(network, screen.free, moves)
    for move in moves:
        screen.present[move] = 1


@routine
def _end(screen: Screen, moves: Ints) -> int:
    """Swaps the moves that are still present to the front, in their order, and counts them."""
    count = 0
    for place in range(len(moves)):
        move = moves[place]
        if screen.present[move]:
            moves[place], moves[count] = moves[count], move
            screen.present[move], count = 0, count + 1
    return count
