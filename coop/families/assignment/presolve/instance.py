"""A problem laid out for the kernels. Agents share one and never write to it.

Kernels see each cost as its *excess* over the job's cheapest, scaled to below 1.
"""

import math
from typing import NamedTuple

import numpy as np

from coop.families.assignment.presolve.prices import capacity_prices
from coop.families.assignment.problem import Assignment, whole_amounts
from coop.protocol.data.arrays import Bools, Floats, Ints, read_only
from coop.search.cutoff import Divisor
from coop.search.heuristics.ejection.chains import new_table, regrets_of
from coop.search.knapsack.workspace import LARGEST_DENSE
from coop.search.scale import scale_for

_CEILING_FACTOR, _CEILING_MARGIN = 1.01, 0.01  # keep it well above the dearest solution's excess


class Instance(NamedTuple):
    excess: Floats  # [resource, job]; inf where the pair is forbidden or cannot fit
    usage: Ints  # [resource, job]
    capacities: Ints
    divisors: Ints  # per resource: a job's size is its usage over this
    sparse: Bools  # per resource: are the sizes large?
    prices: Floats  # per unit of each resource, as in the linear relaxation
    multipliers: Floats  # per job: between its two least sums of excess and priced usage
    spread: float  # between those two, for a typical job
    floor: float  # the sum of the jobs' cheapest costs
    scale: float  # the cost of an excess of 1
    granularity: float  # divides the difference of any two objectives; 0 if nothing is known to
    exact: bool  # or does it divide them only as decimals?
    ceiling: float  # every solution's excess is less


def build_instance(problem: Assignment) -> Instance:
    """Lay out a problem that minimises, and in which every job fits somewhere."""
    sizes, capacities = whole_amounts(problem)
    usage = np.ascontiguousarray(sizes.T)
    allowed = (np.inf > problem.costs.T) & (usage <= capacities[:, None])
    costs = np.where(allowed, problem.costs.T, np.inf)
    cheapest = costs.min(axis=0)
    above = np.ascontiguousarray(costs - cheapest)
    dearest = above.max(axis=0, where=allowed, initial=0)
    scale = scale_for(dearest.max())
    excess = read_only(above / scale)
    ceiling = _CEILING_FACTOR * float((dearest / scale).sum()) + _CEILING_MARGIN

    fitting = np.where(allowed, usage, 0)
    divisors = np.maximum(np.gcd.reduce(fitting, axis=1), 1)
    prices = capacity_prices(excess, read_only(usage), read_only(capacities), ceiling)
    priced = excess + prices[:, None] * usage
    spread = new_table(excess, usage, capacities, prices).spread
    granularity, exact = _granularity(costs, above, allowed)
    return Instance(
        excess=excess,
        usage=usage,
        capacities=capacities,
        divisors=read_only(divisors),
        sparse=read_only(fitting.max(axis=1) // divisors > LARGEST_DENSE),
        prices=read_only(prices),
        multipliers=read_only(priced.min(axis=0) + np.minimum(regrets_of(priced) / 2, spread)),
        spread=spread,
        floor=math.fsum(cheapest.tolist()),
        scale=scale,
        granularity=granularity,
        exact=exact,
        ceiling=ceiling,
    )


def _granularity(costs: Floats, above: Floats, allowed: Bools) -> tuple[float, bool]:
    """A divisor of the objectives' differences, and whether it is exact.

    With whole costs it need only divide their differences, as long as those are exact.
    """
    (divisor := Divisor()).note(costs[allowed])
    sizes = np.abs(costs).max(axis=0, where=allowed, initial=0)
    if divisor.exact and sizes.max() >= 2.0**52:
        return 1.0, True
    if divisor.exact:
        (divisor := Divisor()).note(above[allowed])
    return divisor.granularity(sizes.sum()), divisor.exact
