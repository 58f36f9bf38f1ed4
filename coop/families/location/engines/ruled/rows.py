"""The limits on which facilities open: all as rows, and those that the relaxation keeps.

A rule's rows are those that it gives the formulation, so that a new rule needs nothing here.
"""

import math
from typing import NamedTuple

import numpy as np

from coop.families.location.model.flows import capacities_of, whole_amounts
from coop.families.location.model.plants import limits_of
from coop.families.location.model.problem import FacilityLocation, rules_of
from coop.families.service.units import TOLERANCE, are_whole
from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.data.linear_model import ModelBuilder
from coop.protocol.data.rows import LARGEST_SUM, Rows, rows_of_entries

# A knapsack's largest item has the first size, unless whole numbers up to the second will do.
_RESOLUTION, _LARGEST_WHOLE = 300, 1000
_MOST_COMPARED = 3000  # rows, for those that others imply


class SiteRows(NamedTuple):
    """Rows with upper sides only, each scaled to about 1."""

    by_row: Rows
    by_facility: Rows  # the transpose
    priced: Bools  # Is it one that the relaxation does not keep exactly?
    origins: Ints  # the row as it was stated: the count, then the rules', then the capacity
    factors: Floats  # by which that was multiplied


class Kept(NamedTuple):
    """What the relaxation keeps of the limits on the facilities from `first` to `last`.

    If they have no `sizes`, that is their count.
    """

    first: int
    last: int
    fewest: int
    most: int
    sizes: Floats  # whole numbers
    side: int  # that the open ones' sizes must reach if it `covers`, or else stay within
    covers: bool


class Limits(NamedTuple):
    rows: SiteRows
    of_sites: Kept
    of_plants: Kept


def limits_on(problem: FacilityLocation, knapsacks: bool = True) -> Limits:
    """Without `knapsacks`, only the count is kept exactly, as a certificate needs."""
    sites, plants, demand = problem.n_sites, problem.plants, float(problem.demands.sum())
    outputs = np.minimum(limits_of(plants), demand) if plants else np.zeros(0)
    builder = ModelBuilder()
    opened, running = builder.columns(range(sites)), builder.columns(range(len(outputs)))
    fewest, most = max(problem.min_open, 1), min(problem.max_open, sites)
    builder.rows(["count"], (0, opened, 1), lower=fewest, upper=most)
    for rule in (each for each in rules_of(problem) if not each.is_on_flows):
        rule.formulate(builder, opened)
    of_sites = Kept(0, sites, fewest, most, np.zeros(0), 0, covers=False)
    of_plants = Kept(sites, sites + len(outputs), 0, len(outputs), np.zeros(0), 0, covers=False)
    is_counted = fewest > max(problem.forced_open.sum(), 1) or most < (~problem.forced_closed).sum()
    is_free = knapsacks and not is_counted
    rooms, need = _usable_rooms(problem)
    if problem.capacities is not None and not (rooms[problem.forced_open] >= need).any():
        builder.rows(["capacity"], (0, opened, rooms), lower=need)
        of_sites = _with_row(of_sites, rooms, need, covers=True) if is_free else of_sites
    if problem.min_loads is not None:
        builder.rows(["min_loads"], (0, opened, problem.min_loads), upper=demand)
    if plants and len(plants.inbound_costs) == sites:  # Otherwise some demand may go unserved.
        builder.rows(["output"], (0, running, outputs), lower=demand)
        of_plants = _with_row(of_plants, outputs, demand, covers=True)
    stated, facilities = builder.model(named=False).rows, sites + len(outputs)
    uppers, lowers = (np.flatnonzero(np.isfinite(side)) for side in (stated.upper, stated.lower))
    rows, signs = _eased(stated.one_sided()), np.repeat([1, -1], [len(uppers), len(lowers)])
    if knapsacks:
        rows = _with_counts_implied(_divided(rows), sites, len(uppers))
    of_sites = of_sites._replace(fewest=int(-rows.upper[len(uppers)]), most=int(rows.upper[0]))
    needed = _not_implied(rows, facilities)
    rows, origins = rows.taken(needed), np.append(uppers, lowers)[needed]
    if of_sites.fewest > of_sites.most:  # The count alone shows that there is no plan.
        of_sites = of_sites._replace(sizes=np.zeros(0))
    elif is_free and not len(of_sites.sizes):
        of_sites = _with_budget(of_sites, rows)
    factors, rows = signs[needed] * rows.scales(), rows.normalised()
    owners, unused = rows.spread(np.arange(rows.size)), np.zeros(facilities)
    transpose = rows_of_entries(rows.columns, owners, rows.values, unused, unused)
    priced = (origins > 0) | (len(of_sites.sizes) > 0)
    return Limits(SiteRows(rows, transpose, priced, origins, factors), of_sites, of_plants)


def _usable_rooms(problem: FacilityLocation) -> tuple[Floats, float]:
    """What each site can hold of the total demand, and that total, in one unit."""
    total, rooms = float(problem.demands.sum()), capacities_of(problem)
    if problem.capacities is not None and problem.single_source:
        sizes, limits = whole_amounts(problem)
        step = max(np.gcd.reduce(sizes), 1)  # Whole customers fill a site in such steps.
        total, rooms = float(sizes.sum() // step), (limits // step).astype(np.float64)
    return np.minimum(rooms, total), total


def _with_budget(kept: Kept, rows: Rows) -> Kept:
    """The knapsack of the first row that is like a budget, if there is one."""
    least = rows.fold(np.minimum, rows.values)
    is_budget = (least > 0) & (least < rows.fold(np.maximum, rows.values)) & (rows.upper >= 0)
    if not is_budget.any():
        return kept
    budget, amounts = rows.taken(np.flatnonzero(is_budget)[:1]), np.zeros(kept.last)
    amounts[budget.columns] = budget.values
    return _with_row(kept, amounts, float(budget.upper[0]), covers=False)


def _eased(rows: Rows) -> Rows:
    """The rows with all the leeway that a rule's check may give them, and more."""
    sizes = np.maximum(np.abs(rows.upper), rows.fold(np.maximum, np.abs(rows.values)))
    whole = (rows.sums(rows.values % 1) == 0) & (rows.upper % 1 == 0)
    exact = whole & (rows.sums(np.abs(rows.values)) < LARGEST_SUM)
    return rows._replace(upper=rows.upper + 2 * TOLERANCE * sizes * ~exact)


def _divided(rows: Rows) -> Rows:
    """The rows with each whole side rounded down to a multiple of its coefficients' divisor."""
    is_whole = (rows.sums(rows.values % 1) == 0) & (rows.sums(np.abs(rows.values)) < LARGEST_SUM)
    whole = np.where(rows.spread(is_whole), rows.values, 0).astype(np.int64)
    divisors = np.abs(rows.fold(np.gcd, whole)).clip(1)
    return rows._replace(upper=np.where(is_whole, rows.upper // divisors * divisors, rows.upper))


def _with_counts_implied(rows: Rows, sites: int, lower_count: int) -> Rows:
    """The rows with the count's two, 0 and `lower_count`, as tight as any other makes them."""
    upper = rows.upper.copy()
    for row in np.flatnonzero(rows.lengths > sites // 2).tolist():
        own, amounts = rows.taken(np.array([row])), np.zeros(sites)
        if own.columns.max() < sites:
            amounts[own.columns] = own.values
            sums = np.append(0, np.sort(amounts).cumsum())  # the least, for each count
            counts = np.flatnonzero(sums <= own.upper[0] + TOLERANCE * np.abs(amounts).max())
            upper[0] = min(upper[0], counts.max(initial=-1))
            upper[lower_count] = min(upper[lower_count], -counts.min(initial=sites + 1))
    return rows._replace(upper=upper)


def _not_implied(rows: Rows, facilities: int) -> Bools:
    """Which rows can be broken, other than covering rows that others imply."""
    needed = rows.extremes()[1] > rows.upper
    covers = np.flatnonzero(needed & (rows.sums(np.abs(rows.values + 1)) == 0) & (rows.upper < 0))
    if 1 < len(covers) <= _MOST_COMPARED:
        own, members = rows.taken(covers), np.zeros((len(covers), facilities), np.float32)
        members[own.spread(np.arange(len(covers))), own.columns] = 1
        implies = (members @ members.T == own.lengths[:, None]) & (own.upper[:, None] <= own.upper)
        needed[covers] = ~(implies & ~np.tril(implies.T)).any(axis=0)  # Of two alike, the first.
    return needed


def _with_row(kept: Kept, amounts: Floats, side: float, covers: bool) -> Kept:
    """The knapsack of a row, rounded to a grid so that it can only be looser."""
    if not 0 < (largest := float(amounts.max())) < math.inf:
        return kept
    divisor = (
        int(np.gcd.reduce(amounts.astype(np.int64)))
        if are_whole(amounts) and largest < LARGEST_SUM
        else 0
    )
    if largest <= divisor * _LARGEST_WHOLE:
        sizes, side = amounts / divisor, side / divisor * (1 - 2 * TOLERANCE * covers)
    else:
        sizes, side = amounts * (_RESOLUTION / largest), side * (_RESOLUTION / largest)
        sizes = (
            np.ceil(sizes * (1 + 4 * TOLERANCE)) if covers else np.floor(sizes * (1 - TOLERANCE))
        )
    side = min(math.ceil(side) if covers else math.floor(side), int(sizes.sum()) + 1)
    return kept._replace(sizes=np.array(sizes, np.float64), side=side, covers=covers)
