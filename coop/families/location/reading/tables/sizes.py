"""The rows of the sites' table that are sizes of one site."""

from dataclasses import dataclass

import numpy as np

from coop.families.location.distances.tables import (
    Distances,
    FullTable,
    SparseTable,
    Table,
    geometry_of,
    resampled,
)
from coop.inputs.sheets.sheet import Column
from coop.inputs.tables.members import Listing, Members
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Array, Floats


@dataclass(kw_only=True)
class Sizes(Members):
    """A member for each size. What other tables say of a site holds for all its sizes."""

    sites: Members
    owners: Array  # each one's site
    sizes: list[str]

    def gather(
        self, listing: Listing, column: Column, values: Floats, blank: float = np.nan
    ) -> Floats:
        if listing is self.listings[0]:
            return super().gather(listing, column, values, blank)
        return self.sites.gather(listing, column, values, blank)[self.owners]

    def columns_of(self, table: Table) -> Table:
        """The table with a column for each size."""
        if isinstance(table, Distances):
            return resampled(table, geometry_of(table).customer_points, self.owners)
        customers = np.arange(table.shape[0])
        if not isinstance(table, SparseTable):
            return FullTable(np.ascontiguousarray(table.rows(customers)[:, self.owners]))
        counts, order = np.bincount(self.owners), np.argsort(self.owners, kind="stable")
        pairs = np.arange(len(table.sites)).repeat(counts[table.sites])
        nth = np.arange(len(pairs)) - np.searchsorted(pairs, pairs)
        sizes = order[(counts.cumsum() - counts)[table.sites[pairs]] + nth]
        clients = customers.repeat(np.diff(table.starts))[pairs]
        return SparseTable((len(customers), self.count), clients, sizes, table.costs[pairs])


def sizes_in(own: View | None, sites: Members) -> Sizes | None:
    """The sites' sizes, if their own table has any."""
    if not (own and "size" in own.roles and sites.names):
        return None
    owners, ids = sites.listing_in(own).members, own.ids(own.roles["size"])
    listings = [Listing(own, np.arange(len(owners))), *sites.listings[1:]]
    names, sizes = [sites.names[k] for k in owners], [ids.names[k] for k in ids.codes]
    return Sizes("site", len(owners), names, listings, sites=sites, owners=owners, sizes=sizes)
