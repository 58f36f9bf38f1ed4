"""A choice of sites as a planner reads it: who goes where, how far, and at what cost."""

import math
from typing import Any

import numpy as np

from coop.families.location.answers.costs import costed
from coop.families.location.distances.pricing import nearest
from coop.families.location.model.flows import Flows
from coop.families.location.model.problem import customers_of, distances_of, sites_of
from coop.families.location.model.question import Question, has_distances, has_flows, layout_of
from coop.families.location.model.standard import pricing_of
from coop.families.service.statement import Service
from coop.protocol.answers.answer import Columns, where
from coop.protocol.data.arrays import Array, Bools, Floats
from coop.protocol.wording import counted, rounded


def service(question: Question, is_open: Bools) -> Service:
    places, (table, tariff), sites = question.places, pricing_of(question), np.flatnonzero(is_open)
    serving, distances = nearest(table, is_open)
    prices = tariff.of(distances)
    fallback = math.inf if tariff.fallback is None else tariff.fallback
    served = (prices <= fallback) & (prices < np.inf)
    if table is not distances_of(places):
        distances = distances_of(places).at(np.arange(places.n_customers), serving * served)

    def per_site(values: Array) -> Any:
        return np.bincount(serving[served], values[served], places.n_sites)[sites]

    providers: Columns = {
        "site": sites_of(places).labels(sites),
        "customers": per_site(served).astype(int).tolist(),
        "load": per_site(places.weights).tolist(),
    }
    clients: Columns = {
        "customer": customers_of(places).labels(),
        "site": where(served, sites_of(places).labels(serving)),
        "distance": where(served, distances.tolist()),
        "weight": places.weights.tolist(),
    }
    words = sentence(question, len(sites), served, distances, places.weights)
    tables = Service(providers, clients, words, share_of(places.weights, served))
    flows = Flows.whole(is_open, np.where(served, serving, places.n_sites))
    costs = places.weights * np.minimum(prices, fallback)
    return costed(question, tables, flows, places.weights, costs)


def share_of(weights: Floats, served: Bools) -> float:
    """The share of the weight that is served; of the customers, if none has any weight."""
    return float(weights[served].sum() / weights.sum() if weights.any() else served.mean())


def sentence(
    question: Question, count: int, served: Bools, distances: Floats, weights: Floats
) -> str:
    """A plan in plain words: how many sites open, who is left out, and how far the rest go.

    The arrays have an entry for each customer or, with capacities, for each share of one.
    """

    def length(distance: float) -> str:
        return f"{rounded(distance)} {unit}".rstrip()

    unit, reached = layout.unit if (layout := layout_of(question)) else "", distances[served]
    parts = [f"Open {count:,} of the {sites_of(question.places)}."]
    if question.kind == "max-cover":
        share = share_of(weights, served)
        parts.append(f"That puts {share:.1%} of the demand within {length(question.radius)}.")
    elif not served.all() and has_flows(question):
        parts.append(f"That leaves {1 - share_of(weights, served):.1%} of the demand unserved.")
    elif not served.all():
        parts.append(f"That leaves {counted(int((~served).sum()), 'customer')} unserved.")
    if weights[served].any() and has_distances(question):
        mean = np.average(reached, weights=weights[served])
        whom = "" if served.all() else " for those served"
        parts.append(
            f"The distance to a site{whom} is {length(mean)} on average, "
            f"and {length(reached.max())} at most."
        )
    return " ".join(parts)
