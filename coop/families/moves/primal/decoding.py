"""From priorities to a solution: a sweep that interrupts a move wherever it is stuck."""

from coop.families.moves.presolve.network import Network, shift
from coop.families.moves.presolve.sweep import Sweep, promote_stuck, sweep_through, wake
from coop.protocol.data.arrays import Floats, Ints
from coop.search.jit.kernels import routine
from coop.search.jit.vectors import copy


@routine
def decode(network: Network, sweep: Sweep, costs: Floats, moves: Ints, retries: int) -> int:
    """Puts the moves that migrate first, in their order, and returns how many they are."""
    for retries_left in range(retries, -1, -1):
        sweep_through(network, sweep, moves)
        if sweep.state.done == len(moves) or not retries_left:
            break
        promote_stuck(sweep, moves)
    end = len(moves)
    for place in range(len(moves) - 1, -1, -1):
        while sweep.pending[moves[place]]:
            victim = _cheapest_relief(network, sweep, costs, moves[place])
            sweep.pending[victim], end = 0, end - 1
            sweep.order[end] = victim
            shift(network, sweep.free, victim, network.sources[victim], 1)
            wake(network, sweep, network.sources[victim])
    copy(sweep.order[: len(moves)], moves)
    return end


@routine
def _cheapest_relief(network: Network, sweep: Sweep, costs: Floats, stuck: int) -> int:
    """The move itself, or a cheaper one that would leave it enough room."""
    target, leaving, chosen = network.targets[stuck], network.departures, stuck
    for other in leaving.moves[leaving.starts[target] : leaving.starts[target + 1]]:
        sweep.state.work += 5
        enough = sweep.pending[other] == 1 and costs[other] < costs[chosen]
        for resource in range(sweep.free.shape[1]):
            room = sweep.free[target, resource] + network.sizes[other, resource]
            enough &= network.sizes[stuck, resource] <= room
        chosen = other if enough else chosen
    return chosen
