"""The cost of opening one site and closing another, from the kept flip costs (after Whitaker).

Flipping both costs the sum of the two flips, less what the entering site spares the customers
of the leaving one. Only customers who list the entering site can be spared anything.
"""

import numpy as np

from coop.families.location.engines.uncapacitated.local.moves import Moves, flip_cost
from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.protocol.data.arrays import Bools
from coop.search.jit.kernels import routine


@routine
def cheapest_closing(moves: Moves, instance: Instance, may_leave: Bools) -> int:
    """-1 if no site may leave."""
    chosen, least = -1, np.inf
    for site in range(len(may_leave)):
        if may_leave[site] and flip_cost(moves, instance.opening, site) < least:
            chosen, least = site, flip_cost(moves, instance.opening, site)
    return chosen


@routine
def best_swap(
    moves: Moves, instance: Instance, entering: int, may_leave: Bools, cheapest: int
) -> tuple[int, float]:
    """The best site to close for `entering`, and the change in cost.

    `cheapest` is from `cheapest_closing`. `may_leave` has a last, false entry for "none".
    """
    starts, customers, costs = instance.by_site
    spared, touched, count = moves.spared, moves.touched, 0
    for pair in range(starts[entering], starts[entering + 1]):
        customer = customers[pair]
        saving = moves.second_cost[customer] - max(costs[pair], moves.nearest_cost[customer])
        if saving > 0:
            site = moves.nearest[customer]
            touched[count] = site
            count += spared[site] == 0
            spared[site] += saving
    moves.state.work += 20 + 3 * (starts[entering + 1] - starts[entering])

    leaving, least = cheapest, flip_cost(moves, instance.opening, cheapest)
    for site in touched[:count]:
        if may_leave[site] and flip_cost(moves, instance.opening, site) - spared[site] < least:
            leaving, least = site, flip_cost(moves, instance.opening, site) - spared[site]
        spared[site] = 0.0
    return leaving, least + flip_cost(moves, instance.opening, entering)
