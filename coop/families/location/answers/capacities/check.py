"""An independent check of flows, in plain Python and exact arithmetic.

Shares such as a third cannot be written exactly. So a customer's shares may miss 1, and a load may
pass its capacity, by TOLERANCE of it. With single sourcing and whole numbers nothing may. Unless
the numbers are whole, a capacity counts for this as a thousandth of all the demand at least,
and a site with very many customers gets the rounding of each demand instead.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from coop.families.location.answers.check import broken_limits, judged, prices_for
from coop.families.location.model.plants import roster_of
from coop.families.location.model.problem import customers_of, sites_of
from coop.families.location.model.question import (
    Question,
    may_go_unserved,
    opening_costs,
    plants_of,
)
from coop.families.location.validation import rounding_of_demand
from coop.families.service.claims import Plan, Share
from coop.families.service.units import TOLERANCE
from coop.protocol.contracts.statement import Verdict
from coop.protocol.wording import exactly

# Of one customer: each site, its share, and its price or distance.
Served = list[tuple[int, Fraction, float]]
Loads = Mapping[int, Fraction]
_ROUNDING = 2**-45  # Shares that miss 1 by no more than this leave nothing unserved.
# An amount within this share of a whole number is that number, for demands up to _COUNTABLE.
_SHARE_ROUNDING, _COUNTABLE = 2**-51, 2**49


def check(
    question: Question,
    claim: Plan,
    chosen: list[int],
    shares: Sequence[Share],
    inbound: Sequence[Share] = (),
) -> Verdict:
    places, served = question.places, [Served() for _ in range(question.places.n_customers)]
    loads, is_open = defaultdict[int, Fraction](Fraction), set(chosen)
    for customer, site, share in shares:
        served[customer].append(
            (site, Fraction(share), float(prices_for(question, customer)[site]))
        )
        loads[site] += Fraction(float(places.demands[customer])) * Fraction(share)
    faults = [
        each for who, own in enumerate(served) for each in _faults(question, is_open, who, own)
    ]
    supply = _Supply(question, loads, inbound)
    faults += supply.faults()
    broken = broken_limits(question, is_open, shares)
    broken += [
        *_overloads(question, served, loads),
        *_underloads(question, chosen, loads),
        *supply.overloads(),
    ]
    terms = [] if faults else [*_terms(question, chosen, served), *supply.terms()]
    exact = all(share == 1 for _, _, share in [*shares, *inbound])
    rounding = claim.rounding + (0 if exact else TOLERANCE * float(sum(map(abs, terms))))
    return judged(
        question, replace(claim, rounding=rounding), broken, faults, lambda: float(sum(terms))
    )


class _Supply:
    """The check of the inbound flows. Without plants it finds nothing."""

    def __init__(self, question: Question, loads: Loads, inbound: Sequence[Share]) -> None:
        self._places, self._plants, self._loads = question.places, plants_of(question), loads
        self._inbound, self._outputs = inbound, defaultdict[int, Fraction](Fraction)
        for site, plant, share in inbound:
            self._outputs[plant] += loads.get(site, 0) * Fraction(share)

    def faults(self) -> Iterator[str]:
        if not (plants := self._plants):
            return
        sites, totals = sites_of(self._places), defaultdict[int, float](float)
        for site, plant, share in self._inbound:
            totals[site] += share
            if plants.inbound_costs[site, plant] == math.inf:
                yield f"no lane leads from {roster_of(plants).one(plant)} to {sites.one(site)}"
        short = [
            site for site, load in self._loads.items() if load and abs(totals[site] - 1) > TOLERANCE
        ]
        if short:
            yield f"the plants do not supply exactly the load of {sites.listing(np.sort(short))}"

    def overloads(self) -> Iterator[str]:
        if (plants := self._plants) and plants.capacities is not None:
            for plant, output in sorted(self._outputs.items()):
                if output > (capacity := float(plants.capacities[plant])) * (1 + TOLERANCE):
                    yield (
                        f"{roster_of(plants).one(plant)} ships {float(output):.13g}, "
                        f"but has a capacity of {exactly(capacity)}"
                    )

    def terms(self) -> Iterator[Fraction]:
        if plants := self._plants:
            for site, plant, share in self._inbound:
                rate = Fraction(plants.inbound_costs[site, plant]) + Fraction(
                    plants.handling_costs[plant]
                )
                yield rate * self._loads.get(site, 0) * Fraction(share)
            yield from (
                Fraction(plants.opening_costs[k]) for k, sent in self._outputs.items() if sent
            )


def _faults(question: Question, is_open: set[int], customer: int, own: Served) -> Iterator[str]:
    places = question.places
    who, total = customers_of(places).one(customer), sum(share for _, share, _ in own)
    for site, _, price in own:
        if price == math.inf:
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


def _underloads(question: Question, chosen: list[int], loads: Loads) -> Iterator[str]:
    places = question.places
    if places.min_loads is None:
        return
    least = places.min_loads.tolist()
    exact = places.single_source and all(map(float.is_integer, places.demands.tolist() + least))
    for site in chosen:
        if (load := loads.get(site, 0)) < least[site] * (1 if exact else 1 - TOLERANCE):
            yield (
                f"{sites_of(places).one(site)} has a load of {float(load):.13g}, "
                f"but a minimum of {exactly(least[site])}"
            )


def _overloads(question: Question, served: list[Served], loads: Loads) -> Iterator[str]:
    places = question.places
    if places.capacities is None:
        return
    demands, capacities = places.demands.tolist(), places.capacities.tolist()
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
            yield from (Fraction(weight * price) * share for _, share, price in own)
            yield Fraction(weight * (question.penalty or 0)) * unserved


def _unserved(demand: float, shares: list[Fraction]) -> Fraction:
    """The share of a customer that is left, counted in whole amounts where it can be."""
    amounts = [Fraction(demand) * share for share in shares]
    countable = 1 <= demand < _COUNTABLE and demand.is_integer()
    if countable and all(abs(each - round(each)) <= _SHARE_ROUNDING * each for each in amounts):
        return max(1 - Fraction(sum(map(round, amounts)), int(demand)), Fraction())
    left = Fraction(1) - sum(shares)
    return left * (left > _ROUNDING)
