"""A greedy plan for a large problem from a sample of its customers, before any presolve."""

import numpy as np

from coop.families.location.distances.pricing import nearest, unpriced
from coop.families.location.distances.tables import SparseTable, blocks
from coop.families.location.engines.uncapacitated.presolve.ranking import weighted_rows
from coop.families.location.model.problem import FacilityLocation, table_of
from coop.protocol.data.arrays import Bools, Floats, Ints

# With fewer pairs, presolve is over within a few tenths of a second.
_LARGE = 1 << 24
# The sample's table is held in full, and the greedy method goes over it for each site that opens.
_SAMPLED_PAIRS = 1 << 24
_MOST_SAMPLED = 2000  # customers, and candidate sites


def first_plan(problem: FacilityLocation) -> Bools | None:
    """A quick plan; None if the problem is small or sparse.

    Where pairs are forbidden, it may break the count limits.
    """
    table, usable = table_of(problem), ~problem.forced_closed
    if problem.n_sites * problem.n_customers <= _LARGE or isinstance(table, SparseTable):
        return None
    count = min(max(_SAMPLED_PAIRS // problem.n_sites, 1), _MOST_SAMPLED, problem.n_customers)
    rng = np.random.default_rng(0)
    sample = rng.choice(problem.n_customers, count, replace=False)
    costs = weighted_rows(problem, sample, usable) * (problem.n_customers / count)
    is_open = _greedy(problem, costs, _candidates(problem, costs))
    if missing := max(max(problem.min_open, 1) - int(is_open.sum()), 0):
        is_open[rng.choice(np.flatnonzero(usable & ~is_open), missing, replace=False)] = True
    if np.isinf(costs[:, usable]).any() and unpriced(table)[1].fallback is None:
        _serve_the_rest(problem, is_open)
    return is_open


def _candidates(problem: FacilityLocation, costs: Floats) -> Ints:
    """The sites that the greedy method tries: of many, only the sampled customers' cheapest."""
    if problem.n_sites <= _MOST_SAMPLED:
        return np.flatnonzero(~problem.forced_closed)
    own = costs.argmin(axis=1)
    return np.union1d(own[~problem.forced_closed[own]], np.flatnonzero(problem.forced_open))


def _greedy(problem: FacilityLocation, costs: Floats, sites: Ints) -> Bools:
    """Opens the site that saves the most, for as long as one does and the limits allow."""
    is_open, costs = problem.forced_open.copy(), costs[:, sites]
    opening, finite = problem.opening_costs[sites], costs[costs < np.inf]
    unserved = 2 * (np.abs(finite).max(initial=0) + np.abs(opening).max(initial=0)) + 1
    paid = costs.min(axis=1, where=is_open[sites], initial=unserved)
    savings = np.maximum(paid[:, None] - costs, 0).sum(axis=0) - opening
    savings[is_open[sites]] = -np.inf
    for count in range(int(is_open.sum()), min(problem.max_open, len(sites))):
        best = savings.argmax()
        if savings[best] <= 0 and count >= problem.min_open:
            break
        moved = np.flatnonzero(costs[:, best] < paid)
        old, new = paid[moved, None], costs[moved, best, None]
        savings -= (old - np.maximum(costs[moved], new)).clip(0).sum(axis=0)
        is_open[sites[best]], savings[best], paid[moved] = True, -np.inf, new[:, 0]
    return is_open


def _serve_the_rest(problem: FacilityLocation, is_open: Bools) -> None:
    """Opens a site for each customer who has none, until the count limit is passed."""
    left_out = np.flatnonzero(np.isinf(nearest(table_of(problem), is_open)[1]))
    while left_out.size and is_open.sum() <= problem.max_open:
        block = next(blocks(left_out, problem.n_sites))
        added = np.unique(weighted_rows(problem, block, ~problem.forced_closed).argmin(axis=1))
        is_open[added], left_out = True, left_out[len(block) :]
        for site in added:
            reach = table_of(problem).at(left_out, np.full(len(left_out), site))
            left_out = left_out[np.isinf(reach)]
