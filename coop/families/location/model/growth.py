"""From a solution with fewer sites to one with p."""

import numpy as np

from coop.families.location.distances.pricing import nearest
from coop.families.location.model.problem import FacilityLocation, table_of
from coop.protocol.data.arrays import Bools

_ROUNDS = 48  # Sites are added in batches, so that a large count takes no more passes than this.


def filled_up(places: FacilityLocation, is_open: Bools, count: int) -> Bools:
    """The open sites plus more, near the customers who are worst off, until `count` are open."""
    is_open, added = is_open.copy(), is_open
    distances = np.full(places.n_customers, np.inf)
    for rounds_left in range(_ROUNDS, 0, -1):
        if (wanted := -(-(count - int(is_open.sum())) // rounds_left)) <= 0:
            return is_open
        spare = ~(is_open | places.forced_closed)
        distances = np.minimum(distances, nearest(table_of(places), added)[1])
        worst = np.argpartition(-distances, min(wanted, len(distances)) - 1)[:wanted]
        near = np.where(spare, table_of(places).rows(worst), np.inf).argmin(axis=1)
        added = spare & np.isin(np.arange(places.n_sites), near)
        is_open |= added
    spare = ~(is_open | places.forced_closed)
    is_open[np.flatnonzero(spare)[: count - is_open.sum()]] = True
    return is_open
