"""A part of a solution as a problem of its own: some sites, and all that flows to them."""

import numpy as np

from coop.families.location.model.flows import Flows, amounts_of, capacities_of
from coop.families.location.model.problem import FacilityLocation, table_of
from coop.families.service.units import TOLERANCE
from coop.protocol.data.arrays import Bools

_MOST_NEIGHBOURS = 24


class Region:
    """Its customers may also use the room that is left at the nearest other open sites."""

    def __init__(self, whole: FacilityLocation, flows: Flows, inside: Bools) -> None:
        """Something must flow to the sites `inside`."""
        self._flows, self._moving = flows, inside[flows.sites]
        self._customers, owners = np.unique(flows.customers[self._moving], return_inverse=True)
        self._parts = parts = np.bincount(owners, flows.shares[self._moving])
        demands = np.bincount(owners, amounts_of(whole, flows)[self._moving])
        costs, capacities = table_of(whole).rows(self._customers), capacities_of(whole)
        rooms = capacities - np.bincount(flows.sites, amounts_of(whole, flows), whole.n_sites)
        roomy = np.flatnonzero(
            flows.is_open & ~inside & (rooms >= 2 * TOLERANCE * capacities) & (rooms > 0)
        )
        regrets = (costs[:, roomy] - costs.min(axis=1, keepdims=True)).min(axis=0)
        neighbours = roomy[np.argsort(regrets)[:_MOST_NEIGHBOURS]]
        self._sites = sites = np.union1d(np.flatnonzero(inside), neighbours)
        own = inside[sites]
        others = int(flows.is_open.sum() - flows.is_open[sites].sum())
        self.problem = FacilityLocation(
            np.where(own, whole.opening_costs[sites], 0),
            costs[:, sites],
            weights=whole.weights[self._customers] * parts,
            min_open=max(whole.min_open - others, 1),
            max_open=whole.max_open - others,
            forced_open=whole.forced_open[sites] | ~own,
            forced_closed=whole.forced_closed[sites],
            capacities=np.where(own, capacities[sites], rooms[sites]),
            demands=demands,
            single_source=whole.single_source,
        )
        serving = np.searchsorted(sites, flows.sites[self._moving])
        self.start = Flows(
            flows.is_open[sites], owners, serving, flows.shares[self._moving] / parts[owners]
        )

    def within_whole(self, found: Flows) -> Flows:
        flows, kept = self._flows, ~self._moving
        is_open = flows.is_open.copy()
        is_open[self._sites] = found.is_open
        customers = np.append(flows.customers[kept], self._customers[found.customers])
        sites = np.append(flows.sites[kept], self._sites[found.sites])
        pairs, merged = np.unique(customers * len(is_open) + sites, return_inverse=True)
        shares = np.bincount(
            merged, np.append(flows.shares[kept], self._parts[found.customers] * found.shares)
        )
        return Flows(is_open, *np.divmod(pairs, len(is_open)), np.minimum(shares, 1))
