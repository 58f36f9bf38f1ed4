"""Idle sites: a site is *idle* in a plan if the others could serve everyone as cheaply."""

from collections.abc import Callable

import numpy as np

from coop.families.location.answers.alternatives.regions import Region, Sites
from coop.families.location.model.question import Question, opening_costs
from coop.families.location.model.rule import Feature
from coop.families.location.model.standard import pricing_of

# Under any other rule a plan may need a site that serves nobody.
IDLENESS_TAKES = {
    Feature.CAPACITIES,
    Feature.SINGLE_SOURCE,
    Feature.LONGEST_DISTANCE,
    Feature.CEILING,
}
_TOLERANCE = 2e-7  # between two optima with real costs, each proved to a relative 1e-7


def idle_without_capacities(question: Question, plan: Sites) -> Sites:
    """The sites of a plan, or of part of one, that are no customer's only cheapest."""
    places, (table, tariff) = question.places, pricing_of(question)
    everyone = np.arange(places.n_customers)
    best = np.full(len(everyone), np.inf if tariff.fallback is None else tariff.fallback)
    second, owners = np.full(len(everyone), np.inf), np.full(len(everyone), -1)
    for site in plan:
        costs = tariff.of(table.at(everyone, np.full(len(everyone), site)))
        owners[costs < best] = site
        best, second = np.minimum(best, costs), np.minimum(second, np.maximum(best, costs))
    needs = (best < second) & ((places.weights > 0) | (second == np.inf))
    return plan - set(owners[needs].tolist())


def is_idle_with_capacities(
    question: Question,
    region: Region,
    plan: Sites,
    site: int,
    cost: float,
    service_of: Callable[[Sites], float],
) -> bool:
    """Could the other sites of a plan, the best of its region, serve as cheaply without this one?

    If closing the site saves its opening cost and stays in the region, they cannot, or the plan
    would not be the best. That needs no solve.
    """
    if opening_costs(question)[site] > _TOLERANCE * abs(cost) and region.holds(plan - {site}):
        return False
    return serves_as_well(service_of(plan - {site}), service_of(plan))


def serves_as_well(fewer: float, more: float) -> bool:
    """Is the service cost of `fewer` sites as low as that of `more`, within the tolerance?"""
    are_whole = fewer.is_integer() and more.is_integer()
    return fewer - more <= _TOLERANCE * abs(more) * (not are_whole)
