"""A choice of sites as a planner reads it: who goes where, how far, and at what cost."""

import math
from typing import Any

import numpy as np

from coop.families.location.distances.pricing import nearest
from coop.families.location.model.problem import customers_of, sites_of, table_of
from coop.families.location.model.question import PRICED, Question, layout_of, opening_costs
from coop.families.location.model.standard import tariff_of
from coop.families.service.statement import Service
from coop.protocol.answers.answer import Columns, where
from coop.protocol.data.arrays import Array, Bools, Floats
from coop.protocol.wording import counted, rounded


def service(question: Question, is_open: Bools) -> Service:
    places, tariff, sites = question.places, tariff_of(question), np.flatnonzero(is_open)
    serving, distances = nearest(table_of(places), is_open)
    prices = tariff.of(distances)
    fallback = math.inf if tariff.fallback is None else tariff.fallback
    served = (prices <= fallback) & (prices < np.inf)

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
    if question.kind in PRICED:
        costs = places.weights * np.minimum(prices, fallback)
        opening, service = opening_costs(question)[sites], per_site(costs)
        clients["cost"] = costs.tolist()
        if question.kind == "uflp":
            providers |= {"opening_cost": opening.tolist(), "service_cost": service.tolist()}
        providers["cost"] = (opening + service).tolist()
    words = sentence(question, len(sites), served, distances, places.weights)
    return Service(providers, clients, words, share_of(places.weights, served))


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
    elif not served.all() and question.places.capacities is not None:
        parts.append(f"That leaves {1 - share_of(weights, served):.1%} of the demand unserved.")
    elif not served.all():
        parts.append(f"That leaves {counted(int((~served).sum()), 'customer')} unserved.")
    if weights[served].any():
        mean = np.average(reached, weights=weights[served])
        whom = "" if served.all() else " for those served"
        parts.append(
            f"The distance to a site{whom} is {length(mean)} on average, "
            f"and {length(reached.max())} at most."
        )
    return " ".join(parts)
