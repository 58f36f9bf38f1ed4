"""An independent check of flows, in plain Python and exact arithmetic.

Shares such as a third cannot be written exactly. So a customer's shares may miss 1, and a load may
pass its capacity, by TOLERANCE of it. With single sourcing and whole numbers nothing may. Unless
the numbers are whole, a capacity counts for this as a thousandth of all the demand at least,
and a site with very many customers gets the rounding of each demand instead.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from coop.families.location.answers.check import broken_limits, is_allowed
from coop.families.location.model.problem import customers_of, sites_of, table_of
from coop.families.location.model.question import Question, may_go_unserved, opening_costs
from coop.families.location.validation import rounding_of_demand
from coop.families.service.claims import Plan, Share
from coop.families.service.units import TOLERANCE
from coop.protocol.contracts.statement import Verdict, verdict_on
from coop.protocol.wording import exactly

# Of one customer: each site, its share and its distance.
Served = list[tuple[int, Fraction, float]]
_ROUNDING = 2**-45  # Shares that miss 1 by no more than this leave nothing unserved.
# An amount within this share of a whole number is that number, for demands up to _COUNTABLE.
_SHARE_ROUNDING, _COUNTABLE = 2**-51, 2**49


def check(question: Question, claim: Plan, chosen: list[int], shares: Sequence[Share]) -> Verdict:
    places, served = question.places, [Served() for _ in range(question.places.n_customers)]
    for customer, site, share in shares:
        distance = float(table_of(places).rows(np.array([customer]))[0, site])
        served[customer].append((site, Fraction(share), distance))
    violations = broken_limits(question, is_open := set(chosen))
    for customer, own in enumerate(served):
        violations += _faults(question, is_open, customer, own)
    violations += _overloads(question, served)
    if violations:
        return verdict_on(claim, violations, 0.0)
    terms = list(_terms(question, chosen, served))
    exact = all(share == 1 for _, _, share in shares)
    rounding = claim.rounding + (0 if exact else TOLERANCE * float(sum(map(abs, terms))))
    return verdict_on(replace(claim, rounding=rounding), [], float(sum(terms)))


def _faults(question: Question, is_open: set[int], customer: int, own: Served) -> Iterator[str]:
    places = question.places
    who, total = customers_of(places).one(customer), sum(share for _, share, _ in own)
    for site, _, distance in own:
        if not is_allowed(question, distance):
            yield f"{who} may not use {sites_of(places).one(site)}"
        elif site not in is_open:
            yield f"{who} is served by {sites_of(places).one(site)}, which is closed"
    if total > 1 + TOLERANCE or (total < 1 - TOLERANCE and not may_go_unserved(question)):
        yield (
            f"the shares of {who} add up to {exactly(float(total))}"
            if own
            else f"{who} is not served"
        )
    elif places.single_source and any(share != 1 for _, share, _ in own):
        yield f"{who} must be served whole, by a single site"


def _overloads(question: Question, served: list[Served]) -> Iterator[str]:
    places, loads = question.places, defaultdict[int, Fraction](Fraction)
    assert places.capacities is not None
    demands, capacities = places.demands.tolist(), places.capacities.tolist()
    for demand, own in zip(demands, served, strict=True):
        for site, share, _ in own:
            loads[site] += Fraction(demand) * share
    whole = all(math.isinf(number) or number.is_integer() for number in demands + capacities)
    tolerance = 0 if whole and places.single_source else TOLERANCE
    total, counts = 0 if whole else sum(demands), Counter(each[0] for own in served for each in own)
    for site, load in sorted(loads.items()):
        capacity, rounding = capacities[site], counts[site] * rounding_of_demand(places.n_sites)
        leeway = capacity and max(tolerance * max(capacity, total / 1000), rounding * total)
        if load > capacity and load - Fraction(capacity) > leeway:
            yield (
                f"{sites_of(places).one(site)} has a load of {float(load):.13g}, "
                f"but a capacity of {exactly(capacities[site])}"
            )


def _terms(question: Question, chosen: list[int], served: list[Served]) -> Iterator[Fraction]:
    if question.kind == "p-center":
        yield Fraction(max(distance for own in served for _, _, distance in own))
        return
    yield from map(Fraction, opening_costs(question)[chosen].tolist())
    weights, demands = question.places.weights.tolist(), question.places.demands.tolist()
    for weight, demand, own in zip(weights, demands, served, strict=True):
        unserved = _unserved(demand, [share for _, share, _ in own])
        if question.kind == "max-cover":
            yield Fraction(weight) * (1 - unserved)
        elif question.kind != "set-cover":
            yield from (
                Fraction(weight * (question.unit_cost * far)) * share for _, share, far in own
            )
            yield Fraction(weight * (question.penalty or 0)) * unserved


def _unserved(demand: float, shares: list[Fraction]) -> Fraction:
    """The share of a customer that is left, counted in whole amounts where it can be."""
    amounts = [Fraction(demand) * share for share in shares]
    countable = 1 <= demand < _COUNTABLE and demand.is_integer()
    if countable and all(abs(each - round(each)) <= _SHARE_ROUNDING * each for each in amounts):
        return max(1 - Fraction(sum(map(round, amounts)), int(demand)), Fraction())
    left = Fraction(1) - sum(shares)
    return left * (left > _ROUNDING)
