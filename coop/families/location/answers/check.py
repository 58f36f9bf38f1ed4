"""An independent check of a solution, in plain Python and exact arithmetic.

It deliberately shares no code with the solver, so that one fault cannot hide in both.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from coop.families.location.model.problem import customers_of, sites_of, table_of
from coop.families.location.model.question import (
    Question,
    applied_rules,
    count_limits,
    longest_allowed,
    may_go_unserved,
    opening_costs,
)
from coop.families.service.claims import Plan
from coop.protocol.contracts.statement import Verdict, verdict_on


def check(question: Question, claim: Plan) -> Verdict:
    places, chosen = question.places, open_sites(question, claim)
    is_open = set(chosen)
    violations, distances = broken_limits(question, is_open), []
    for customer in range(places.n_customers):
        row = table_of(places).rows(np.array([customer]))[0]
        who = customers_of(places).one(customer)
        if claim.assignment is None:
            distance = _best_choice(question, float(row[chosen].min(initial=math.inf)))
            fault = f"{who} may not use any open site" if distance is None else None
        elif (site := claim.assignment[customer]) is None:
            distance, fault = None, f"{who} is not served"
        else:
            distance, where = float(row[site]), sites_of(places).one(site)
            fault = None if site in is_open else f"{who} is served by {where}, which is closed"
            fault = fault if is_allowed(question, distance) else f"{who} may not use {where}"
        if fault and not (distance is None and may_go_unserved(question)):
            violations.append(fault)
        distances.append(distance)
    return verdict_on(claim, violations, 0.0 if violations else _value(question, chosen, distances))


def open_sites(question: Question, claim: Plan) -> list[int]:
    """The sites that a claimed plan opens, inferred from its assignment if it lists none.

    An assignment does not show the open sites that serve nobody. They are taken to be the forced
    ones, any that pay for opening, and the cheapest that make up the count.
    """
    if claim.open is not None:
        return claim.open
    places = question.places
    opening = opening_costs(question)
    least, most = count_limits(question)
    sites = range(places.n_sites)
    chosen = {site for site in claim.assignment or () if site is not None}
    chosen |= {site for _, site, _ in claim.shares or ()}
    chosen |= {site for site in sites if places.forced_open[site]}
    for site in sorted(sites, key=lambda site: opening[site]):
        pays = opening[site] < 0 and len(chosen) < most
        if (pays or len(chosen) < least) and not places.forced_closed[site]:
            chosen.add(site)
    return sorted(chosen)


def is_allowed(question: Question, distance: float) -> bool:
    return distance < math.inf and distance <= longest_allowed(question)


def _best_choice(question: Question, nearest: float) -> float | None:
    """The distance at which a customer is served, unless it is better off unserved."""
    if not is_allowed(question, nearest):
        return None
    dear = question.penalty is not None and question.unit_cost * nearest > question.penalty
    return None if dear else nearest


def _value(question: Question, chosen: list[int], distances: Sequence[float | None]) -> float:
    if question.kind == "set-cover":
        return float(len(chosen))
    if question.kind == "p-center":
        return max(distance for distance in distances if distance is not None)
    terms = [float(cost) for cost in opening_costs(question)[chosen]]
    for weight, distance in zip(question.places.weights.tolist(), distances, strict=True):
        if question.kind == "max-cover":
            terms.append(0.0 if distance is None else weight)
        elif distance is None:
            terms.append(weight * (question.penalty or 0))
        else:
            terms.append(weight * (question.unit_cost * distance))
    return float(sum(map(Fraction, terms)))


def broken_limits(question: Question, chosen: set[int]) -> list[str]:
    """How these open sites break the forced ones, the counts and the rules, in words."""
    places, (least, most), broken = question.places, count_limits(question), []
    lower, upper = ("min_open", "max_open") if question.p is None else ("p", "p")
    for site in range(places.n_sites):
        if places.forced_open[site] and site not in chosen:
            broken.append(f"{sites_of(places).one(site)} must be open")
        if places.forced_closed[site] and site in chosen:
            broken.append(f"{sites_of(places).one(site)} must be closed")
    if len(chosen) < least:
        broken.append(f"{lower} is {least}, but the solution opens {len(chosen)}")
    if len(chosen) > most:
        broken.append(f"{upper} is {most}, but the solution opens {len(chosen)}")
    is_open = np.isin(np.arange(places.n_sites), list(chosen))
    return broken + [each for rule in applied_rules(question) for each in rule.violations(is_open)]
