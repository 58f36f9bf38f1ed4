"""From a problem to its instance."""

import math

import numpy as np

from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.families.location.engines.capacitated.presolve.pairs import Pairs, list_pairs
from coop.families.location.model.flows import whole_amounts
from coop.families.location.model.problem import FacilityLocation, forced_sites
from coop.families.service.units import are_whole
from coop.protocol.data.arrays import FREE, Floats, Ints, read_only
from coop.protocol.deadline import Resumable
from coop.search.cutoff import LARGEST_EXACT, Divisor
from coop.search.knapsack.workspace import LARGEST_DENSE
from coop.search.scale import scale_for


def instance_job(problem: FacilityLocation) -> Resumable[Instance]:
    demands, capacities = whole_amounts(problem)
    pairs = yield from list_pairs(problem, demands, capacities)
    capacities = np.minimum(capacities, pairs.reachable)
    # Whole customers cannot use what is left over from a multiple of their own unit.
    unit = _divisor(demands if problem.single_source else np.append(demands, capacities))
    demands, capacities = demands // unit, capacities // unit

    opening = np.where(problem.forced_closed, 0.0, problem.opening_costs)
    always_paid = np.where(problem.forced_open, opening, np.minimum(opening, 0))
    granularity = _granularity(opening, pairs, None if problem.single_source else demands)
    dearest = pairs.excess[pairs.starts[1:] - 1]
    scale = scale_for(max(dearest.max(), np.abs(opening).max()))
    multipliers = pairs.entry_costs / scale
    fixed = np.append(
        forced_sites(problem), np.full(problem.n_customers * problem.single_source, FREE)
    )
    forced, usable = int(problem.forced_open.sum()), int((~problem.forced_closed).sum())
    return Instance(
        starts=read_only(pairs.starts),
        sites=read_only(pairs.sites),
        excess=read_only(np.divide(pairs.excess, scale, out=pairs.excess)),
        opening=read_only(opening / scale),
        demands=read_only(demands),
        demand=int(demands.sum()),
        capacities=read_only(capacities),
        by_capacity=read_only(np.argsort(-capacities, kind="stable")),
        capacity_unit=_divisor(capacities),
        sparse_sites=bool(capacities.max() // _divisor(capacities) > LARGEST_DENSE),
        sparse_customers=bool(demands.max() > LARGEST_DENSE),
        single_source=problem.single_source,
        min_open=max(problem.min_open, 1),
        max_open=min(problem.max_open, problem.n_sites),
        counted=problem.min_open > max(forced, 1) or problem.max_open < usable,
        fixed=read_only(fixed.astype(np.int32)),
        multipliers=read_only(multipliers),
        spread=float(np.median(multipliers[multipliers > 0])) if multipliers.any() else 0.1,
        floor=math.fsum(pairs.cheapest.tolist()),
        scale=scale,
        least=math.fsum([*always_paid.tolist(), *pairs.cheapest.tolist()]),
        ceiling=1.01 * float((dearest.sum() + np.maximum(opening, 0).sum()) / scale) + 0.01,
        granularity=granularity,
    )


def _divisor(values: Ints) -> int:
    return int(np.gcd.reduce(values)) or 1


def _granularity(opening: Floats, pairs: Pairs, divisible: Ints | None) -> float:
    """A least-cost flow moves whole units, so with split demand the costs per unit count."""
    if not (are_whole(opening) and pairs.are_whole):
        return 0.0
    steps, rounded = pairs.excess, pairs.excess >= LARGEST_EXACT
    if divisible is not None:
        units = np.repeat(np.maximum(divisible, 1), np.diff(pairs.starts))
        steps, rests = np.divmod(steps, units)
        if rests.any(where=~rounded):
            return 0.0
    (divisor := Divisor()).note(np.concatenate([opening, pairs.cheapest]))
    divisor.note(steps)
    return 1.0 if rounded.any() else divisor.granularity(0)
