"""What a node leaves undecided: its free facilities, and the pairs in reach."""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.ruled.instance import Instance
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Fixings, Floats, Indices, Ints
from coop.protocol.data.rows import Rows
from coop.search.jit.kernels import routine, signed
from coop.search.jit.vectors import copy, fill

# A customer's multiplier may rise by a share of its own height, and of this part of the usual one.
_COMMON_HEIGHT = 0.3


class Residual(NamedTuple):
    starts: Ints  # of each facility's pairs
    clients: Indices
    excess: Floats
    sizes: Floats
    lowest: Floats  # per customer, and then per site's supply: the least that it can cost
    horizon: Floats  # the most that its multiplier may be, for the pairs that are left out
    settled: Floats  # the least that it costs where it is sure of room
    reaches: Floats  # scratch, per client
    rebates: Floats  # per facility: the most that it may pay for each unit towards its minimum load


def new_residual(instance: Instance) -> Residual:
    pairs, customers = len(instance.excess), len(instance.horizon)
    return Residual(
        starts=np.zeros_like(instance.starts),
        clients=np.zeros(pairs + 1, np.uint32),
        excess=np.zeros(pairs + 1),
        sizes=np.zeros(pairs + 1),
        lowest=np.zeros(customers + len(instance.intakes)),
        horizon=np.zeros(customers),
        settled=np.zeros(customers),
        reaches=np.zeros(len(instance.demands)),
        rebates=np.zeros(len(instance.opening)),
    )


@routine
def propagate(rows: Rows, fixed: Fixings) -> bool:
    """Fix each facility that would break a row otherwise. False if one is broken anyway."""
    changed = True
    while changed:
        changed = False
        for row in range(len(rows.upper)):
            slack, largest = rows.upper[row], 0.0
            for entry in range(rows.starts[row], rows.starts[row + 1]):
                value, state = rows.values[entry], fixed[rows.columns[entry]]
                slack -= value if state == OPEN or (state == FREE and value < 0) else 0.0
                largest = max(largest, abs(value) if state == FREE else 0.0)
            if slack < 0:
                return False
            for entry in range(rows.starts[row], rows.starts[row + 1] if largest > slack else 0):
                if fixed[rows.columns[entry]] == FREE and abs(rows.values[entry]) > slack:
                    fixed[rows.columns[entry]] = CLOSED if rows.values[entry] > 0 else OPEN
                    changed = True
    return True


@routine
def find_limits(residual: Residual, instance: Instance, fixed: Fixings) -> bool:
    """Find each customer's least cost, and its least at a sure site. False if one has no site."""
    customers, least = len(instance.horizon), residual.reaches
    fill(least, np.inf)
    copy(instance.horizon, residual.settled)
    for site in range(len(fixed)):
        pairs = range(instance.starts[site], instance.starts[site + 1] * (fixed[site] != CLOSED))
        for pair in pairs:
            least[instance.clients[pair]] = min(
                least[instance.clients[pair]], instance.excess[pair]
            )
        is_supplied = site < len(instance.intakes) and instance.intakes[site] > 0
        if fixed[site] == OPEN and instance.rooms[site] == np.inf and not is_supplied:
            for pair in pairs:
                client = signed(instance.clients[pair])
                if client < customers:
                    residual.settled[client] = min(residual.settled[client], instance.excess[pair])
    for site in range(len(instance.intakes)):
        cheapest = least[len(least) - len(instance.intakes) + site]
        residual.lowest[customers + site] = cheapest if cheapest < np.inf else 0.0
    for customer in range(customers):
        lowest = instance.horizon[customer]
        for tier in range(len(instance.allowances) + 1):
            lowest = min(lowest, least[tier * customers + customer])
        residual.lowest[customer] = lowest
        if lowest == np.inf:
            return False
    return True


@routine
def list_pairs(
    residual: Residual,
    instance: Instance,
    fixed: Fixings,
    multipliers: Floats,
    headroom: float,
    usual: float,
) -> None:
    """List the pairs that could pay if the multipliers rose by `headroom` of their heights."""
    customers, reaches, count = len(instance.horizon), residual.reaches, 0
    tiers = len(instance.allowances) + 1
    for customer in range(customers):
        lowest = residual.lowest[customer]
        height = max(multipliers[customer] - lowest, 0.0)
        reach = lowest + height + headroom * (height + _COMMON_HEIGHT * usual)
        for tier in range(tiers):
            reaches[tier * customers + customer] = min(reach, residual.settled[customer])
    for site in range(len(instance.intakes)):
        reaches[tiers * customers + site] = -np.inf if fixed[site] == CLOSED else np.inf
    for facility in range(len(fixed)):
        residual.starts[facility], rebate = count, residual.rebates[facility]
        last = instance.starts[facility + 1] * (fixed[facility] != CLOSED)
        for pair in range(instance.starts[facility], last):
            client, excess = instance.clients[pair], instance.excess[pair]
            size = instance.demands[client]
            residual.clients[count] = client
            residual.excess[count] = excess
            residual.sizes[count] = size
            count += excess - rebate * size < reaches[client]
    residual.starts[-1] = count
    copy(reaches[:customers], residual.horizon)
