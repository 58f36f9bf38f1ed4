"""A question as a linear model, in the textbook's strong form.

Every variable is 0-1, except the shares of split demand and p-center's longest distance.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coop.families.location.model.problem import customers_of, sites_of, table_of
from coop.families.location.model.question import (
    COVERING,
    PRICED,
    Question,
    count_limits,
    longest_allowed,
    may_go_unserved,
    opening_costs,
)
from coop.inputs.limits import check_model_fits
from coop.protocol.data.arrays import Floats, Ints
from coop.protocol.data.linear_model import LinearModel, ModelBuilder, Terms, indexed

_BLOCK = 1 << 22  # pairs that are looked at together


class _Pairs(NamedTuple):
    """Those that are allowed."""

    customers: Ints
    sites: Ints
    distances: Floats


def linear_model(question: Question) -> LinearModel:
    places, model, pairs = question.places, ModelBuilder(), _allowed_pairs(question)
    names, ends = (
        indexed("open", sites_of(places).labels()),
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
        _add_service(model, question, pairs, opened)
    return model.model(maximise=question.kind == "max-cover")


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
        model.rows(indexed("cover", labels), reach, lower=1)
    else:
        covered = model.columns(indexed("covered", labels), question.places.weights)
        model.rows(indexed("cover", labels), reach, (np.arange(len(labels)), covered, -1), lower=0)


def _add_service(model: ModelBuilder, question: Question, pairs: _Pairs, opened: Ints) -> None:
    def for_pairs(word: str) -> Iterator[str]:
        return indexed(word, customers.labels(pairs.customers), sites.labels(pairs.sites))

    places, each = question.places, np.arange(len(pairs.sites))
    customers, sites = customers_of(places), sites_of(places)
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
            indexed("unserved", customers.labels()),
            places.weights * (question.penalty or 0),
        )
        terms.append((np.arange(customers.count), model.columns(names, costs, integer=whole), 1))
    model.rows(indexed("demand", customers.labels()), *terms, lower=1, upper=1)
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
            indexed("capacity", sites.labels(np.flatnonzero(limited))), loads, rooms, upper=0
        )
    if question.kind == "p-center":
        floor = pairs.distances.min(initial=0)
        longest = model.columns(["longest"], 1, floor, np.inf, integer=False)
        if whole:
            terms = [
                (pairs.customers, serve, pairs.distances),
                (np.arange(customers.count), longest, -1),
            ]
            model.rows(indexed("within", customers.labels()), *terms, upper=0)
        else:  # Any share counts with its whole distance.
            used = model.columns(for_pairs("use"))
            model.rows(for_pairs("only_if_used"), (each, serve, 1), (each, used, -1), upper=0)
            model.rows(
                for_pairs("within"),
                (each, used, pairs.distances - floor),
                (each, longest, -1),
                upper=-floor,
            )
