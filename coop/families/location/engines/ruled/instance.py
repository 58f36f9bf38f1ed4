"""A question with rules as the kernels read it.

Sites and plants are both *facilities*, each with a list of pairs. A site's *clients* are customers.
A plant's are sites, each of which may want as much as it can deliver. Costs are excesses over each
customer's cheapest pair, which has its site's cheapest inbound cost in it.

With service levels, a pair's *tier* is the number of them that it is too long for, and a customer
is a different client in each tier.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from coop.families.location.engines.ruled.rows import Kept, SiteRows
from coop.protocol.data.arrays import Array, Bools, Floats, Indices, Ints


class Instance(NamedTuple):
    n_sites: int
    opening: Floats  # per facility
    is_whole: bool  # Has each customer one site? Demands and rooms are then whole numbers.
    rooms: Floats  # its capacity, or inf
    floors: Floats  # its minimum load
    starts: Ints  # of its pairs
    clients: Indices  # per pair: tier * customers + customer; after all tiers come the sites
    excess: Floats
    demands: Floats  # per client
    cheapest: Floats  # per customer, in the user's units
    horizon: Floats  # per customer: the excess of its cheapest pair that is not listed
    weights: Floats  # per customer, in the service levels
    allowances: Floats  # per service level, the longest last: the weight that may miss it
    intakes: Floats  # per site, with plants: the most that it can deliver; 0 if it needs none
    rows: SiteRows
    of_sites: Kept
    of_plants: Kept
    floor: float
    scale: float
    least: float  # No objective is below it.
    ceiling: float  # No excess is above it.
    granularity: float  # of the best objective for any choice of facilities; 0 if there is none
    unit: float  # of demand


class Pairs(NamedTuple):
    """Some pairs. Each is a customer's at a site, or else a site's at a plant."""

    facilities: Array
    clients: Array
    excess: Array

    @classmethod
    def joined(cls, parts: Iterable["Pairs"]) -> "Pairs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def taking(self, kept: Bools) -> "Pairs":
        return Pairs(*(column[kept] for column in self))
