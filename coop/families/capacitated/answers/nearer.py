"""Coverings and p-center do not mind which site in reach serves a customer. Planners do."""

import contextlib
import math

import numpy as np

from coop.families.capacitated.flows import Flows, capacities_of, flows_in, objective_of
from coop.families.capacitated.plans import Kernels
from coop.families.location.problem import FacilityLocation, table_of
from coop.families.location.question import Question, longest_allowed
from coop.families.location.service_costs import SparseTable, blocks
from coop.protocol.arrays import Array, Ints
from coop.protocol.errors import InputError


def nearer(
    question: Question, standard: FacilityLocation, solution: Array, kernels: Kernels
) -> Array:
    """A solution as good, which serves the same demand from the same sites over less distance."""
    places, flows = question.places, flows_in(standard, solution)
    objective, served = objective_of(standard, flows), flows.sites < places.n_sites
    parts = np.bincount(flows.customers[served], flows.shares[served], places.n_customers)
    parts = np.where(np.isin(np.arange(len(parts)), flows.customers[~served]), parts, 1.0)
    customers, sites = np.flatnonzero(parts), np.flatnonzero(flows.is_open[: places.n_sites])
    if not customers.size:
        return solution
    demands = (places.demands * parts)[customers]
    within = FacilityLocation(
        0,
        _pairs_within(
            places,
            customers,
            sites,
            objective if question.kind == "p-center" else longest_allowed(question),
        ),
        weights=demands + 1e-6 * (demands.mean() or 1),
        forced_open=np.ones(len(sites), np.bool_),
        capacities=capacities_of(places)[sites],
        demands=demands,
        single_source=places.single_source,
    )
    who, where = (
        np.searchsorted(customers, flows.customers[served]),
        np.searchsorted(sites, flows.sites[served]),
    )
    start = Flows(
        within.forced_open, who, where, np.minimum(flows.shares[served] / parts[customers][who], 1)
    )
    with contextlib.suppress(InputError):  # Rounding may have tipped a full site over.
        best = kernels.best_flows(within, start.as_solution())[0]
        found = start if best is None else flows_in(within, best)
        shorter = Flows(
            flows.is_open,
            np.append(customers[found.customers], flows.customers[~served]),
            np.append(sites[found.sites], flows.sites[~served]),
            np.append(found.shares * parts[customers][found.customers], flows.shares[~served]),
        )
        if math.isclose(objective_of(standard, shorter), objective, rel_tol=1e-13):
            return shorter.as_solution()
    return solution


def _pairs_within(
    places: FacilityLocation, customers: Ints, sites: Ints, radius: float
) -> SparseTable:
    pieces = []
    for block in blocks(np.arange(len(customers)), places.n_sites):
        distances = table_of(places).rows(customers[block])[:, sites]
        rows, columns = np.nonzero(distances <= radius)
        pieces.append((block[rows], columns, distances[rows, columns]))
    return SparseTable(
        (len(customers), len(sites)), *map(np.concatenate, zip(*pieces, strict=True))
    )
