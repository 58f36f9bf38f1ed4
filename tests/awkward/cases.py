"""Tiny problems of every family on awkward numbers, with all their plans in rational arithmetic."""

import itertools
import math
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import coop
from tests.awkward import numbers
from tests.awkward.numbers import amounts, are_whole, exact, floats, pick
from tests.awkward.transportation import least_cost
from tests.families.moves.instances import Enumeration
from tests.oracles import all_masks

KINDS = ("uflp", "uflp", "uflp", "p-median", "p-median", "p-center", "max-cover", "set-cover")


class Case(NamedTuple):
    problem: Any
    plans: list  # each as its cost and a start; a profit is a negative cost
    whole: bool  # Is the proof promised to be exact?
    constant: float = 0.0  # which does not widen the tolerance
    noise: float = 0.0  # of shares such as a third, where their costs cancel


def placements(sizes, capacities, costs):
    """Each way to give every client a provider within the capacities, with its cost.

    `sizes` and `costs` are indexed [client, provider].
    """
    ways = [(Fraction(), (), tuple(capacities))]
    for needs, row in zip(sizes, costs, strict=True):
        options = [(k, Fraction(cost)) for k, cost in enumerate(row) if cost < math.inf]
        ways = [
            (total + cost, (*places, k), (*rooms[:k], rooms[k] - needs[k], *rooms[k + 1 :]))
            for total, places, rooms in ways
            for k, cost in options
            if needs[k] <= rooms[k]
        ]
    return [way[:2] for way in ways]


def planted_loads(rng, sizes):
    """Of some placement. It often keeps the small apart from the large."""
    clients, providers = sizes.shape
    places = rng.integers(providers, size=clients)
    if rng.random() < 0.5:
        places[np.argsort(sizes[:, 0])] = rng.permutation(providers)[np.sort(places)]
    return [sum(sizes[places == k, k], Fraction()) for k in range(providers)]


def assignment(rng):
    shape = jobs, resources = pick(rng, [(3, 2), (7, 2), (6, 3), (5, 4)])
    usage = np.broadcast_to(amounts(rng, jobs, pick(rng, [1, resources])), shape)
    rooms, draw = numbers.capacities(rng, planted_loads(rng, usage)), numbers.cost_drawer(rng)
    costs, maximise = numbers.forbidding(rng, draw(*shape)), rng.random() < 0.2
    penalty = np.abs(draw(jobs)) if jobs < 7 and resources < 4 and rng.random() < 0.2 else None
    problem = coop.Assignment(
        costs, floats(usage), floats(rooms), maximise=maximise, penalty=penalty
    )
    costs = np.where(maximise & (costs < math.inf), -costs, costs)
    if penalty is not None:
        costs, usage = np.column_stack([costs, penalty]), np.column_stack([usage, [0] * jobs])
        rooms = [*rooms, 0]
    ways = placements(usage, rooms, costs)
    plans = [(cost, [k if k < resources else None for k in places]) for cost, places in ways]
    return Case(problem, plans, are_whole(costs))


def modules(rng):
    shape = count, _ = pick(rng, [(3, 3), (7, 2), (6, 3), (5, 4)])
    sizes = np.broadcast_to(amounts(rng, count, 1), shape)
    rooms, draw = numbers.capacities(rng, planted_loads(rng, sizes)), numbers.cost_drawer(rng)
    execution = numbers.forbidding(rng, draw(*shape)) if rng.random() < 0.7 else np.zeros(shape)
    links = np.triu(np.abs(draw(count, count)) * (rng.random((count, count)) < rng.random()), 1)
    problem = coop.ModuleAllocation(execution, links + links.T, floats(sizes[:, 0]), floats(rooms))
    listed = [(a, b, Fraction(links[a, b])) for a, b in np.argwhere(links).tolist()]
    plans = [
        (cost + sum(link for a, b, link in listed if places[a] != places[b]), places)
        for cost, places in placements(sizes, rooms, execution)
    ]
    return Case(problem, plans, are_whole(execution, links))


def moves(rng):
    count, processors, resources = rng.integers(2, 7), rng.integers(2, 5), pick(rng, [1, 1, 2])
    sizes = np.column_stack([amounts(rng, count) for _ in range(resources)])
    initial, final = rng.integers(processors, size=(2, count))
    if rng.random() < 0.5:  # The largest keep to processors of their own.
        largest = np.argsort(sizes[:, 0])[-2:]
        initial[largest], final[largest] = processors + rng.integers(2, size=(2, 2))
        processors += 2
    loads = [
        [sizes[each == host].sum(axis=0) for host in range(processors)] for each in (initial, final)
    ]
    needed = np.maximum(*loads)
    spare = sizes[rng.integers(count, size=processors)] * (rng.random((processors, 1)) < 0.4)
    rooms = needed + spare * pick(rng, [1, 1, 1 - Fraction(1, 10**5)])
    costs = numbers.forbidding(rng, numbers.cost_drawer(rng, negative=False)(count))
    problem = coop.ProcessMoves(floats(rooms), floats(sizes), initial, final, costs)
    every, plans = Enumeration(rooms, sizes, initial, final), []
    for kept in every.subsets():
        interrupted = costs[[move for move in every.moves if move not in kept]]
        if np.isfinite(interrupted).all() and every.has_order(kept):
            plans.append((sum(map(Fraction, interrupted)), None))
    return Case(problem, plans, are_whole(costs))


def binary(rng):
    count = pick(rng, [2, 5, 7])
    masks, inside = all_masks(count), rng.random(count) < 0.5
    matrix, lower, upper = [], [], []
    for _ in range(rng.integers(1, 4)):
        row = amounts(rng, count) * rng.choice([1, 0, pick(rng, [1, -1])], count)
        side = row[inside].sum()
        side = round(side) if float(side).is_integer() else side  # A whole float counts as it is.
        low, high = pick(rng, [(-math.inf, side), (side, math.inf), (side, side)])
        masks = masks[[low <= row[mask].sum() <= high for mask in masks]]
        for part, values in zip((matrix, lower, upper), (row, low, high), strict=True):
            part.append(floats(values))
    costs, maximise = numbers.cost_drawer(rng)(count), rng.random() < 0.3
    constant, sign = pick(rng, [0.0, 0.0, 0.5, -0.3, 1e12, 1e9 + 0.1]), -1 if maximise else 1
    problem = coop.BinaryProgram(costs, matrix, floats(lower), floats(upper), constant, maximise)
    terms = exact(sign * costs)
    plans = [(terms[mask].sum() + sign * Fraction(constant), mask) for mask in masks]
    return Case(problem, plans, are_whole(costs), sign * constant)


def location(rng, sourcing=None, budget=False):
    """`sourcing` is None without capacities; else "single" or "split"."""
    shapes = [(1, 3), (4, 2), (5, 3), (4, 4)] if sourcing else [(1, 3), (4, 4), (6, 6), (9, 5)]
    shape = customers, sites = pick(rng, shapes)
    kind, demands = pick(rng, KINDS), amounts(rng, customers)
    draw = numbers.cost_drawer(rng, negative=kind in ("uflp", "p-median"))
    opening, distances = draw(sites), numbers.forbidding(rng, draw(*shape))
    weights = pick(rng, [np.ones(customers), floats(demands)])
    forced, rooms, limits, terms = rng.random(sites) < 0.05, None, {}, {}
    if sourcing:
        loads = planted_loads(rng, np.broadcast_to(demands[:, None], shape))
        if sourcing == "split" and rng.random() < 0.5:
            moved = loads[0] * Fraction(pick(rng, [1, 5, 9]), 10)
            moved = math.floor(moved) if are_whole(demands) else moved
            loads[:2] = loads[0] - moved, loads[1] + moved
        rooms = numbers.capacities(rng, loads)
        if not are_whole(demands, rooms):  # A smaller site is refused.
            rooms = np.where(rooms > demands.sum() / 10**8, rooms, 0)
        limits = {"capacities": floats(rooms), "demands": floats(demands)}
        limits["single_source"] = sourcing == "single"
    if kind not in ("uflp", "set-cover"):
        terms["p"] = int(rng.integers(1, sites + 1))
    if kind in ("max-cover", "set-cover"):
        terms["radius"] = float(np.nan_to_num(np.sort(distances.flat)[-sites], posinf=1e99))
    if kind in ("uflp", "p-median") and rng.random() < 0.25:
        terms["penalty"] = float(abs(draw()))
    places = coop.FacilityLocation(
        opening, distances, weights=weights, forced_open=forced, **limits
    )
    if not budget:
        return _location_case(coop.Question(places, kind, **terms), demands, rooms)
    prices = amounts(rng, sites) * rng.choice([1, pick(rng, [1, 1, -1])], sites)
    [most] = numbers.capacities(rng, [abs(sum(prices[rng.random(sites) < 0.6], Fraction()))])
    if rng.random() < 0.5:
        terms.pop("p", None)
    rules = [coop.Budget(float(most), floats(prices))]
    case = _location_case(coop.Question(places, kind, rules=rules, **terms), demands, rooms)
    return case._replace(plans=[plan for plan in case.plans if sum(prices[plan[1]]) <= most])


def _location_case(question, demands, rooms):
    places, kind = question.places, question.kind
    distances, weights = places.service_costs, places.weights[:, None]
    allowed = (distances <= question.radius) & (distances < math.inf)
    rates = {"max-cover": -1.0, "set-cover": 0.0}.get(kind, np.where(allowed, distances, 0))
    costs = np.where(allowed, rates * (1 if kind == "p-center" else weights), math.inf)
    optional = kind == "max-cover" or question.penalty is not None
    unserved = weights * (question.penalty or 0) if optional else np.full(weights.shape, math.inf)
    costs = np.hstack([costs, unserved])
    opening = places.opening_costs * (kind == "uflp") + (kind == "set-cover")
    serve = partial(_serve, demands, places.single_source)
    if kind == "p-center":
        serve = partial(_least_radius, serve)
    plans = []
    for mask in all_masks(places.n_sites):
        counted = mask.sum() == question.p if question.p else mask.any() or optional
        if counted and mask[places.forced_open].all():
            own = None if rooms is None else [*rooms[mask], demands.sum()]
            if (service := serve(costs[:, [*mask, True]], own)) is not None:
                plans.append((service + sum(map(Fraction, opening[mask])), np.flatnonzero(mask)))
    whole, noise = are_whole(opening, costs), 0.0
    if rooms is not None and not places.single_source:
        per_unit = (
            Fraction(cost) / (demand or 1)
            for demand, row in zip(demands, costs, strict=True)
            for cost in row[row < math.inf]
        )
        whole &= all(each.denominator == 1 for each in itertools.chain(demands, rooms, per_unit))
        noise = 4 * math.ulp(np.minimum(costs, 0).sum() + np.minimum(opening, 0).sum())
    return Case(question, plans, whole or kind == "p-center", noise=noise)


def _serve(demands, single_source, costs, rooms):
    """The least cost of serving everyone from these columns, or None."""
    if rooms is None:
        nearest = costs.min(axis=1)
        return sum(map(Fraction, nearest)) if np.isfinite(nearest).all() else None
    if not single_source:
        return least_cost(demands, rooms, costs)
    ways = placements(np.broadcast_to(demands[:, None], costs.shape), rooms, costs)
    return min(ways, default=[None])[0]


def _least_radius(serve, distances, rooms):
    for radius in np.unique(distances[distances < math.inf]):
        if serve(np.where(distances <= radius, 0, math.inf), rooms) is not None:
            return Fraction(radius)
    return None


FAMILIES = {
    "location": location,
    "single-source": partial(location, sourcing="single"),
    "split": partial(location, sourcing="split"),
    "assignment": assignment,
    "binary": binary,
    "moves": moves,
    "modules": modules,
    "budget": lambda rng: location(rng, pick(rng, [None, "single", "split"]), budget=True),
}
