"""A feasible problem laid out for the kernels. Agents share one and never write to it."""

import math
from typing import Any, NamedTuple

import numpy as np

from coop.families.location.distances.pricing import unpriced
from coop.families.location.distances.tables import (
    Distances,
    SparseTable,
    blocks,
    geometry_of,
    longest_possible,
)
from coop.families.location.engines.uncapacitated.presolve import shortlists
from coop.families.location.engines.uncapacitated.presolve.ranking import (
    Ranking,
    cheapest_first,
    weighted_rows,
)
from coop.families.location.engines.uncapacitated.presolve.runs import Runs, runs_of
from coop.families.location.engines.uncapacitated.presolve.shortlists import Lists, Piece
from coop.families.location.model.problem import FacilityLocation, forced_sites, table_of
from coop.families.location.model.reach import MOST_COVERED_PAIRS
from coop.protocol.data.arrays import Fixings, Floats, Singles, read_only
from coop.protocol.deadline import Resumable, finish
from coop.search.cutoff import Divisor
from coop.search.jit.vectors import aligned_singles, padded

_SAMPLED_CUSTOMERS = 16  # for guesses, which need not be good
# Shifting a value by this share outweighs its rounding to float32.
SINGLE_SLACK = 2.0**-22
# Up to this many pairs, listing them all costs next to nothing.
_SMALL_TABLE = 1 << 16
# Rows in float32 are kept up to this many pairs, if at least this share is listed.
_LARGEST_ROWS = 1 << 24
_DENSE_SHARE = 0.05
# Past this many pairs, memory counts for more than a later widening.
_ROOMY_PAIRS = 1 << 22
# A list is so many times as long as it seems to need, with room and without, plus a few sites.
_LENGTH_MARGINS, _SPARE_SITES = (2, 1.5), 12
_CEILING_MARGIN = 0.01  # keeps the ceiling above the dearest solution, whatever the rounding
# Rows are kept only where sums of their costs stay well within single precision.
_SINGLE_SPANS, _MOST_SINGLE_TERMS = (1e-20, 1e30), 2**20
# A penalty is strictly above its estimate: by this share of its height, and this of its size.
_PENALTY_MARGIN, _LEAST_PENALTY_MARGIN = 0.05, 1e-9


class Survey:
    """What must be known of all costs, listed or not: their divisor, each customer's dearest."""

    def __init__(self, opening: Floats) -> None:
        self.divisor = Divisor()
        self.dearest: list[Floats] = []
        self.divisor.note(opening)

    def note_rows(self, rows: Floats) -> None:
        dearest = rows.max(axis=1)
        if np.isinf(dearest).any():
            finite = rows < np.inf
            dearest, rows = rows.max(axis=1, where=finite, initial=-np.inf), rows[finite]
        self.dearest.append(dearest)
        self.divisor.note(rows)

    def note_map(self, problem: FacilityLocation) -> bool:
        """Survey a map at once, from how its costs come about. False if only the rows can tell."""
        distances, tariff = unpriced(table_of(problem))
        if not isinstance(distances, Distances):
            return False
        sample = sampled_rows(problem)
        self.divisor.note(sample[sample < np.inf])
        terms = np.array([tariff.rate, tariff.base, tariff.fallback or 0])
        stepwise = tariff.rate == 0 or geometry_of(distances).distance in ("floor", "round")
        whole = all(
            np.array_equal(factors, np.rint(factors)) for factors in (terms, problem.weights)
        )
        if self.divisor.exact and not (stepwise and whole):
            return False  # They may all be whole by chance, and then the proof has to be exact.
        if not stepwise:
            self.divisor.give_up()
        for term in terms[terms != 0]:
            self.divisor.note(term * problem.weights)
        farthest = tariff.of(np.array([min(longest_possible(distances), tariff.radius)]))[0]
        dearest = farthest if tariff.fallback is None else max(farthest, tariff.fallback)
        self.dearest.append(dearest * problem.weights)
        return True


def sampled_rows(problem: FacilityLocation) -> Floats:
    sample = np.linspace(0, problem.n_customers - 1, _SAMPLED_CUSTOMERS).astype(np.int64)
    return weighted_rows(problem, sample, ~problem.forced_closed)


class Instance(NamedTuple):
    """The kernels' view of a problem: weighted costs, without forbidden or dominated pairs."""

    opening: Floats
    by_customer: Lists  # each customer's sites, cheapest first
    by_site: Lists  # the same pairs
    horizon: Floats  # per customer: no unlisted site that can matter costs less
    penalty: Floats  # what heuristics charge for a customer with no listed open site
    cheapest: Floats  # of each customer's costs
    excess: Singles  # [site, customer]: cost over the cheapest, rounded down; may have no rows
    runs: Runs
    fixed: Fixings  # the forced sites
    min_open: int
    max_open: int
    granularity: float  # divides every cost; 0 if nothing is known to
    exact: bool  # or does it divide them only as decimals?
    floor: float  # no solution costs less
    ceiling: float  # every solution costs less


def build_instance(problem: FacilityLocation, presolve: bool = True) -> Instance:
    """Lay out a problem in one go. Every customer must have a site that may serve it."""
    return finish(lay_out(problem, presolve))


def is_covering(instance: Instance) -> bool:
    """Does each customer pay the same at all its sites?"""
    starts, _, costs = instance.by_customer
    return bool(np.diff(starts).all()) and np.array_equal(costs[starts[1:] - 1], instance.cheapest)


def relisted(instance: Instance, pieces: list[Piece], surcharge: Floats) -> Resumable[Instance]:
    """The same instance with other lists."""
    span = instance.ceiling - instance.floor
    return instance._replace(
        **(yield from _list_fields(pieces, instance.cheapest, span, surcharge))
    )


def _list_fields(
    pieces: list[Piece], cheapest: Floats, span: float, surcharge: Floats
) -> Resumable[dict[str, Any]]:
    by_customer, horizon = yield from shortlists.joined(pieces)
    return {
        "by_customer": by_customer,
        "by_site": (yield from shortlists.transposed(by_customer, len(surcharge))),
        "horizon": horizon,
        "penalty": read_only(_penalty(by_customer, horizon, cheapest, span, surcharge)),
    }


def lay_out(
    problem: FacilityLocation, presolve: bool = True, length: int = 0
) -> Resumable[Instance]:
    """Lay out a problem, with lists of this length or else of a guess at what they need.

    Without presolve, all pairs are listed.
    """
    opening = np.where(problem.forced_closed, 0.0, problem.opening_costs)
    survey, surcharge = Survey(opening), shortlists.dominance_surcharge(problem, presolve)
    length = length or (_list_length(problem) if presolve else problem.n_sites)
    pieces, excess = yield from _scan(problem, length, surcharge, survey)

    cheapest = np.concatenate(
        [piece.costs[piece.lengths.cumsum() - piece.lengths] for piece in pieces]
    )
    always_paid = np.where(problem.forced_open, opening, np.minimum(opening, 0))
    floor = math.fsum([*always_paid.tolist(), *cheapest.tolist()])
    most = math.fsum(np.concatenate([np.maximum(opening, 0), *survey.dearest]).tolist())
    ceiling = most + (_CEILING_MARGIN * max(most - floor, abs(most)) or 1.0)
    size = sum(np.abs(costs).sum() for costs in (opening, cheapest, *survey.dearest))
    in_range = _SINGLE_SPANS[0] < ceiling - floor < _SINGLE_SPANS[1]
    fits_singles = in_range and problem.n_customers < _MOST_SINGLE_TERMS
    lists = yield from _list_fields(pieces, cheapest, ceiling - floor, surcharge)
    return Instance(
        **lists,
        runs=runs_of(lists["by_customer"], lists["horizon"], problem.forced_open),
        opening=read_only(opening),
        cheapest=read_only(cheapest),
        excess=read_only(excess if fits_singles else excess[:0]),
        fixed=read_only(forced_sites(problem)),
        min_open=max(problem.min_open, 1),
        max_open=min(problem.max_open, problem.n_sites),
        granularity=survey.divisor.granularity(size),
        exact=survey.divisor.exact,
        floor=floor,
        ceiling=ceiling,
    )


def _scan(
    problem: FacilityLocation, length: int, surcharge: Floats, survey: Survey
) -> Resumable[tuple[list[Piece], Singles]]:
    """Make the lists, the survey and, where they pay, the rows, in one pass over the costs."""
    table, usable = table_of(problem), ~problem.forced_closed
    customers, sites = table.shape
    with_rows = customers * sites <= _LARGEST_ROWS and length >= _DENSE_SHARE * sites
    excess = aligned_singles(sites * with_rows, padded(customers))
    excess[:, customers:] = np.inf
    if isinstance(table, SparseTable):
        weighted = table.costs * problem.weights[shortlists.owners(table.starts)]
        survey.dearest.append(weighted[table.starts[1:] - 1])
        survey.divisor.note(weighted[usable[table.sites]])
        piece = shortlists.listed_sparse(table, weighted, usable, surcharge)
        if with_rows:
            _fill_rows(excess, piece)
        return [piece], excess

    pieces: list[Piece] = []
    ranking = Ranking(problem, usable)
    if ranking.skips_pairs(length) and not with_rows and survey.note_map(problem):
        for block in blocks(np.arange(customers), ranking.work(length)):
            pieces.append(shortlists.listed(ranking.cheapest(block, length), surcharge))
            yield
        return pieces, excess

    for block in blocks(np.arange(customers), sites):
        if pieces:
            yield
        rows = weighted_rows(problem, block, usable)
        survey.note_rows(rows)
        cheapest = rows.min(axis=1)
        alike = np.array_equal(cheapest, survey.dearest[-1])
        if alike and (rows < np.inf).sum() * customers <= MOST_COVERED_PAIRS * len(rows):
            pieces.append(shortlists.listed_alike(rows))
        else:
            pieces.append(shortlists.listed(cheapest_first(rows, length), surcharge))
        if with_rows:
            rows -= cheapest[:, None]
            with np.errstate(over="ignore"):  # Rows that overflow are not kept.
                excess[:, block[0] : block[-1] + 1] = (rows * (1 - SINGLE_SLACK)).T
    return pieces, excess


def _fill_rows(excess: Singles, whole: Piece) -> None:
    customers = np.arange(len(whole.lengths)).repeat(whole.lengths)
    above = whole.costs - whole.costs[whole.lengths.cumsum() - whole.lengths][customers]
    excess[:] = np.inf
    with np.errstate(over="ignore"):
        excess[whole.sites, customers] = above * (1 - SINGLE_SLACK)


def _list_length(problem: FacilityLocation) -> int:
    """A guess at how many sites a customer needs listed. Dual agents widen what falls short."""
    customers, sites, table = problem.n_customers, problem.n_sites, table_of(problem)
    if isinstance(table, SparseTable):
        return sites if len(table.costs) >= _DENSE_SHARE * customers * sites else 0
    if customers * sites <= _SMALL_TABLE:
        return sites
    needed = sites_per_open_site(problem)
    margin = _LENGTH_MARGINS[needed * customers >= _ROOMY_PAIRS]
    length = int(margin * needed) + _SPARE_SITES
    return sites if length > sites / 2 else length


def sites_per_open_site(problem: FacilityLocation) -> float:
    """Guess from a few customers how many sites there are for each that opens."""
    customers, sites = problem.n_customers, problem.n_sites
    costs = np.sort(sampled_rows(problem), axis=1)
    # Were all customers like this one, how many of its sites would it reach before they paid
    # a site's opening cost?
    with np.errstate(invalid="ignore"):
        paid = (np.arange(1, sites + 1) * costs - costs.cumsum(axis=1)) * (customers / sites)
    reached = np.median((paid <= np.median(problem.opening_costs)).sum(axis=1))
    return max(float(reached), sites / problem.max_open)


def _penalty(
    by_customer: Lists, horizon: Floats, cheapest: Floats, span: float, surcharge: Floats
) -> Floats:
    """Each customer's charge for having no open site: above its listed costs, or any saving."""
    starts, sites, costs = by_customer
    remedy = np.full(len(cheapest), np.inf)  # the cost of opening its first site for it
    dearest = cheapest.copy()
    some = starts[1:] > starts[:-1]
    remedy[some] = costs[starts[:-1][some]] + surcharge[sites[starts[:-1][some]]]
    dearest[some] = costs[starts[1:][some] - 1]
    estimate = np.maximum(np.minimum(remedy, 2 * horizon - cheapest), dearest)
    size = np.abs(estimate) + span / len(cheapest)
    margin = _PENALTY_MARGIN * (estimate - cheapest) + _LEAST_PENALTY_MARGIN * size
    penalty: Floats = np.minimum(estimate + margin, cheapest + span)
    return penalty
