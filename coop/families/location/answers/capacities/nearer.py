"""Moves customers to nearer sites: coverings and p-center do not mind which, but planners do."""

import contextlib
import math

import numpy as np

from coop.families.location.answers.capacities.plans import Kernels
from coop.families.location.distances.tables import SparseTable, blocks
from coop.families.location.model.flows import Flows, flows_in, objective_of
from coop.families.location.model.problem import (
    FacilityLocation,
    changed,
    part_of,
    rules_of,
    table_of,
)
from coop.families.location.model.question import Question, longest_allowed
from coop.protocol.data.arrays import Array, Ints
from coop.protocol.deadline import OutOfTimeError, check_deadline
from coop.protocol.errors import InputError

_SAME_OBJECTIVE = 1e-13  # relative; the two solutions may differ by rounding alone
# Each weight gains this share of the mean demand, so that customers without any are moved too.
_LEAST_WEIGHT = 1e-6


def nearer(
    question: Question, standard: FacilityLocation, solution: Array, kernels: Kernels
) -> Array:
    """A solution as good, which serves the same demand from the same sites over less distance."""
    flows = flows_in(standard, solution)
    objective = objective_of(standard, flows)
    radius = objective if question.kind == "p-center" else longest_allowed(question)
    # Rounding may have tipped a full site over.
    with contextlib.suppress(InputError, OutOfTimeError):
        shorter = _shortened(question.places, flows, radius, kernels)
        if math.isclose(objective_of(standard, shorter), objective, rel_tol=_SAME_OBJECTIVE):
            return shorter.as_solution()
    return solution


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
        changed(places, _rules=()) if rules_of(places) else places,  # The sites stay as they are.
        sites,
        opening_costs=0,
        min_open=None,
        max_open=None,
        service_costs=_pairs_within(places, customers, sites, radius),
        weights=demands + _LEAST_WEIGHT * (demands.mean() or 1),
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
