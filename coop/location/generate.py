"""Seeded random instances after the recipes of three published families."""

import math

import numpy as np

from coop.location.problem import FacilityLocation
from coop.location.tables import Distances
from coop.protocol.arrays import Bools

_KG_OPENING = {"a": (100, 200), "b": (1000, 2000), "c": (10_000, 20_000)}
_SIDE = 10_000  # of the Euclidean square, so that rounded distances keep four digits
_GAP_OPENING = 3000
_GAP_LINKS = 10


def koerkel_ghosh(
    sites: int, customers: int, seed: int, *, variant: str = "a", symmetric: bool = False
) -> FacilityLocation:
    """Service costs uniform in 1000..2000; opening costs small (a), medium (b) or large (c)."""
    rng = np.random.default_rng(seed)
    service = rng.integers(1000, 2000, (customers, sites), endpoint=True)
    if symmetric:
        service = np.triu(service) + np.triu(service, 1).T
    return FacilityLocation(rng.integers(*_KG_OPENING[variant], sites, endpoint=True), service)


def euclidean(
    sites: int, customers: int, seed: int, *, opening_cost: float | None = None
) -> FacilityLocation:
    """Uniform points in a square, at rounded distances. The first points are sites too.

    The opening cost defaults to sqrt(customers) / 10 times the side.
    """
    points = np.random.default_rng(seed).uniform(0, _SIDE, (max(sites, customers), 2))
    x, y = points.T
    distances = np.hypot(x[:customers, None] - x[:sites], y[:customers, None] - y[:sites])
    if opening_cost is None:
        opening_cost = round(_SIDE * math.sqrt(customers) / 10)
    return FacilityLocation(opening_cost, np.rint(distances))


def duality_gap(sites: int, customers: int, seed: int, *, variant: str = "a") -> FacilityLocation:
    """Nearly a set covering problem (Kochetov and Ivanenko): ten cheap pairs, the rest dear.

    The ten are per customer (a), per site (b), or per customer and spread evenly over sites (c).
    """
    rng = np.random.default_rng(seed)
    if variant == "b":
        cheap = _random_links(rng, sites, customers).T
    elif variant == "a":
        cheap = _random_links(rng, customers, sites)
    else:
        cheap = np.zeros((customers, sites), np.bool_)
        load = np.zeros(sites)
        for row in cheap:
            row[np.argsort(load + rng.random(sites))[:_GAP_LINKS]] = True
            load += row
    dear = _GAP_LINKS * _GAP_OPENING
    return FacilityLocation(_GAP_OPENING, np.where(cheap, rng.integers(0, 5, cheap.shape), dear))


def samples() -> list[FacilityLocation]:
    """Small and feasible, with between them every feature that an agent can meet."""
    plain, rng = koerkel_ghosh(12, 20, 0), np.random.default_rng(0)
    opening, service = plain.opening_costs, plain.service_costs
    forbidding = np.where(rng.random(service.shape) < 0.4, np.inf, service)
    return [
        plain,
        FacilityLocation(opening / 7 - 16, forbidding / 7, weights=rng.integers(0, 4, 20)),
        FacilityLocation(opening, service, forced_open=[0], forced_closed=[1, 2], max_open=4),
        FacilityLocation(0, service, min_open=3, max_open=3),
        FacilityLocation(0.5, Distances(rng.random((20, 2)), rng.random((12, 2)))),
        FacilityLocation([5], [[1], [2]]),
    ]


def _random_links(rng: np.random.Generator, rows: int, columns: int) -> Bools:
    return rng.permuted(np.tile(np.arange(columns) < _GAP_LINKS, (rows, 1)), axis=1)
