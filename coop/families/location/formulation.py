"""A question as a linear model, in the textbook's strong form: for HiGHS, and for export.

Every variable is 0-1, except the shares of split demand and p-center's longest distance.
"""

import math
from typing import NamedTuple

import numpy as np

from coop.families.location.model.problem import FacilityLocation, customers_of, sites_of, table_of
from coop.families.location.model.question import (
    COVERING,
    PRICED,
    Question,
    applied_rules,
    count_limits,
    longest_allowed,
    may_go_unserved,
    opening_costs,
)
from coop.inputs.limits import check_model_fits
from coop.protocol.data.arrays import Array, Bools, Floats, Ints
from coop.protocol.data.linear_model import Indexed, LinearModel, ModelBuilder, Terms

_BLOCK = 1 << 22  # pairs that are looked at together


class _Pairs(NamedTuple):
    """Those that are allowed."""

    customers: Ints
    sites: Ints
    distances: Floats


class Formulation(NamedTuple):
    """A question's columns and rows, and which columns stand for what."""

    builder: ModelBuilder
    maximise: bool
    opened: Ints  # per site
    pairs: _Pairs
    serve: Ints  # per pair; none in a covering without capacities
    places: FacilityLocation
    radii: Floats | None  # If given, the objective is a position among these.

    def for_export(self) -> LinearModel:
        return self.builder.model(self.maximise)

    def for_solving(self) -> LinearModel:
        """The model without names, to be minimised."""
        model = self.builder.model(named=False)
        if self.places.capacities is None:  # Whole sites make whole shares.
            model.integer[self.serve] = False
        if self.radii is not None:  # The rank of the longest distance is whole.
            model.integer[model.costs != 0] = True
        return model._replace(costs=-model.costs if self.maximise else model.costs)

    def value_of(self, objective: float) -> float:
        """The model's value for a plan with this objective."""
        return objective if self.radii is None else float(np.searchsorted(self.radii, objective))

    def bound_of(self, value: float) -> float:
        """The bound on the objective that follows from one on the model's value."""
        if self.radii is None or math.isinf(value):
            return value
        return float(self.radii[np.clip(math.ceil(value), 0, len(self.radii) - 1)])

    def sites_in(self, values: Floats) -> Bools:
        return values[self.opened] > 0.5

    def serving_in(self, values: Floats) -> Ints:
        """Each customer's one site. One more than the last stands for none."""
        serving, used = np.full(self.places.n_customers, len(self.opened)), values[self.serve] > 0.5
        serving[self.pairs.customers[used]] = self.pairs.sites[used]
        return serving

    def values_of(self, solution: Array) -> tuple[Ints, Floats]:
        """The columns that a solution of the standard form decides, and their values."""
        columns, values = self.opened, solution[: len(self.opened)].astype(np.float64)
        if self.places.capacities is None or not self.places.single_source:
            return columns, values
        flows = solution[-3 * self.places.n_customers :].reshape(-1, 3).astype(np.int64)
        serving = flows[np.argsort(flows[:, 0]), 1]
        used = serving[self.pairs.customers] == self.pairs.sites
        return np.append(columns, self.serve), np.append(values, used)


def formulate(question: Question, ranked: bool = False) -> Formulation:
    """With `ranked`, p-center has each distance's rank in its place, which no tolerance blurs."""
    places, model, pairs = question.places, ModelBuilder(), _allowed_pairs(question)
    radii, serve = None, np.zeros(0, np.int64)
    if ranked:
        radii, ranks = np.unique(pairs.distances, return_inverse=True)
        pairs = pairs._replace(distances=ranks.astype(np.float64))
    names, ends = (
        Indexed("open", sites_of(places).labels()),
        (places.forced_open, ~places.forced_closed),
    )
    opened = model.columns(names, opening_costs(question), *ends)
    least, most = count_limits(question)
    if least == most:
        model.rows(["count"], (0, opened, 1), lower=least, upper=most)
    else:
        model.rows(
            ["min_open", "max_open"],
            (0, opened, 1),
            (1, opened, 1),
            lower=[least, -np.inf],
            upper=[np.inf, most],
        )
    if question.kind in COVERING and places.capacities is None:
        _add_covering(model, question, pairs, opened)
    else:
        serve = _add_service(model, question, pairs, opened)
    for rule in applied_rules(question):
        rule.formulate(model, opened)
    return Formulation(model, question.kind == "max-cover", opened, pairs, serve, places, radii)


def _allowed_pairs(question: Question) -> _Pairs:
    places, blocks, count = question.places, [], 0
    step = max(_BLOCK // places.n_sites, 1)
    for first in range(0, places.n_customers, step):
        rows = table_of(places).rows(np.arange(first, min(first + step, places.n_customers)))
        customers, sites = np.nonzero((rows < np.inf) & (rows <= longest_allowed(question)))
        blocks.append((first + customers, sites, rows[customers, sites]))
        check_model_fits(count := count + len(sites))
    return _Pairs(*map(np.concatenate, zip(*blocks, strict=True)))


def _add_covering(model: ModelBuilder, question: Question, pairs: _Pairs, opened: Ints) -> None:
    labels, reach = (
        customers_of(question.places).labels(),
        (pairs.customers, opened[pairs.sites], 1),
    )
    if question.kind == "set-cover":
        model.rows(Indexed("cover", labels), reach, lower=1)
    else:
        covered = model.columns(Indexed("covered", labels), question.places.weights)
        model.rows(Indexed("cover", labels), reach, (np.arange(len(labels)), covered, -1), lower=0)


def _add_service(model: ModelBuilder, question: Question, pairs: _Pairs, opened: Ints) -> Ints:
    """Returns the columns of the pairs' shares."""

    def for_pairs(word: str) -> Indexed:
        return Indexed(word, *labels)

    places, each = question.places, np.arange(len(pairs.sites))
    customers, sites = customers_of(places), sites_of(places)
    labels = customers.labels(pairs.customers), sites.labels(pairs.sites)
    whole = places.capacities is None or places.single_source
    prices = (
        question.unit_cost * pairs.distances
        if question.kind in PRICED
        else question.kind == "max-cover"
    )
    serve = model.columns(
        for_pairs("serve"), places.weights[pairs.customers] * prices, integer=whole
    )
    terms: list[Terms] = [(pairs.customers, serve, 1)]
    if may_go_unserved(question):
        names, costs = (
            Indexed("unserved", customers.labels()),
            places.weights * (question.penalty or 0),
        )
        terms.append((np.arange(customers.count), model.columns(names, costs, integer=whole), 1))
    model.rows(Indexed("demand", customers.labels()), *terms, lower=1, upper=1)
    model.rows(
        for_pairs("only_if_open"), (each, serve, 1), (each, opened[pairs.sites], -1), upper=0
    )
    if places.capacities is not None:
        limited = places.capacities < np.inf
        row, within = limited.cumsum() - 1, limited[pairs.sites]
        loads = row[pairs.sites[within]], serve[within], places.demands[pairs.customers[within]]
        # A huge number that stands for no limit makes CBC say "infeasible". Twice spares rounding.
        capacities = np.minimum(places.capacities[limited], 2 * places.demands.sum())
        rooms = row[limited], opened[limited], -capacities
        model.rows(
            Indexed("capacity", sites.labels(np.flatnonzero(limited))), loads, rooms, upper=0
        )
    if question.kind == "p-center":
        floor = pairs.distances.min(initial=0)
        longest = model.columns(["longest"], 1, floor, np.inf, integer=False)
        if whole:
            terms = [
                (pairs.customers, serve, pairs.distances),
                (np.arange(customers.count), longest, -1),
            ]
            model.rows(Indexed("within", customers.labels()), *terms, upper=0)
        else:  # Any share counts with its whole distance.
            used = model.columns(for_pairs("use"))
            model.rows(for_pairs("only_if_used"), (each, serve, 1), (each, used, -1), upper=0)
            model.rows(
                for_pairs("within"),
                (each, used, pairs.distances - floor),
                (each, longest, -1),
                upper=-floor,
            )
    return serve
