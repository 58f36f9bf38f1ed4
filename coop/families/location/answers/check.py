"""An independent check of a solution, in plain Python and exact arithmetic.

It deliberately shares no code with the solver, so that one fault cannot hide in both.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from coop.families.location.model.flows import Flows
from coop.families.location.model.problem import customers_of, lengths_as_given, sites_of, table_of
from coop.families.location.model.question import (
    PRICED,
    Question,
    applied_rules,
    count_limits,
    has_rules,
    longest_allowed,
    maximises_profit,
    may_go_unserved,
    opening_costs,
)
from coop.families.service.claims import Plan, Share
from coop.protocol.contracts.statement import Verdict, verdict_on
from coop.protocol.data.arrays import Floats


def check(question: Question, claim: Plan) -> Verdict:
    places, chosen = question.places, open_sites(question, claim)
    is_open, faults, prices, shares = set(chosen), [], [], []
    for customer in range(places.n_customers):
        row, who = prices_for(question, customer), customers_of(places).one(customer)
        if claim.assignment is None:
            price = _best_choice(question, float(row[chosen].min(initial=math.inf)))
            fault = f"{who} may not use any open site" if price is None else None
        elif (site := claim.assignment[customer]) is None:
            price, fault = None, f"{who} is not served"
        else:
            price, where = float(row[site]), sites_of(places).one(site)
            fault = None if site in is_open else f"{who} is served by {where}, which is closed"
            fault = fault if price < math.inf else f"{who} may not use {where}"
            shares.append((customer, site, 1.0))
        if fault and not (price is None and may_go_unserved(question)):
            faults.append(fault)
        prices.append(price)
    broken = broken_limits(question, is_open, None if claim.assignment is None else shares)
    return judged(question, claim, broken, faults, lambda: _value(question, chosen, prices))


def judged(
    question: Question,
    claim: Plan,
    broken: list[str],
    faults: list[str],
    value: Callable[[], float],
) -> Verdict:
    """The verdict on a plan. One that breaks a study's rules, but has no `faults`, has a cost."""
    if faults or (broken and not has_rules(question)):
        return verdict_on(claim, broken + faults, 0.0)
    objective = 0.0 - value() if maximises_profit(question) else value()
    return replace(verdict_on(claim, [], objective), violations=broken)


def prices_for(question: Question, customer: int) -> Floats:
    """At each site, what a unit of a customer's weight costs; inf where it may not go.

    In a question that adds up no costs, it is the distance.
    """
    places, one = question.places, np.array([customer])
    costs, distances = table_of(places).rows(one)[0], lengths_as_given(places).rows(one)[0]
    allowed = (costs < math.inf) & (distances < math.inf) & (distances <= longest_allowed(question))
    if question.kind not in PRICED:
        return np.where(allowed, distances, math.inf)
    handling = 0 if places.handling_costs is None else places.handling_costs
    return np.where(allowed, question.unit_cost * np.where(allowed, costs, 0) + handling, math.inf)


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


def _best_choice(question: Question, least: float) -> float | None:
    """The price at which a customer is served, unless it is better off unserved."""
    dear = question.penalty is not None and least > question.penalty
    return None if dear or least == math.inf else least


def _value(question: Question, chosen: list[int], prices: Sequence[float | None]) -> float:
    if question.kind == "set-cover":
        return float(len(chosen))
    if question.kind == "p-center":
        return max(distance for distance in prices if distance is not None)
    terms = [float(cost) for cost in opening_costs(question)[chosen]]
    for weight, price in zip(question.places.weights.tolist(), prices, strict=True):
        if question.kind == "max-cover":
            terms.append(0.0 if price is None else weight)
        else:
            terms.append(weight * ((question.penalty or 0) if price is None else price))
    return float(sum(map(Fraction, terms)))


def broken_limits(
    question: Question, chosen: set[int], shares: Sequence[Share] | None = None
) -> list[str]:
    """How these open sites, and these shares if given, break the rules, forced sites and counts."""
    places, (least, most) = question.places, count_limits(question)
    broken = list(_broken_rules(question, chosen, shares))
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
    return broken


def _broken_rules(
    question: Question, chosen: set[int], shares: Sequence[Share] | None
) -> Iterator[str]:
    """A line for each rule that is broken."""
    is_open = np.isin(np.arange(question.places.n_sites), list(chosen))
    for rule in applied_rules(question):
        if rule.is_on_flows and shares is not None:
            rows = np.array(shares, np.float64).reshape(-1, 3)
            who, where = rows[:, :2].T.astype(np.int64)
            ways = list(rule.flow_violations(Flows(is_open, who, where, rows[:, 2])))
        else:
            ways = list(rule.violations(is_open))
        if ways:
            yield ways[0] + f" (and {len(ways) - 1} more like it)" * (len(ways) > 1)
