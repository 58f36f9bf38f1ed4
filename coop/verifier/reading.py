"""From a user's problem to an Instance. Only here does the verifier touch the rest of coop."""

import math
from typing import NamedTuple

import numpy as np

from coop.families.assignment.problem import Assignment, whole_amounts
from coop.families.location import question as asked
from coop.families.location.problem import FacilityLocation, table_of
from coop.families.location.service_costs import SparseTable
from coop.protocol.arrays import CLOSED, FREE, OPEN, Bools, Floats, Ints
from coop.protocol.errors import InputError
from coop.verifier.exact import amount, total
from coop.verifier.instance import Instance

MOST_PAIRS, MOST_CUSTOMERS = 30_000_000, 3_000_000


class Reading(NamedTuple):
    kind: str
    sign: int  # -1 if the user maximises
    instance: Instance
    usage: Ints | None = None  # of an assignment, [site, customer]
    capacities: Ints | None = None


def check_covered(problem: object) -> None:
    if isinstance(problem, Assignment):
        customers, pairs = problem.n_jobs, problem.costs.size
    elif isinstance(problem, FacilityLocation | asked.Question):
        question = asked.as_question(problem)
        if question.places.capacities is not None:
            raise InputError("certificates do not cover location with capacities")
        table = table_of(question.places)
        customers, pairs = table.shape[0], math.prod(table.shape)
        if isinstance(table, SparseTable) and question.kind != "p-center":
            pairs = len(table.costs)
    else:
        raise InputError("certificates cover location and generalized assignment only")
    if pairs > MOST_PAIRS or customers > MOST_CUSTOMERS:
        raise InputError(
            f"a certificate may have {MOST_CUSTOMERS:,} customers and {MOST_PAIRS:,} pairs, "
            f"but this problem has {customers:,} and {pairs:,}"
        )


def read(problem: FacilityLocation | asked.Question | Assignment) -> Reading:
    check_covered(problem)
    if isinstance(problem, Assignment):
        return _assignment(problem)
    return _location(asked.as_question(problem))


def _location(question: asked.Question) -> Reading:
    places, kind, everyone = question.places, question.kind, np.arange(question.places.n_customers)
    customers, sites, distances = _pairs(places)
    allowed = (distances <= asked.longest_allowed(question)) & ~places.forced_closed[sites]
    customers, sites, distances = customers[allowed], sites[allowed], distances[allowed]
    if kind in asked.COVERING:
        costs = np.full(len(sites), -1.0 if kind == "max-cover" else 0.0)
    else:
        costs = question.unit_cost * distances
    opening = np.where(places.forced_closed, 0.0, asked.opening_costs(question))
    states = np.select([places.forced_open, places.forced_closed], [OPEN, CLOSED], FREE)
    fewest, most = asked.count_limits(question)
    fewest, most = min(fewest, places.n_sites + 1), min(most, places.n_sites)
    if (places.forced_open & places.forced_closed).any():
        most = -1
    if asked.may_go_unserved(question):  # One more site, always open, stands for that.
        customers = np.append(customers, everyone)
        sites = np.append(sites, np.full(len(everyone), places.n_sites))
        costs = np.append(costs, np.full(len(everyone), question.penalty or 0.0))
        opening, states = np.append(opening, 0.0), np.append(states, OPEN)
        fewest, most = fewest + 1, most + 1
    if kind in asked.WEIGHTED:
        costs *= places.weights[customers]
    pairs, limits = (customers, sites, costs), (states.astype(np.int8), max(fewest, 1), most)
    sign = -1 if kind == "max-cover" else 1
    return Reading(kind, sign, Instance(len(everyone), *pairs, opening, *limits))


def _pairs(places: FacilityLocation) -> tuple[Ints, Ints, Floats]:
    if isinstance(table := table_of(places), SparseTable):
        order = np.argsort(table.sites, kind="stable")
        customers = np.arange(places.n_customers).repeat(np.diff(table.starts))
        return customers[order], table.sites[order], table.costs[order]
    return _finite(places.service_rows())


def _finite(costs: Floats) -> tuple[Ints, Ints, Floats]:
    by_site = np.ascontiguousarray(costs.T)
    sites, customers = np.nonzero(allowed := np.isfinite(by_site))
    return np.ascontiguousarray(customers), np.ascontiguousarray(sites), by_site[allowed]


def _assignment(problem: Assignment) -> Reading:
    sign, (usage, capacities) = -1 if problem.maximise else 1, whole_amounts(problem)
    costs = np.where(usage <= capacities, sign * problem.costs, np.inf)
    if problem.penalty is not None:  # One more resource, which nothing fills, stands for that.
        costs = np.column_stack([costs, problem.penalty])
        usage, capacities = np.pad(usage, ((0, 0), (0, 1))), np.append(capacities, 0)
    elif _is_overloaded(problem, np.isfinite(costs)):
        costs[:] = np.inf
    jobs, resources = costs.shape
    all_open = np.full(resources, OPEN, np.int8)
    instance = Instance(jobs, *_finite(costs), np.zeros(resources), all_open, 0, resources)
    return Reading("gap", sign, instance, np.ascontiguousarray(usage.T), capacities)


def _is_overloaded(problem: Assignment, allowed: Bools) -> bool:
    """Do the jobs need more than there is, even where they need least?"""
    needed = problem.usage.min(axis=1, where=allowed, initial=2**62).tolist()
    if problem.usage.dtype.kind == "i":
        return bool(sum(needed) > sum(whole_amounts(problem)[1].tolist()))
    return sum(map(amount, needed)) * 10**10 > total(problem.capacities) * (10**10 + 9)
