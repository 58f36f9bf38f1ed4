"""From a user's problem to an Instance. Only here does the verifier touch the rest of coop."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from coop.families.assignment.problem import Assignment, whole_amounts
from coop.families.location.distances.tables import SparseTable
from coop.families.location.model import question as asked
from coop.families.location.model.problem import FacilityLocation, lengths_as_given, table_of
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Array, Bools, Floats, Ints
from coop.protocol.data.linear_model import ModelBuilder
from coop.protocol.data.rows import Rows
from coop.protocol.errors import InputError
from coop.verifier.exact import amount, total
from coop.verifier.instance import BLOCK_PAIRS, Instance
from coop.verifier.limits import Limits

# The verifier holds every allowed pair in memory.
MOST_PAIRS, MOST_CUSTOMERS = 200_000_000, 3_000_000
_MOST_CELLS = 30_000_000  # pairs, where one record or one covering may hold them all
_LARGEST = float(np.finfo(float).max)


class Reading(NamedTuple):
    """A problem as the verifier understands it."""

    kind: str
    sign: int  # -1 if the user maximises
    instance: Instance
    usage: Ints | None = None  # of an assignment, [site, customer]
    capacities: Ints | None = None
    limits: Limits | None = None  # of location with rules or capacities


def check_covered(problem: object) -> None:
    """Raise InputError if certificates do not cover a problem of this kind or size."""
    if isinstance(problem, Assignment):
        customers, pairs, most = problem.n_jobs, problem.costs.size, _MOST_CELLS
    elif isinstance(problem, FacilityLocation | asked.Question):
        question = asked.as_question(problem)
        _check_features(question)
        table = lengths_as_given(question.places)
        customers, pairs = table.shape[0], math.prod(table.shape)
        most = _MOST_CELLS if question.kind == "p-center" else MOST_PAIRS
        if isinstance(table, SparseTable) and question.kind != "p-center":
            pairs = len(table.costs)
    else:
        raise InputError("certificates cover location and generalized assignment only")
    if pairs > most or customers > MOST_CUSTOMERS:
        raise InputError(
            f"a certificate may have {MOST_CUSTOMERS:,} customers and {most:,} pairs, "
            f"but this problem has {customers:,} and {pairs:,}"
        )


def _check_features(question: asked.Question) -> None:
    places, rules = question.places, asked.applied_rules(question)
    uncovered = {
        "a service level": any(rule.is_on_flows for rule in rules),
        "minimum loads": places.min_loads is not None,
        "plants": places.plants is not None,
        "single sourcing": places.single_source and places.capacities is not None,
        "p-center with capacities or rules": question.kind == "p-center"
        and (rules or places.capacities is not None),
    }
    for what in (what for what, has in uncovered.items() if has):
        raise InputError(f"certificates do not cover {what}")
    if rules or places.capacities is not None:
        rows, columns = _stated_rows(question, places.n_sites)
        if columns > places.n_sites or rows.size * columns > _MOST_CELLS:
            raise InputError(
                f"certificates do not cover rules but as {_MOST_CELLS:,} cells of rows"
            )


def _stated_rows(question: asked.Question, sites: int) -> tuple[Rows, int]:
    """The rules as they state themselves, and the number of columns that this takes."""
    builder = ModelBuilder()
    opened = builder.columns(range(sites))
    for rule in asked.applied_rules(question):
        rule.formulate(builder, opened)
    model = builder.model(named=False)
    return model.rows, len(model.costs)


def _with_limits(question: asked.Question, reading: Reading) -> Reading:
    """Add the rows: the count, the rules' and, with capacities, that they must hold the demand."""
    instance, places, rules = reading.instance, question.places, asked.applied_rules(question)
    stated, capacities = _stated_rows(question, sites := len(instance.states))[0], places.capacities
    rows, demands = np.zeros((stated.size, sites)), places.demands
    rows[stated.spread(np.arange(stated.size)), stated.columns] = stated.values
    parts: list[Any] = [
        (np.ones(sites), instance.fewest, instance.most),
        (rows, stated.lower, stated.upper),
    ]
    if capacities is not None:
        capacities = np.pad(capacities, (0, sites - len(capacities)), constant_values=np.inf)
        parts.append((np.minimum(capacities, demands.sum()), demands.sum(), np.inf))
        instance = instance.only(
            (capacities[instance.sites] > 0) | (demands[instance.customers] == 0)
        )
        instance = replace(instance, is_shared=bool(instance.costs.any()))

    def keeps_rules(is_open: Bools) -> bool:
        return not any(any(rule.violations(is_open)) for rule in rules)

    blocks, lower, upper = zip(*parts, strict=True)
    sides = np.hstack(lower).astype(np.float64), np.hstack(upper).astype(np.float64)
    limits = Limits(np.vstack(blocks), *sides, keeps_rules, demands, capacities)
    return reading._replace(instance=instance, limits=limits)


def read(problem: FacilityLocation | asked.Question | Assignment) -> Reading:
    check_covered(problem)
    if isinstance(problem, Assignment):
        return _assignment(problem)
    reading = _location(question := asked.as_question(problem))
    is_limited = asked.applied_rules(question) or question.places.capacities is not None
    return _with_limits(question, reading) if is_limited else reading


def _location(question: asked.Question) -> Reading:
    places, kind, everyone = question.places, question.kind, np.arange(question.places.n_customers)
    customers, sites, costs = _pairs(places, asked.longest_allowed(question))
    if places.distances is not None:  # So far they are the distances.
        listed = table_of(places).at(customers, sites)
        costs = listed if kind in asked.PRICED else costs
        allowed = listed < np.inf
        customers, sites, costs = customers[allowed], sites[allowed], costs[allowed]
    if kind in asked.COVERING:
        costs[:] = -1.0 if kind == "max-cover" else 0.0
    else:
        costs *= question.unit_cost
    if kind in asked.PRICED and places.handling_costs is not None:
        costs += places.handling_costs[sites]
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
        for first in range(0, len(costs), BLOCK_PAIRS):
            costs[first:][:BLOCK_PAIRS] *= places.weights[customers[first:][:BLOCK_PAIRS]]
    pairs, limits = (customers, sites, costs), (states.astype(np.int8), max(fewest, 1), most)
    sign = asked.sign_of(question)
    return Reading(kind, sign, Instance(len(everyone), *pairs, opening, *limits))


def _pairs(places: FacilityLocation, radius: float) -> tuple[Ints, Ints, Floats]:
    if isinstance(table := lengths_as_given(places), SparseTable):
        kept = np.flatnonzero((table.costs <= radius) & ~places.forced_closed[table.sites])
        order = kept[np.argsort(table.sites[kept], kind="stable")]
        customers = np.arange(places.n_customers).repeat(np.diff(table.starts))
        return customers[order], table.sites[order], table.costs[order]
    by_site = np.empty(table.shape[::-1])
    for block in np.array_split(np.arange(places.n_customers), by_site.size // BLOCK_PAIRS + 1):
        by_site[:, block] = table.rows(block).T
    return _listed(by_site, (by_site <= min(radius, _LARGEST)) & ~places.forced_closed[:, None])


def _listed(by_site: Floats, allowed: Bools) -> tuple[Array, Array, Floats]:
    """The allowed pairs. If those are all, the costs are not copied."""
    sites, customers = (np.arange(count, dtype=np.int32) for count in by_site.shape)
    costs = by_site.reshape(-1) if allowed.all() else by_site[allowed]
    return (
        np.broadcast_to(customers, by_site.shape)[allowed],
        sites.repeat(allowed.sum(axis=1)),
        costs,
    )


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
    pairs = _listed(costs.T, np.isfinite(costs.T))
    instance = Instance(jobs, *pairs, np.zeros(resources), all_open, 0, resources)
    return Reading("gap", sign, instance, np.ascontiguousarray(usage.T), capacities)


def _is_overloaded(problem: Assignment, allowed: Bools) -> bool:
    """Do the jobs need more than there is, even where they need least?"""
    needed = problem.usage.min(axis=1, where=allowed, initial=2**62).tolist()
    if problem.usage.dtype.kind == "i":
        return bool(sum(needed) > sum(whole_amounts(problem)[1].tolist()))
    # Real amounts may pass a capacity by a little under 1e-9 of it.
    return sum(map(amount, needed)) * 10**10 > total(problem.capacities) * (10**10 + 9)
