"""A first plan: each customer, the largest first, goes to the nearest sites that have room."""

import numpy as np

from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.families.location.model.flows import Flows
from coop.protocol.data.arrays import Bools, Ints
from coop.search.jit.kernels import kernel


def fill_greedily(instance: Instance, is_open: Bools) -> Flows | None:
    """Greedy flows to these sites; None if someone is left over."""
    order = np.argsort(-instance.demands, kind="stable")
    rooms = np.where(is_open, instance.capacities, -1)
    rows = np.empty((len(order) + len(rooms), 3), np.int64)
    if (count := pour(instance, order, rooms, rows)) < 0:
        return None
    customers, sites, amounts = rows[:count].T
    demands = instance.demands[customers]
    return Flows(
        is_open, customers, sites, np.where(demands > 0, amounts / np.maximum(demands, 1), 1.0)
    )


@kernel
def pour(instance: Instance, order: Ints, rooms: Ints, rows: Ints) -> int:
    """Fill rows of (customer, site, amount). Returns their number; -1 if someone does not fit."""
    count = 0
    for customer in order:
        left, placed = instance.demands[customer], False
        needed = left if instance.single_source else min(left, 1)
        for site in instance.sites[instance.starts[customer] : instance.starts[customer + 1]]:
            if rooms[site] >= needed:
                amount = min(left, rooms[site])
                rows[count, 0], rows[count, 1], rows[count, 2] = customer, site, amount
                rooms[site] -= amount
                count, left, placed = count + 1, left - amount, left == amount
                if placed:
                    break
        if not placed:
            return -1
    return count
