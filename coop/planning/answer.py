"""A choice of sites as a planner reads it: who goes where, how far, and at what cost."""

import math
from typing import Any

import numpy as np

from coop.planning.pricing import nearest
from coop.planning.question import PRICED, Question, opening_costs
from coop.planning.standard import tariff_of
from coop.protocol.arrays import Array, Bools, Floats
from coop.protocol.statement import Answer, Columns
from coop.protocol.wording import counted, rounded


def answer(question: Question, is_open: Bools) -> Answer:
    places, tariff, sites = question.places, tariff_of(question), np.flatnonzero(is_open)
    serving, distances = nearest(places._table, is_open)
    prices = tariff.of(distances)
    fallback = math.inf if tariff.fallback is None else tariff.fallback
    served = (prices <= fallback) & (prices < np.inf)

    def per_site(values: Array) -> Any:
        return np.bincount(serving[served], values[served], places.n_sites)[sites]

    providers: Columns = {
        "site": places._sites.labels(sites),
        "customers": per_site(served).astype(int).tolist(),
        "load": per_site(places.weights).tolist(),
    }
    clients: Columns = {
        "customer": places._customers.labels(),
        "site": _where(served, places._sites.labels(serving)),
        "distance": _where(served, distances.tolist()),
        "weight": places.weights.tolist(),
    }
    if question.kind in PRICED:
        costs = places.weights * np.minimum(prices, fallback)
        opening, service = opening_costs(question)[sites], per_site(costs)
        clients["cost"] = costs.tolist()
        if question.kind == "uflp":
            providers |= {"opening_cost": opening.tolist(), "service_cost": service.tolist()}
        providers["cost"] = (opening + service).tolist()
    unit = question._layout.unit if question._layout else ""
    sentence = _sentence(question, len(sites), served, distances, unit)
    return Answer(providers, clients, sentence, _share(places.weights, served), unit)


def _where(present: Bools, values: list[Any]) -> list[Any]:
    return [value if there else None for value, there in zip(values, present.tolist(), strict=True)]


def _share(weights: Floats, served: Bools) -> float:
    return float(weights[served].sum() / weights.sum() if weights.any() else served.mean())


def _sentence(question: Question, count: int, served: Bools, distances: Floats, unit: str) -> str:
    def length(distance: float) -> str:
        return f"{rounded(distance)} {unit}".rstrip()

    weights, reached = question.places.weights, distances[served]
    parts = [f"Open {count:,} of the {question.places._sites}."]
    if question.kind == "max-cover":
        share = _share(weights, served)
        parts.append(f"That puts {share:.1%} of the demand within {length(question.radius)}.")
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
