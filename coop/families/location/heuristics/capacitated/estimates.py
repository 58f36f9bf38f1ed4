"""What opening or closing a site would change, judged by the prices of the present flows."""

import numpy as np

from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.protocol.data.arrays import Bools, Floats
from coop.search.jit.kernels import kernel, routine
from coop.search.jit.vectors import fill

_OPERATIONS_PER_PAIR, _OPERATIONS_PER_CUSTOMER = 4, 20


@kernel
def estimate_openings(
    instance: Instance, is_open: Bools, prices: Floats, changes: Floats, loads: Floats
) -> int:
    """Estimate what opening each closed site would change, at the prices of the present flows.

    Sets `changes` to its opening cost less its savings. Returns the work done.
    """
    fill(changes, 0.0)
    fill(loads, 0.0)
    work = 0
    for customer, demand in enumerate(instance.demands):
        paid, end = _priced_cost(instance, is_open, prices, customer)
        for pair in range(instance.starts[customer], end):
            changes[instance.sites[pair]] += max(paid - instance.excess[pair], 0.0)
            loads[instance.sites[pair]] += demand
        work += _OPERATIONS_PER_PAIR * (end - instance.starts[customer]) + _OPERATIONS_PER_CUSTOMER
    for site in range(len(changes)):
        # A site too small for all takes those who save most; as if the savings were even from 0.
        fitting = min(instance.capacities[site] / loads[site], 1.0) if loads[site] > 0 else 1.0
        changes[site] = instance.opening[site] - changes[site] * fitting * (2 - fitting)
    return work


@routine
def _priced_cost(
    instance: Instance, is_open: Bools, prices: Floats, customer: int
) -> tuple[float, int]:
    """A customer's least priced cost at an open site, and the end of its pairs that cost less."""
    least, pair = np.inf, instance.starts[customer]
    while pair < instance.starts[customer + 1] and instance.excess[pair] < least:
        site = instance.sites[pair]
        if is_open[site]:
            least = min(least, instance.excess[pair] + prices[site] * instance.demands[customer])
        pair += 1
    return min(least, instance.ceiling), pair
