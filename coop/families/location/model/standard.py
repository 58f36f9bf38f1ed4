"""A question as the facility location problem that the agents solve."""

from typing import Any

import numpy as np

from coop.families.location.distances.pricing import Tariff, priced
from coop.families.location.distances.tables import Table
from coop.families.location.model.center import CenterProblem
from coop.families.location.model.flows import capacities_of
from coop.families.location.model.plants import altered
from coop.families.location.model.problem import (
    FacilityLocation,
    changed,
    distances_of,
    is_costed_apart,
    sites_of,
)
from coop.families.location.model.question import (
    PRICED,
    WEIGHTED,
    Question,
    applied_rules,
    count_limits,
    features_of,
    full_costs_of,
    has_flows,
    has_rules,
    longest_allowed,
    may_go_unserved,
    opening_costs,
    plants_of,
)
from coop.families.location.model.reach import covering_table, is_affordable, is_dense, reach_of
from coop.families.location.model.thinning import minimal_rows, thinned
from coop.families.service.sizes import distinguished
from coop.protocol.data.arrays import Bools, Ints
from coop.protocol.deadline import finish


def pricing_of(question: Question) -> tuple[Table, Tariff]:
    """A table, and the tariff that makes of it each pair's cost per unit of weight."""
    places, radius = question.places, longest_allowed(question)
    match question.kind:
        case "max-cover":  # Negative, so that the proof's tolerance is on the weight covered.
            tariff = Tariff(radius, rate=0.0, base=-1.0, fallback=0.0)
        case "set-cover":
            tariff = Tariff(radius, rate=0.0, fallback=0.0 if may_go_unserved(question) else None)
        case "uflp" | "p-median" if is_costed_apart(places):
            return full_costs_of(question), Tariff(fallback=question.penalty)
        case _:
            tariff = Tariff(radius, rate=question.unit_cost, fallback=question.penalty)
    return distances_of(places), tariff


def standard_form(question: Question) -> FacilityLocation:
    """The facility location problem that has the question's solutions and objective.

    Where customers may go unserved, it has one more site, forced open, that stands for that.
    It has capacities, if only infinite ones, wherever its solutions are flows.
    """
    places, (table, tariff) = question.places, pricing_of(question)
    extra = int(tariff.fallback is not None)
    least, most = count_limits(question)
    same_limits = (least, most) == (places.min_open, places.max_open)
    same_costs = tariff == Tariff() and np.array_equal(
        opening_costs(question), places.opening_costs
    )
    plain = not (has_rules(question) or is_costed_apart(places))
    if question.kind in PRICED and same_limits and same_costs and plain:
        return places
    table = priced(table, tariff)
    limits: dict[str, Any] = {"demands": None, "single_source": False}
    if has_flows(question):
        limits = _limits_on_flows(question, extra)
    elif _drops_customers(question):
        table = covering_table(needy_customers(question)[1], tariff)
    return changed(
        places,
        CenterProblem if question.kind == "p-center" else FacilityLocation,
        opening_costs=np.pad(opening_costs(question), (0, extra)),
        service_costs=table,
        distances=None,
        handling_costs=None,
        weights=places.weights if question.kind in WEIGHTED else None,
        min_open=least + extra,
        max_open=most + extra,
        forced_open=np.pad(places.forced_open, (0, extra), constant_values=True),
        forced_closed=np.pad(places.forced_closed, (0, extra)),
        site_names=None if extra else distinguished(sites_of(places)).names,
        customer_names=None if question.kind == "set-cover" else places.customer_names,
        _sizes=(),
        _rules=applied_rules(question),
        **limits,
    )


def _limits_on_flows(question: Question, extra: int) -> dict[str, Any]:
    """The standard form's capacities, minimum loads and plants. None binds the `extra` site."""
    places, plants = question.places, plants_of(question)
    spare = plants and places.n_sites + extra - len(plants.inbound_costs)
    return {
        "capacities": np.pad(capacities_of(places), (0, extra), constant_values=np.inf),
        "min_loads": None if places.min_loads is None else np.pad(places.min_loads, (0, extra)),
        "plants": plants and altered(plants, _spare_sites=spare),
    }


def _drops_customers(question: Question) -> bool:
    """Is the question a set-cover that dominance may thin out? That reduction takes no feature."""
    places = question.places
    plain = question.kind == "set-cover" and not features_of(question)
    return (
        plain
        and not may_go_unserved(question)
        and is_affordable(places.n_customers, places.n_sites)
    )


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
    return finish(reach_of(distances_of(question.places), everyone, longest_allowed(question)))
