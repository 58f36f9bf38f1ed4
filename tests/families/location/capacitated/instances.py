"""Small random questions with capacities, and answers that owe nothing to the solver."""

import itertools
import math

import highspy
import numpy as np
from scipy.sparse import coo_array

import coop

KINDS = ("uflp", "p-median", "p-center", "max-cover", "set-cover")
NUMBERS = ("whole", "ties", "decimal", "real", "large", "negative")


def random_question(seed, kind, single_source, sites=None, customers=None):
    """Often tight, at times infeasible, with each option now and then."""
    rng = np.random.default_rng([seed, KINDS.index(kind), single_source])
    n, m = sites or int(rng.integers(1, 6)), customers or int(rng.integers(1, 8))
    numbers = NUMBERS[seed % len(NUMBERS)]

    def draw(most, *shape):
        match numbers:
            case "ties":
                return rng.integers(0, 3, shape) * (most // 3.0)
            case "decimal":
                return rng.integers(0, 10 * most, shape) / 10
            case "real":
                return rng.uniform(0, most, shape)
            case _:
                return rng.integers(0, most, shape) * 1.0

    def sometimes(chance, *shape):
        return rng.random(shape) < chance

    demands = draw(9, m) * ~sometimes(0.1, m)
    if numbers == "large":
        demands = demands * 10_000 + rng.integers(0, 5000, m)
    p = int(rng.integers(1, n + 1))
    counted = kind != "set-cover" and (kind != "uflp" or sometimes(0.2))
    shares = rng.uniform(0.5, 1.5, n) * rng.choice([1, 1.1, 1.5, 2.5]) / (p if counted else n)
    capacities = shares * demands.sum()
    capacities = {"real": capacities, "decimal": capacities.round(1)}.get(
        numbers, np.ceil(capacities)
    )
    if sometimes(0.25):  # Some customers fill a site to the brim.
        brim = math.fsum(demands[sometimes(0.6, m)])
        capacities[0] = brim if numbers == "real" else round(brim, 1)
    capacities = np.select([sometimes(0.08, n), sometimes(0.04, n)], [np.inf, 0], capacities)

    shift = 10 * (numbers == "negative" and kind in ("uflp", "p-median"))
    costs = np.where(sometimes(rng.choice([0, 0, 0.3]), m, n), np.inf, draw(30, m, n) - shift)
    if sometimes(0.15):
        costs = coop.Distances(draw(20, m, 2), draw(20, n, 2))
    elif sometimes(0.15):
        costs = coo_array((costs[costs < np.inf], np.nonzero(costs < np.inf)), shape=(m, n))
    forced = sometimes(0.08, n)
    places = coop.FacilityLocation(
        draw(60, n) - shift,
        costs,
        weights=[None, demands, draw(5, m)][rng.integers(3)],
        forced_open=forced,
        forced_closed=sometimes(0.06, n) & ~forced,
        max_open=p if kind == "uflp" and sometimes(0.2) else None,
        capacities=capacities,
        demands=demands,
        single_source=single_source,
    )
    terms = {"p": p} if counted else {}
    if kind in ("max-cover", "set-cover") or sometimes(0.2):
        terms["radius"] = float(rng.integers(10, 30))
    if kind in ("uflp", "p-median") and sometimes(0.3):
        terms["penalty"] = float(draw(40))
    return coop.Question(places, kind, **terms)


class Terms:
    """A question as plain arrays, to be minimised."""

    def __init__(self, question):
        places, self.kind = question.places, question.kind
        self.places, self.distances = places, places.service_rows()
        self.allowed = (self.distances <= question.radius) & (self.distances < np.inf)
        weights = places.weights[:, None] * np.ones(places.n_sites)
        priced = weights * np.where(self.allowed, self.distances, 0)
        self.costs = {"max-cover": -weights, "uflp": priced, "p-median": priced}.get(
            self.kind, 0 * weights
        )
        self.opening = (
            places.opening_costs
            if self.kind == "uflp"
            else np.full(places.n_sites, self.kind == "set-cover") * 1.0
        )
        optional = self.kind == "max-cover" or question.penalty is not None
        self.penalties = places.weights * (question.penalty or 0) if optional else None
        self.counts = (
            (int(not optional), places.max_open) if question.p is None else [question.p] * 2
        )
        self.sign = -1 if self.kind == "max-cover" else 1


def enumerated_optimum(question):
    """With single sourcing: every assignment, each with its best choice of sites. None if none."""
    terms, places = Terms(question), question.places
    n, m = places.n_sites, places.n_customers
    options = [
        [*np.flatnonzero(row), *[n] * (terms.penalties is not None)] for row in terms.allowed
    ]
    serving = np.array(list(itertools.product(*options)), int).reshape(-1, m)
    chosen = serving[:, :, None] == np.arange(n)
    loads = (chosen * places.demands[:, None]).sum(axis=1)
    fits = (loads <= places.capacities * (1 + 1e-14)).all(axis=1)
    serving, used = serving[fits], chosen[fits].any(axis=1)
    if terms.kind == "p-center":
        values = terms.distances[np.arange(m), serving].max(axis=1)
    else:
        unserved = np.zeros(m) if terms.penalties is None else terms.penalties
        values = np.column_stack([terms.costs, unserved])[np.arange(m), serving].sum(axis=1)
    best = math.inf
    for mask in map(np.array, itertools.product([False, True], repeat=n)):
        obeys = mask[places.forced_open].all() and not mask[places.forced_closed].any()
        if obeys and terms.counts[0] <= mask.sum() <= terms.counts[1]:
            within = values[~used[:, ~mask].any(axis=1)]
            best = min(best, within.min(initial=math.inf) + terms.opening[mask].sum())
    return None if best == math.inf else terms.sign * best


def highs_optimum(question, is_open=None, capacities=None):
    """None if it is infeasible."""
    terms = Terms(question)
    if terms.kind != "p-center":
        value = _solve(terms, terms.allowed, is_open, capacities)
        return value and terms.sign * value
    radii = np.unique(terms.distances[terms.allowed])
    low, high = 0, len(radii)
    while low < high:
        middle = (low + high) // 2
        within = terms.allowed & (terms.distances <= radii[middle])
        low, high = (
            (middle + 1, high)
            if _solve(terms, within, is_open, capacities) is None
            else (low, middle)
        )
    return radii[low] if low < len(radii) else None


def _solve(terms, allowed, is_open, capacities):
    places, model = terms.places, highspy.Highs()
    model.silent()
    options = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": 1e-9,
        "threads": 1,
        "presolve": "off",
    }
    for name, value in options.items():
        model.setOptionValue(name, value)
    must, may = (
        (places.forced_open, ~places.forced_closed) if is_open is None else (is_open, is_open)
    )
    opens = [
        model.addIntegral(lb=int(a), ub=int(b), obj=cost)
        for a, b, cost in zip(must, may, terms.opening, strict=True)
    ]
    add = model.addIntegral if places.single_source else model.addVariable
    loads = [[] for _ in opens]
    unit = places.demands.max() or 1
    for customer, row in enumerate(allowed):
        shares = [] if terms.penalties is None else [add(lb=0, ub=1, obj=terms.penalties[customer])]
        for site in np.flatnonzero(row):
            shares.append(add(lb=0, ub=1, obj=terms.costs[customer, site]))
            model.addConstr(shares[-1] <= opens[site])
            loads[site].append(places.demands[customer] / unit * shares[-1])
        if not shares:
            return None
        model.addConstr(model.qsum(shares) == 1)
    for site, capacity in enumerate(places.capacities if capacities is None else capacities):
        if loads[site] and capacity < math.inf:
            model.addConstr(model.qsum(loads[site]) <= capacity / unit * opens[site])
    model.addConstr(model.qsum(opens) >= terms.counts[0])
    model.addConstr(model.qsum(opens) <= terms.counts[1])
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()
