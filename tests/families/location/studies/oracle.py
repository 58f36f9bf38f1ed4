"""Small random studies, and their optima by enumeration. Nothing here comes from coop.

Every choice of sites and plants is tried. So is every assignment of whole customers; split ones
come from a linear program in shares, written out densely from the definitions.
"""

import itertools
import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from scipy.optimize import linprog

KINDS = ("uflp", "p-median", "p-center", "max-cover", "set-cover")
FLAGGED = ("budget", "groups", "spacing", "serve", "backup", "min_loads", "plants", "sizes")
RULES = (*FLAGGED, "changes", "limit")


@dataclass
class Study:
    kind: str
    homes: np.ndarray
    spots: np.ndarray  # a row for each size of a site
    owners: list
    weights: np.ndarray
    opening: np.ndarray
    costs: np.ndarray | None = None
    handling: np.ndarray | None = None
    capacities: np.ndarray | None = None
    single: bool = False
    p: int | None = None
    radius: float | None = None
    penalty: float | None = None
    opened: list = field(default_factory=list)
    closed: list = field(default_factory=list)
    rules: dict = field(default_factory=dict)

    @property
    def distances(self):
        return apart(self.homes, self.spots)


def apart(some, others):
    return np.floor(np.hypot(*(some[:, None] - others).transpose(2, 0, 1)) + 0.5)


def random_study(seed, kind, among=RULES):
    """Whole numbers, so that limits are often met exactly; now and then a zero or a huge one."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    names = [str(name) for name in rng.choice(among, rng.integers(1, 4), replace=False)]
    owners = [0, 0, 1, 2] if "sizes" in names else [0, 1, 2, 3]
    homes, spots = rng.integers(0, 12, (4, 2)), rng.integers(0, 12, (4, 2))[owners]
    weights = rng.integers(0, 9, 4) + np.array([1, 0, 0, 0])
    study = Study(kind, homes, spots, owners, weights, rng.integers(0, 30, 4))
    total, lengths = int(weights.sum()), study.distances

    def chance(share):
        return rng.random() < share

    def length(low):
        return float(np.quantile(lengths, rng.uniform(low, 1), method="nearest"))

    if chance(0.4):
        study.costs = (rng.integers(0, 12, (4, 4)) / rng.choice([1, 10]))[:, owners]
        if chance(0.3):
            study.costs[rng.integers(4), np.array(owners) == 1] = rng.choice([np.inf, 1e7])
    if chance(0.3):
        study.handling = rng.integers(0, 6, 4)
    if chance(0.4):
        study.capacities = rng.integers(total // 3, total + 2, 4)
    if kind != "set-cover" and chance(0.4 if kind == "uflp" else 0.9):
        study.p = int(rng.integers(1, 4))
    if kind == "max-cover" or chance(0.7 if kind == "set-cover" else 0.2):
        study.radius = length(0.2 if kind == "max-cover" else 0.6)
    if kind in KINDS[:2] and chance(0.25):
        study.penalty = float(rng.integers(0, 12))
    study.opened, study.closed = [3] * chance(0.15), [2] * chance(0.1)
    staff, lanes = rng.integers(0, 9, 4), rng.integers(0, 7, (4, 2)).astype(float)
    lanes[1, 1] = rng.choice([np.inf, 1, 2])
    rules = {
        "budget": (int(staff @ (rng.random(4) < 0.6)), staff),
        "groups": (["a", *rng.choice(["a", "b", ""], 3)], *[(0, 1), (1, 9), (1, 2)][seed % 3]),
        "spacing": float(rng.choice(apart(spots, spots)[0])),
        "serve": (Fraction(int(rng.choice([25, 50, 60, 75, 80, 100])), 100), length(0.2)),
        "backup": (int(rng.integers(1, 3)), length(0.6)),
        "min_loads": rng.integers(0, total // 2 + 2, 4),
        "plants": (
            lanes[owners],
            rng.integers(total // 2, total + 2, 2),
            *rng.integers(0, 9, (2, 2)),
        ),
        "sizes": True,
        "changes": (np.flatnonzero(rng.random(4) < 0.5).tolist(), int(rng.integers(0, 3))),
        "limit": (rng.integers(-5, 9, 4), int(rng.integers(-3, 4)), int(rng.integers(4, 15))),
    }
    study.rules = {name: rules[name] for name in names}
    if "sizes" in names and "groups" in names:
        study.rules["groups"][0][1] = "a"
    if "min_loads" in names:
        most = np.inf if study.capacities is None else study.capacities
        study.rules["min_loads"] = np.minimum(rules["min_loads"] + [1, 0, 0, 0], most)
    if study.p is None and kind in KINDS[1:4] and "budget" not in names:
        study.p = 2
    if kind == "set-cover" and study.radius is None:
        forbids = study.costs is not None and np.isinf(study.costs).any()
        study.radius = length(0.6) if forbids or "serve" not in names else None
    has_loads = study.capacities is not None or {"min_loads", "plants", "serve"} & {*names}
    study.single = bool(has_loads) and chance(0.4)
    return study


def optimum(study):
    """The objective as the user has it; None if there is no plan."""
    values = ranked(study)
    return values[0] if values else None


def ranked(study):
    """The objective of every choice of sites that has a plan, the best first."""
    choices = (c for n in range(5) for c in itertools.combinations(range(4), n))
    values = sorted(value_of(study, list(c)) for c in choices if allows(study, list(c)))
    return [-v if study.kind == "max-cover" else v for v in values if v < math.inf]


def allows(study, sites):
    rules, chosen = study.rules, set(sites)
    if study.p not in (None, len(sites)) or {*study.opened} - chosen or {*study.closed} & chosen:
        return False
    if len({study.owners[site] for site in sites}) < len(sites):
        return False
    usable = np.isfinite(0 if study.costs is None else study.costs) & np.ones((4, 4), bool)
    tests = {
        "budget": lambda most, staff: staff[sites].sum() <= most,
        "groups": lambda labels, least, most: all(
            least <= sum(labels[site] == label for site in sites) <= most
            for label in set(labels) - {""}
        ),
        "backup": lambda count, reach: all(
            ((study.distances <= reach) & usable)[:, sites].sum(axis=1) >= count
        ),
        "changes": lambda today, most: len(chosen ^ set(today)) <= most,
        "limit": lambda amounts, least, most: least <= amounts[sites].sum() <= most,
    }
    gaps = [apart(study.spots, study.spots)[pair] for pair in itertools.combinations(sites, 2)]
    spaced = min(gaps, default=math.inf) >= rules.get("spacing", 0)
    return spaced and all(test(*rules[name]) for name, test in tests.items() if name in rules)


def value_of(study, sites):
    """The least objective, as it is minimised, with these sites open."""
    radius = math.inf if study.radius is None else study.radius
    if study.kind == "p-center":
        radii = sorted({d for d in study.distances[:, sites].flat if d <= radius})
        if not radii or service(study, sites, radii[-1]) == math.inf:
            return math.inf
        return next(r for r in radii if service(study, sites, r) < math.inf)
    fixed = {"uflp": study.opening[sites].sum(), "set-cover": len(sites)}.get(study.kind, 0)
    return (
        math.inf
        if not sites and study.kind == "set-cover"
        else fixed + service(study, sites, radius)
    )


def service(study, sites, radius):
    priced, weights, lengths = study.kind in KINDS[:2], study.weights, study.distances
    prices = lengths if study.costs is None else study.costs
    allowed = np.isfinite(prices) & (lengths <= radius) & np.isin(range(4), sites)
    prices = np.where(allowed, prices, 0) + (0 if study.handling is None else study.handling)
    prices = prices if priced else np.full((4, 4), -1.0 * (study.kind == "max-cover"))
    # A fifth column is for whatever is not served.
    optional = study.penalty is not None or study.kind == "max-cover"
    allowed = np.column_stack([allowed, [optional] * 4])
    costs = weights[:, None] * np.column_stack([prices, [study.penalty or 0] * 4])
    share, reach = study.rules.get("serve", (0, 0))
    near = weights[:, None] * np.column_stack([lengths <= reach, [False] * 4])
    least = np.isin(range(4), sites) * study.rules.get("min_loads", 0)
    most = np.full(4, weights.sum()) if study.capacities is None else study.capacities
    needed = share * int(weights.sum())
    if not allowed.any(axis=1).all():
        return math.inf
    if not study.single:
        return split(study, allowed, costs, (near, needed), (least, most))
    best = math.inf
    everyone, choices = np.arange(4), itertools.product(*map(np.flatnonzero, allowed))
    for outbound, serving in sorted((costs[everyone, c].sum(), c) for c in choices):
        loads = np.bincount(serving, weights, 5)[:4]
        fits = (least <= loads).all() and (loads <= most).all()
        if outbound < best and fits and int(near[everyone, serving].sum()) >= needed:
            if "plants" in study.rules:
                only = np.eye(5, dtype=bool)[list(serving)]
                best = min(best, split(study, only, costs, (near, needed), (least, most)))
            else:
                best = outbound
    return best


def split(study, allowed, costs, level, limits):
    """The variables are 4 x 5 shares, and then 4 x 2 amounts from plants."""

    def row(shares=0, amounts=0):
        return np.append(shares + np.zeros((4, 5)), amounts + np.zeros((4, 2)))

    loads = [np.outer(study.weights, np.eye(5)[site]) for site in range(4)]
    equal = [(row(np.eye(4)[:, [customer]]), 1) for customer in range(4)]
    below = [(row(-level[0]), -float(level[1]))]
    below += [(row(-load), -least) for load, least in zip(loads, limits[0], strict=True)]
    below += [(row(load), most) for load, most in zip(loads, limits[1], strict=True)]
    lanes, rooms, opening, handling = study.rules.get(
        "plants", (np.zeros((4, 2)), *np.zeros((3, 2)))
    )
    if "plants" in study.rules:
        equal += [(row(loads[site], -np.eye(4)[:, [site]]), 0) for site in range(4)]
        below += [(row(0, np.eye(2)[plant]), rooms[plant]) for plant in range(2)]
    rates = np.where(np.isfinite(lanes), lanes + handling, 0) * (study.kind in KINDS[:2])
    opening, best = opening * (study.kind == "uflp"), math.inf
    for running in ([1, 1], [1, 0], [0, 1], [0, 0])[: 4 if opening.any() else 1]:
        most = row(allowed, np.isfinite(lanes) * running * study.weights.sum())
        sides = (*zip(*below, strict=True), *zip(*equal, strict=True))
        found = linprog(row(costs, rates), *sides, [(0, each) for each in most])
        if found.status == 0:
            best = min(best, found.fun + opening @ running)
    return best
