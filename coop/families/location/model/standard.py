"""A question as the facility location problem that the agents solve."""

from typing import Any

import numpy as np

from coop.families.location.distances.pricing import Tariff, priced
from coop.families.location.model.center import CenterProblem
from coop.families.location.model.problem import FacilityLocation, changed, table_of
from coop.families.location.model.question import (
    PRICED,
    WEIGHTED,
    Question,
    applied_rules,
    count_limits,
    features_of,
    longest_allowed,
    opening_costs,
)
from coop.families.location.model.reach import covering_table, is_affordable, is_dense, reach_of
from coop.families.location.model.thinning import minimal_rows, thinned
from coop.protocol.data.arrays import Bools, Ints
from coop.protocol.deadline import finish


def tariff_of(question: Question) -> Tariff:
    match question.kind:
        case "max-cover":  # Negative, so that the proof's tolerance is on the weight covered.
            return Tariff(longest_allowed(question), rate=0.0, base=-1.0, fallback=0.0)
        case "set-cover":
            return Tariff(longest_allowed(question), rate=0.0)
        case _:
            return Tariff(
                longest_allowed(question), rate=question.unit_cost, fallback=question.penalty
            )


def standard_form(question: Question) -> FacilityLocation:
    """The facility location problem that has the question's solutions and objective.

    Where customers may go unserved, it has one more site, forced open, that stands for that.
    """
    places, tariff = question.places, tariff_of(question)
    extra = int(tariff.fallback is not None)
    least, most = count_limits(question)
    same_limits = (least, most) == (places.min_open, places.max_open)
    same_costs = tariff == Tariff() and np.array_equal(
        opening_costs(question), places.opening_costs
    )
    if question.kind in PRICED and same_limits and same_costs and not question.rules:
        return places
    table = priced(table_of(places), tariff)
    limits: dict[str, Any] = {"demands": None, "single_source": False}
    if places.capacities is not None:
        limits = {"capacities": np.pad(places.capacities, (0, extra), constant_values=np.inf)}
    elif _drops_customers(question):
        table = covering_table(needy_customers(question)[1], tariff)
    return changed(
        places,
        CenterProblem if question.kind == "p-center" else FacilityLocation,
        opening_costs=np.pad(opening_costs(question), (0, extra)),
        service_costs=table,
        weights=places.weights if question.kind in WEIGHTED else None,
        min_open=least + extra,
        max_open=most + extra,
        forced_open=np.pad(places.forced_open, (0, extra), constant_values=True),
        forced_closed=np.pad(places.forced_closed, (0, extra)),
        site_names=None if extra else places.site_names,
        customer_names=None if question.kind == "set-cover" else places.customer_names,
        _rules=applied_rules(question),
        **limits,
    )


def _drops_customers(question: Question) -> bool:
    """Is the question a set-cover that dominance may thin out? That reduction takes no feature."""
    places = question.places
    plain = question.kind == "set-cover" and not features_of(question)
    return plain and is_affordable(places.n_customers, places.n_sites)


def needy_customers(question: Question) -> tuple[Ints, Bools]:
    """The customers that the standard form of a set-cover keeps, and the sites that reach each."""
    reaches, closed = _reaches(question), question.places.forced_closed
    if not is_dense(reaches):
        return np.arange(len(reaches)), reaches
    kept = finish(minimal_rows(reaches[:, ~closed]))
    return kept, reaches[kept]


def fingerprinted_form(question: Question, standard: FacilityLocation) -> FacilityLocation:
    """The problem whose fingerprint stands for the question in logs and checkpoints."""
    if not _drops_customers(question):
        return standard
    reaches, closed, _ = finish(thinned(_reaches(question), question.places))
    costs = np.where(reaches, 0.0, np.inf)
    return changed(standard, service_costs=costs, weights=None, demands=None, forced_closed=closed)


def _reaches(question: Question) -> Bools:
    everyone = np.arange(question.places.n_customers)
    return finish(reach_of(table_of(question.places), everyone, longest_allowed(question)))
