"""The moves laid out for the kernels, and the sweep that both agents order them by.

A sweep turns priorities into an order: each move goes as soon as its turn has come and it fits.
"""

from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import Ints
from coop.search.jit.kernels import record, routine

NONE = -1


class Lists(NamedTuple):
    """A list of moves for each processor."""

    starts: Ints
    moves: Ints


class Network(NamedTuple):
    """The moves as arcs between processors, in whole units and read-only."""

    sources: Ints
    targets: Ints
    sizes: Ints  # [move, resource]
    rooms: Ints  # [processor, resource]: what the processes that stay leave for the moves
    arrivals: Lists
    departures: Lists


def network_of(sources: Ints, targets: Ints, sizes: Ints, rooms: Ints) -> Network:
    def lists(ends: Ints) -> Lists:
        order = np.argsort(ends, kind="stable")
        return Lists(np.searchsorted(ends[order], np.arange(len(rooms) + 1)), order)

    return Network(sources, targets, sizes, rooms, lists(targets), lists(sources))


@routine
def fits(network: Network, free: Ints, move: int, processor: int) -> bool:
    """Does a move fit in a processor's free room? `free` is indexed as the rooms are."""
    enough = True
    for resource in range(free.shape[1]):
        enough &= network.sizes[move, resource] <= free[processor, resource]
    return enough


@routine
def shift(network: Network, free: Ints, move: int, processor: int, sign: int) -> None:
    """Adds a move's sizes to a processor's free room or, with -1, takes them off."""
    for resource in range(free.shape[1]):
        free[processor, resource] += sign * network.sizes[move, resource]


@routine
def reset(network: Network, free: Ints, moves: Ints) -> None:
    """Empties the processors of these moves."""
    for move in moves:
        for resource in range(free.shape[1]):
            for processor in (network.sources[move], network.targets[move]):
                free[processor, resource] = network.rooms[processor, resource]


class SweepState:
    done: int  # moves in the order
    work: int


class Sweep(NamedTuple):
    free: Ints  # [processor, resource]
    order: Ints
    pending: Ints  # for each move, 1 until it has gone
    first_waiting: Ints  # for each processor
    last_waiting: Ints
    next_waiting: Ints  # for each move
    freed: Ints  # a stack of processors
    state: SweepState


def new_sweep(network: Network) -> Sweep:
    order, pending, following, freed = np.zeros((4, len(network.sources) + 1), np.int64)
    first, last = np.zeros((2, len(network.rooms)), np.int64)
    return Sweep(
        network.rooms.copy(), order, pending, first, last, following, freed, record(SweepState)
    )


@routine
def sweep_through(network: Network, sweep: Sweep, moves: Ints) -> None:
    """Orders these moves, with all others interrupted. Those that are stuck stay pending."""
    reset(network, sweep.free, moves)
    sweep.state.done = 0
    sweep.state.work += 40 * len(moves)
    for move in moves:
        shift(network, sweep.free, move, network.sources[move], -1)
        sweep.pending[move] = 1
        sweep.first_waiting[network.sources[move]] = NONE
        sweep.first_waiting[network.targets[move]] = NONE
    for move in moves:
        target = network.targets[move]
        if fits(network, sweep.free, move, target):
            _migrate(network, sweep, move)
            wake(network, sweep, network.sources[move])
            continue
        if sweep.first_waiting[target] == NONE:
            sweep.first_waiting[target] = move
        else:
            sweep.next_waiting[sweep.last_waiting[target]] = move
        sweep.last_waiting[target], sweep.next_waiting[move] = move, NONE


@routine
def wake(network: Network, sweep: Sweep, processor: int) -> None:
    """Lets the moves that wait for a processor go if they now fit, which frees their sources."""
    sweep.freed[0], count = processor, 1
    while count:
        count -= 1
        target = sweep.freed[count]
        move = sweep.first_waiting[target]
        while move != NONE:
            sweep.state.work += 5
            if sweep.pending[move] and fits(network, sweep.free, move, target):
                _migrate(network, sweep, move)
                sweep.freed[count] = network.sources[move]
                count += 1
            if move == sweep.first_waiting[target] and not sweep.pending[move]:
                sweep.first_waiting[target] = sweep.next_waiting[move]
            move = sweep.next_waiting[move]


@routine
def promote_stuck(sweep: Sweep, moves: Ints) -> None:
    """Gives the stuck moves the first turns. The others follow in the order in which they went."""
    stuck = 0
    for move in moves:
        moves[stuck] = move
        stuck += sweep.pending[move]
    for place in range(sweep.state.done):
        moves[stuck + place] = sweep.order[place]


@routine
def _migrate(network: Network, sweep: Sweep, move: int) -> None:
    shift(network, sweep.free, move, network.targets[move], -1)
    shift(network, sweep.free, move, network.sources[move], 1)
    sweep.order[sweep.state.done], sweep.pending[move] = move, 0
    sweep.state.done += 1
