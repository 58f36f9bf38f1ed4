"""In a covering problem with far more customers than sites, many are covered by the same sites."""

import math

import numpy as np

from coop.families.location.problem import FacilityLocation, changed, table_of
from coop.families.location.questions.pricing import priced, unpriced
from coop.families.location.service_costs import Distances, SparseTable, blocks
from coop.protocol.arrays import Floats, Ints
from coop.protocol.deadline import Job

_FEWEST_PAIRS = 1 << 22
_CUSTOMERS_PER_SITE = 20
_MOST_KEPT = 0.4  # of the customers


def merged(problem: FacilityLocation) -> Job[FacilityLocation]:
    """With one customer for all that the same sites cover. Every solution costs what it did."""
    distances, tariff = unpriced(table_of(problem))
    customers, sites = distances.shape
    crowded = customers >= _CUSTOMERS_PER_SITE * sites and customers * sites > _FEWEST_PAIRS
    if not (crowded and tariff.rate == 0 and isinstance(distances, Distances)):
        return problem
    groups: dict[bytes, int] = {}
    group = np.empty(customers, np.int64)
    for block in blocks(np.arange(customers), sites):
        bits = np.packbits(distances.rows(block) <= tariff.radius, axis=1)
        keys = bits.view(f"V{bits.shape[1]}").ravel().tolist()
        group[block] = [groups.setdefault(key, len(groups)) for key in keys]
        if len(groups) > _MOST_KEPT * customers:
            return problem
        yield
    kept, weights = _weights(group, problem.weights)
    bits = np.frombuffer(b"".join(groups), np.uint8).reshape(len(groups), -1)[kept]
    rows, columns = np.nonzero(np.unpackbits(bits, axis=1))
    covers = SparseTable((len(kept), sites), rows, columns, np.zeros(len(rows)))
    return changed(
        problem,
        service_costs=priced(covers, tariff),
        weights=weights,
        demands=None,
        customer_names=None,
    )


def _weights(group: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """Groups and their weights. One whose sum would be rounded comes twice, with the remainder."""
    unit = math.ulp(2 * float(weights.sum()))
    coarse = np.floor(weights / unit) * unit
    exact, rest = np.bincount(group, coarse), np.bincount(group, weights - coarse)
    twice = np.flatnonzero(rest)
    return np.append(np.arange(len(exact)), twice), np.append(exact, rest[twice])
