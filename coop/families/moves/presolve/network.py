"""The moves as arcs between processors, in whole units and read-only."""

from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import Ints
from coop.search.jit.kernels import routine


class Lists(NamedTuple):
    """Of moves, one for each processor."""

    starts: Ints
    moves: Ints


class Network(NamedTuple):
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
    """`free` is indexed as the rooms are."""
    enough = True
    for resource in range(free.shape[1]):
        enough &= network.sizes[move, resource] <= free[processor, resource]
    return enough


@routine
def shift(network: Network, free: Ints, move: int, processor: int, sign: int) -> None:
    for resource in range(free.shape[1]):
        free[processor, resource] += sign * network.sizes[move, resource]


@routine
def reset(network: Network, free: Ints, moves: Ints) -> None:
    """The processors of these moves become empty."""
    for move in moves:
        for resource in range(free.shape[1]):
            for processor in (network.sources[move], network.targets[move]):
                free[processor, resource] = network.rooms[processor, resource]
