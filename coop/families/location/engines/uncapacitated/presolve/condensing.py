"""A covering on a map, as a sparse table. It is the same problem: every solution costs the same.

With far more customers than sites, many are covered by the same sites, and become one.
"""

import math

import numpy as np

from coop.families.location.distances.pricing import unpriced
from coop.families.location.distances.tables import Distances, blocks
from coop.families.location.model.problem import FacilityLocation, changed, table_of
from coop.families.location.model.reach import covering_table, is_affordable, reach_of
from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.deadline import Resumable

# Customers are merged only past so many pairs, with so many to a site, and if few groups are left.
_FEW_PAIRS = 1 << 22
_CUSTOMERS_PER_SITE = 20
_MOST_KEPT = 0.4  # of the customers


def condensed(problem: FacilityLocation, merge: bool = True) -> Resumable[FacilityLocation]:
    """A covering on a map as a sparse table, with its customers merged if that pays."""
    distances, tariff = unpriced(table_of(problem))
    if not (tariff.rate == 0 and isinstance(distances, Distances)):
        return problem
    customers, sites = distances.shape
    crowded = customers >= _CUSTOMERS_PER_SITE * sites and customers * sites > _FEW_PAIRS
    merge = merge and crowded
    if merge and (fewer := (yield from _merged(distances, tariff.radius, problem.weights))):
        table, weights = covering_table(fewer[0], tariff), fewer[1]
        return changed(
            problem, service_costs=table, weights=weights, demands=None, customer_names=None
        )
    if not is_affordable(customers, sites):
        return problem
    reaches = yield from reach_of(distances, np.arange(customers), tariff.radius)
    return changed(problem, service_costs=covering_table(reaches, tariff))


def _merged(
    distances: Distances, radius: float, weights: Floats
) -> Resumable[tuple[Bools, Floats] | None]:
    """Group the customers that the same sites cover: each group's sites and weight, if few."""
    customers, sites = distances.shape
    groups: dict[bytes, int] = {}
    group = np.empty(customers, np.int64)
    for block in blocks(np.arange(customers), sites):
        bits = np.packbits(distances.rows(block) <= radius, axis=1)
        keys = bits.view(f"V{bits.shape[1]}").ravel().tolist()
        group[block] = [groups.setdefault(key, len(groups)) for key in keys]
        if len(groups) > _MOST_KEPT * customers:
            return None
        yield
    kept, totals = _totals(group, weights)
    bits = np.frombuffer(b"".join(groups), np.uint8).reshape(len(groups), -1)[kept]
    return np.unpackbits(bits, axis=1, count=sites).view(np.bool_), totals


def _totals(group: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """Groups and their weights. One whose sum would be rounded comes twice, with the remainder."""
    unit = math.ulp(2 * float(weights.sum()))
    coarse = np.floor(weights / unit) * unit
    exact, rest = np.bincount(group, coarse), np.bincount(group, weights - coarse)
    twice = np.flatnonzero(rest)
    return np.append(np.arange(len(exact)), twice), np.append(exact, rest[twice])
