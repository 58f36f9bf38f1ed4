"""Moves customers to nearer sites: coverings and p-center do not mind which, but planners do."""

import contextlib
import math

import numpy as np

from coop.families.location.answers.capacities.plans import Kernels, LoadKernels
from coop.families.location.distances.tables import SparseTable, blocks
from coop.families.location.model.flows import Flows, flows_in, has_ruled_flows, objective_of
from coop.families.location.model.problem import (
    FacilityLocation,
    by_distance,
    changed,
    part_of,
    table_of,
    without_rules,
)
from coop.families.location.model.question import (
    Question,
    SolveAlone,
    applied_rules,
    longest_allowed,
    plants_of,
    rephrased,
    with_sites,
)
from coop.families.location.model.rule import AppliedRule
from coop.families.location.rules.service_level import ServiceLevel
from coop.protocol.data.arrays import Array, Bools, Floats, Ints
from coop.protocol.deadline import OutOfTimeError, check_deadline, for_at_most
from coop.protocol.errors import InputError

_SAME_OBJECTIVE = 1e-13  # relative; the two solutions may differ by rounding alone
# Each weight gains this share of the mean demand, so that customers without any are moved too.
_LEAST_WEIGHT = 1e-6
_RULED_SECONDS = 10  # for HiGHS to shorten flows that rules or plants have a say in


def nearer(
    question: Question,
    standard: FacilityLocation,
    solution: Array,
    solve: SolveAlone,
    kernels: LoadKernels,
) -> Array:
    """A solution as good, which serves the same demand from the same sites over less distance."""
    flows = flows_in(standard, solution)
    objective = objective_of(standard, flows)
    radius = objective if question.kind == "p-center" else longest_allowed(question)
    # Rounding may have tipped a full site over.
    with contextlib.suppress(InputError, OutOfTimeError):
        if not has_ruled_flows(standard):
            shorter = _shortened(
                by_distance(without_rules(question.places)), flows, radius, kernels()
            )
        else:
            with for_at_most(_RULED_SECONDS):
                found = solve(_least_distance(question, flows.is_open, radius, objective))
            shorter = flows if found is None else flows_in(standard, found)
        if math.isclose(objective_of(standard, shorter), objective, rel_tol=_SAME_OBJECTIVE):
            return shorter.as_solution()
    return solution


def _least_distance(
    question: Question, is_open: Bools, radius: float, objective: float
) -> Question:
    """The question of these sites' shortest flows that keep to the rules and the objective."""
    fixed, places = with_sites(question, is_open[: question.places.n_sites]), question.places
    rules, covering = list(applied_rules(fixed)), question.kind == "max-cover"
    if covering and objective:
        share = min(-objective / math.fsum(places.weights.tolist()), 1)
        rules.append(AppliedRule(ServiceLevel(share, radius), places))
    measured = changed(
        by_distance(fixed.places),
        weights=_travel_weights(places.demands),
        demands=places.demands,
        plants=plants_of(question),
    )
    terms = {"radius": radius if radius < math.inf else None, "penalty": 0 if covering else None}
    return rephrased(fixed, places=measured, kind="p-median", rules=rules, **terms)


def _travel_weights(demands: Floats) -> Floats:
    return demands + _LEAST_WEIGHT * (demands.mean() or 1)


def _shortened(places: FacilityLocation, flows: Flows, radius: float, kernels: Kernels) -> Flows:
    served, unserved = (
        flows.taking(rows) for rows in (flows.sites < places.n_sites, flows.sites >= places.n_sites)
    )
    if not served.sites.size:
        return flows
    customers, owners = np.unique(served.customers, return_inverse=True)
    sites = np.flatnonzero(flows.is_open[: places.n_sites])
    parts = np.where(np.isin(customers, unserved.customers), np.bincount(owners, served.shares), 1)
    demands = places.demands[customers] * parts
    within = part_of(
        places,
        sites,
        opening_costs=0,
        min_open=None,
        max_open=None,
        service_costs=_pairs_within(places, customers, sites, radius),
        weights=_travel_weights(demands),
        forced_open=np.ones(len(sites), np.bool_),
        demands=demands,
    )
    shares = np.minimum(served.shares / parts[owners], 1)
    start = Flows(within.forced_open, owners, np.searchsorted(sites, served.sites), shares)
    best = kernels.best_flows(within, start.as_solution())[0]
    found = start if best is None else flows_in(within, best)
    return Flows(
        flows.is_open,
        np.append(customers[found.customers], unserved.customers),
        np.append(sites[found.sites], unserved.sites),
        np.append(found.shares * parts[found.customers], unserved.shares),
    )


def _pairs_within(
    places: FacilityLocation, customers: Ints, sites: Ints, radius: float
) -> SparseTable:
    pieces = []
    for block in blocks(np.arange(len(customers)), places.n_sites):
        distances = table_of(places).rows(customers[block])[:, sites]
        # Sorted a block at a time, since the table's own sort cannot pause.
        order = np.argsort(distances, axis=1, kind="stable")
        ranked = np.take_along_axis(distances, order, axis=1)
        rows, ranks = np.nonzero(ranked <= radius)
        pieces.append((block[rows], order[rows, ranks], ranked[rows, ranks]))
        check_deadline()
    return SparseTable(
        (len(customers), len(sites)), *map(np.concatenate, zip(*pieces, strict=True))
    )
