"""The limits on which facilities open: all as rows, and those that the relaxation keeps.

A rule's rows are those that it gives the formulation, so that a new rule needs nothing here.
"""

import math
from typing import NamedTuple

import numpy as np

from coop.families.location.model.flows import capacities_of
from coop.families.location.model.plants import limits_of
from coop.families.location.model.problem import FacilityLocation, rules_of
from coop.families.service.units import TOLERANCE, are_whole
from coop.protocol.data.arrays import Bools, Floats
from coop.protocol.data.linear_model import ModelBuilder
from coop.protocol.data.rows import LARGEST_SUM, Rows, rows_of_entries

_RESOLUTION = 1000  # A knapsack's largest item has this size, unless small whole numbers will do.
_MOST_COMPARED = 3000  # rows, for those that others imply


class SiteRows(NamedTuple):
    """Rows with upper sides only, each scaled to about 1."""

    by_row: Rows
    by_facility: Rows  # the transpose
    priced: Bools  # Is it one that the relaxation does not keep exactly?


class Knapsack(NamedTuple):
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
    of_sites: Knapsack
    of_plants: Knapsack


def limits_on(problem: FacilityLocation) -> Limits:
    sites, plants, demand = problem.n_sites, problem.plants, float(problem.demands.sum())
    outputs = np.minimum(limits_of(plants), demand) if plants else np.zeros(0)
    rooms, builder = np.minimum(capacities_of(problem), demand), ModelBuilder()
    opened, running = builder.columns([""] * sites), builder.columns([""] * len(outputs))
    fewest, most = max(problem.min_open, 1), min(problem.max_open, sites)
    builder.rows(["count"], (0, opened, 1), lower=fewest, upper=most)
    for rule in (each for each in rules_of(problem) if not each.is_on_flows):
        rule.formulate(builder, opened)
    if problem.min_loads is not None:
        builder.rows(["min_loads"], (0, opened, problem.min_loads), upper=demand)
    of_sites = Knapsack(0, sites, fewest, most, np.zeros(0), 0, covers=False)
    of_plants = Knapsack(sites, sites + len(outputs), 0, len(outputs), np.zeros(0), 0, covers=False)
    is_counted = fewest > max(problem.forced_open.sum(), 1) or most < (~problem.forced_closed).sum()
    if problem.capacities is not None and not (rooms[problem.forced_open] >= demand).any():
        builder.rows(["capacity"], (0, opened, rooms), lower=demand)
        of_sites = of_sites if is_counted else _with_row(of_sites, rooms, demand, covers=True)
    if plants and len(plants.inbound_costs) == sites:  # Otherwise some demand may go unserved.
        builder.rows(["output"], (0, running, outputs), lower=demand)
        of_plants = _with_row(of_plants, outputs, demand, covers=True)
    rows = _without_implied(
        _eased(builder.model(named=False).rows.one_sided()), problem, len(outputs)
    )
    is_uniform = rows.fold(np.maximum, rows.values) == rows.fold(np.minimum, rows.values)
    budgets = np.flatnonzero(
        ~is_uniform & (rows.fold(np.minimum, rows.values) > 0) & (rows.upper >= 0)
    )
    if budgets.size and not (is_counted or len(of_sites.sizes)):
        budget, amounts = rows.taken(budgets[:1]), np.zeros(sites)
        amounts[budget.columns] = budget.values
        of_sites = _with_row(of_sites, amounts, float(budget.upper[0]), covers=False)
    is_count = (
        is_uniform
        & (rows.lengths == sites)
        & (np.abs(rows.upper) == np.where(rows.upper > 0, most, fewest))
    )
    is_count &= np.abs(rows.fold(np.maximum, rows.values)) == 1
    rows, facilities = rows.normalised(), sites + len(outputs)
    owners, unused = rows.spread(np.arange(rows.size)), np.zeros(facilities)
    transpose = rows_of_entries(rows.columns, owners, rows.values, unused, unused)
    priced = ~(is_count & (len(of_sites.sizes) == 0))
    return Limits(SiteRows(rows, transpose, priced), of_sites, of_plants)


def _eased(rows: Rows) -> Rows:
    """The rows with all the leeway that a rule's check may give them, and more."""
    sizes = np.maximum(np.abs(rows.upper), rows.fold(np.maximum, np.abs(rows.values)))
    whole = (rows.sums(rows.values % 1) == 0) & (rows.upper % 1 == 0)
    exact = whole & (rows.sums(np.abs(rows.values)) < LARGEST_SUM)
    return rows._replace(upper=rows.upper + 2 * TOLERANCE * sizes * ~exact)


def _without_implied(rows: Rows, problem: FacilityLocation, plants: int) -> Rows:
    """Drop the rows that no choice breaks, and the covering rows that others imply."""
    rows = rows.taken(rows.extremes()[1] > rows.upper)
    covers = np.flatnonzero((rows.sums(np.abs(rows.values + 1)) == 0) & (rows.upper < 0))
    if not 1 < len(covers) <= _MOST_COMPARED:
        return rows
    own, members = rows.taken(covers), np.zeros((len(covers), problem.n_sites + plants), np.float32)
    members[own.spread(np.arange(len(covers))), own.columns] = 1
    implies = (members @ members.T == own.lengths[:, None]) & (own.upper[:, None] <= own.upper)
    is_implied = (implies & ~np.tril(implies.T)).any(axis=0)  # Of two alike, the first stays.
    return rows.taken(np.delete(np.arange(rows.size), covers[is_implied]))


def _with_row(kept: Knapsack, amounts: Floats, side: float, covers: bool) -> Knapsack:
    """The knapsack of a row, rounded to a grid so that it can only be looser."""
    if not 0 < (largest := float(amounts.max())) < math.inf:
        return kept
    if are_whole(amounts) and largest <= _RESOLUTION:
        sizes, side = amounts, side * (1 - 2 * TOLERANCE * covers)
    else:
        sizes, side = amounts * (_RESOLUTION / largest), side * (_RESOLUTION / largest)
        sizes = (
            np.ceil(sizes * (1 + 4 * TOLERANCE)) if covers else np.floor(sizes * (1 - TOLERANCE))
        )
    side = min(math.ceil(side) if covers else math.floor(side), int(sizes.sum()) + 1)
    return kept._replace(sizes=np.array(sizes, np.float64), side=side, covers=covers)
