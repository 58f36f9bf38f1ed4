"""From priorities to an order: each move goes as soon as its turn has come and it fits."""

from typing import NamedTuple

import numpy as np

from coop.families.moves.presolve.network import Network, fits, reset, shift
from coop.protocol.data.arrays import Ints
from coop.search.jit.kernels import record, routine

NONE = -1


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
    """All other moves are interrupted. Those of these that are stuck stay pending."""
    reset(network, sweep.free, moves)
    sweep.state.done = 0
    sweep.state.work += 40 * len(moves)
    for move in moves:
        shift(network, sweep.free, move, network.sources[move], -1)
        sweep.pending[move] = 1
        sweep.first_waiting[network.sources[move]] = sweep.first_waiting[network.targets[move]] = (
            NONE
        )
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
    """It has more room. Its waiting moves go if they fit, and so free their own sources."""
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
    """They get the first turns, and the others follow in the order in which they went."""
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
