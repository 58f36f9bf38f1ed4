"""Dual ascent (Bilde and Krarup, Erlenkotter): the first multipliers."""

import numpy as np

from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.protocol.data.arrays import OPEN, Floats
from coop.search.jit.kernels import kernel, signed

# A stride skips one level for so many that are reached. That keeps the sweeps logarithmic.
_LEVELS_PER_SKIP = 8


@kernel
def ascend(instance: Instance, multipliers: Floats, slack: Floats, work_limit: int) -> None:
    """Raise the multipliers in turn, a few cost levels at a time, while no site is overpaid."""
    (starts, sites, costs), horizon = instance.by_customer, instance.horizon
    for site in range(len(slack)):
        slack[site] = 0.0 if instance.fixed[site] == OPEN else max(instance.opening[site], 0.0)
    for customer in range(len(multipliers)):
        multipliers[customer] = instance.cheapest[customer]

    work, raised = 0, True
    while raised and work < work_limit:
        raised = False
        for customer in range(len(multipliers)):
            multiplier = multipliers[customer]
            start, end = signed(starts[customer]), signed(starts[customer + 1])
            reached, room = start, np.inf
            while reached < end and costs[reached] <= multiplier and room > 0:
                room = min(room, slack[sites[reached]])
                reached += 1
            work += 4 + 2 * (reached - start)
            level = reached + (reached - start) // _LEVELS_PER_SKIP
            target = min(multiplier + room, costs[level] if level < end else horizon[customer])
            while reached < end and costs[reached] < target:
                target = min(target, costs[reached] + slack[sites[reached]])
                reached += 1
            if target > multiplier:
                for pair in range(start, reached):
                    paid = max(target - max(multiplier, costs[pair]), 0.0)
                    slack[sites[pair]] = max(slack[sites[pair]] - paid, 0.0)
                multipliers[customer] = target
                raised = True
