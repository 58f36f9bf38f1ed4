"""A feasible problem laid out for the kernels. Agents share one and never write to it."""

import math
from typing import NamedTuple

import numpy as np

from coop.location.problem import FacilityLocation
from coop.protocol.arrays import (
    CLOSED,
    FREE,
    OPEN,
    Array,
    Fixings,
    Floats,
    Indices,
    Singles,
    read_only,
)
from coop.search.vectors import aligned_singles, padded

# Shifting a value by this share outweighs its rounding to float32.
SINGLE_SLACK = 2.0**-22
# Below this share of allowed pairs, scanning whole rows never beats walking the lists.
_DENSE_SHARE = 0.02


class Lists(NamedTuple):
    """A sparse table: row k holds `others[starts[k]:starts[k + 1]]` at the same `costs`."""

    starts: Indices
    others: Indices
    costs: Floats


class Instance(NamedTuple):
    """Service costs are weighted here, and forbidden pairs and forced-closed sites have none."""

    opening: Floats
    by_customer: Lists  # each customer's sites, cheapest first
    by_site: Lists  # each site's customers
    cheapest: Floats  # of each customer's costs
    excess: Singles  # [site, customer]: cost over the cheapest, rounded down; may have no rows
    fixed: Fixings  # the forced sites
    min_open: int
    max_open: int
    granularity: float  # divides every cost; 0 unless all are integers
    floor: float  # no solution costs less
    ceiling: float  # every solution costs less


def build_instance(problem: FacilityLocation) -> Instance:
    """Every customer must have a site that may serve it."""
    allowed = np.isfinite(problem.service_costs) & ~problem.forced_closed
    costs = np.full(allowed.shape, np.inf)
    np.multiply(problem.service_costs, problem.weights[:, None], out=costs, where=allowed)
    by_customer = _by_customer(costs, allowed)
    cheapest = by_customer.costs[by_customer.starts[:-1]]
    dearest = by_customer.costs[by_customer.starts[1:] - 1]
    opening = np.where(problem.forced_closed, 0.0, problem.opening_costs)

    always_paid = np.where(problem.forced_open, opening, np.minimum(opening, 0))
    floor = math.fsum([*always_paid.tolist(), *cheapest.tolist()])
    most = math.fsum([*np.maximum(opening, 0).tolist(), *dearest.tolist()])
    ceiling = most + (0.01 * max(most - floor, abs(most)) or 1.0)
    fits_singles = 1e-20 < ceiling - floor < 1e30 and problem.n_customers < 2**20
    dense = fits_singles and len(by_customer.costs) >= _DENSE_SHARE * costs.size
    fixed = np.select([problem.forced_open, problem.forced_closed], [OPEN, CLOSED], FREE)
    return Instance(
        opening=read_only(opening),
        by_customer=by_customer,
        by_site=_by_site(costs, allowed),
        cheapest=read_only(cheapest),
        excess=read_only(_excess(costs if dense else costs[:, :0], cheapest)),
        fixed=read_only(fixed.astype(np.int8)),
        min_open=max(problem.min_open, 1),
        max_open=min(problem.max_open, problem.n_sites),
        granularity=_granularity(opening, by_customer.costs),
        floor=floor,
        ceiling=ceiling,
    )


def _by_customer(costs: Floats, allowed: Array) -> Lists:
    order = np.argsort(costs, axis=1)
    ranked = np.take_along_axis(costs, order, axis=1)
    keep = ranked < np.inf
    return _lists(allowed.sum(axis=1), order[keep], ranked[keep])


def _by_site(costs: Floats, allowed: Array) -> Lists:
    customers = np.broadcast_to(np.arange(len(costs), dtype=np.uint32), allowed.T.shape)
    return _lists(allowed.sum(axis=0), customers[allowed.T], costs.T[allowed.T])


def _lists(lengths: Array, others: Array, costs: Floats) -> Lists:
    starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.uint32)
    return Lists(read_only(starts), read_only(others.astype(np.uint32)), read_only(costs))


def _excess(costs: Floats, cheapest: Floats) -> Singles:
    customers, sites = costs.shape
    excess = aligned_singles(sites, padded(customers))
    excess[:, customers:] = np.inf
    excess[:, :customers] = ((costs - cheapest[:, None]) * (1 - SINGLE_SLACK)).T
    return excess


def _granularity(opening: Floats, service: Floats) -> float:
    divisor = 0
    for costs in (opening, service):
        if not np.array_equal(costs, np.rint(costs)):
            return 0.0
        if np.abs(costs).max() >= 2.0**63:
            divisor = 1
        elif divisor != 1:
            divisor = math.gcd(divisor, int(np.gcd.reduce(costs.astype(np.int64))))
    return float(divisor or 1)
