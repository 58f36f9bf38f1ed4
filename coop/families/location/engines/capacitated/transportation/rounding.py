"""From a score for each site to a choice of sites that may hold the demand."""

import numpy as np

from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Array, Bools


def rounded(instance: Instance, scores: Array, slack: float = 0.0) -> Bools:
    """The sites that score above a half, and as many of the next as the demand and counts need.

    `slack` asks for so much spare capacity, as a share of the demand.
    """
    fixed, wanted = instance.fixed[: len(scores)], instance.demand + int(slack * instance.demand)
    scores = np.select([fixed == OPEN, fixed == CLOSED], [np.inf, -np.inf], scores)
    order = np.argsort(-scores, kind="stable")[: np.count_nonzero(fixed != CLOSED)]
    enough = int(np.searchsorted(instance.capacities[order].cumsum(), wanted)) + 1
    count = min(max(enough, int((scores > 0.5).sum()), instance.min_open), instance.max_open)
    is_open = np.zeros(len(scores), np.bool_)
    is_open[order[:count]] = True
    if enough > count:
        _enlarge(instance, is_open, fixed == FREE)
    return is_open


def _enlarge(instance: Instance, is_open: Bools, free: Bools) -> None:
    """Swap the smallest sites for the largest, until they hold the demand."""
    capacities, by_capacity = instance.capacities, instance.by_capacity
    short = instance.demand - int(capacities[is_open].sum())
    larger = by_capacity[(free & ~is_open)[by_capacity]]
    smaller = by_capacity[(free & is_open)[by_capacity]]
    for entering, leaving in zip(larger.tolist(), smaller[::-1].tolist(), strict=False):
        if short <= 0 or capacities[entering] <= capacities[leaving]:
            return
        is_open[entering], is_open[leaving] = True, False
        short -= int(capacities[entering] - capacities[leaving])
