"""A problem laid out for the kernels. Agents share one and never write to it."""

from typing import NamedTuple

from coop.protocol.data.arrays import Fixings, Floats, Indices, Ints
from coop.search.jit.kernels import routine


class Instance(NamedTuple):
    """The kernels' view of a problem: costs weighted and scaled, amounts in whole units."""

    starts: Ints  # per customer: its first pair
    sites: Indices  # per pair
    excess: Floats  # per pair: the cost over the customer's cheapest, rising
    opening: Floats
    demands: Ints
    demand: int  # their sum
    capacities: Ints  # no more than the site's customers could use
    by_capacity: Ints  # the sites, largest first
    capacity_unit: int  # divides every capacity
    sparse_sites: bool  # Are the capacities too large for a knapsack with a cell for every load?
    sparse_customers: bool  # the same of the demands
    single_source: bool
    min_open: int
    max_open: int
    counted: bool  # Can those two bind?
    fixed: Fixings  # the forced sites; with single sourcing, then each customer's site
    multipliers: Floats  # per customer: as if a site's opening cost were spread over its capacity
    spread: float  # a typical one of those
    floor: float  # the sum of the customers' cheapest costs
    scale: float  # the cost of an excess of 1
    least: float  # no objective is less
    ceiling: float  # every solution's excess is less
    granularity: float  # divides the optimum of any choice of sites; 0 if nothing is known to


@routine
def pair_of(instance: Instance, customer: int, site: int) -> int:
    """The number of a customer's pair with a site, which must be listed."""
    pair = instance.starts[customer]
    while instance.sites[pair] != site:
        pair += 1
    return pair  # type: ignore[no-any-return]
