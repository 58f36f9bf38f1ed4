"""Seeded random instances after the recipes of four published families."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from coop.families.location.distances.tables import Distances
from coop.families.location.model.problem import FacilityLocation, changed
from coop.families.location.model.question import COVERING, Question
from coop.families.location.reading.formats.uflp_fields import write_json, write_npz
from coop.families.location.reading.formats.uflp_text import write_simple
from coop.families.service.options import SIZES, VARIANT, checked_variant
from coop.inputs.limits import check_table_fits
from coop.protocol.contracts.family import Generator, Option
from coop.protocol.data.arrays import Bools
from coop.protocol.errors import InputError

_KG_OPENING = {"a": (100, 200), "b": (1000, 2000), "c": (10_000, 20_000)}
_SIDE = 10_000  # of the Euclidean square, so that rounded distances keep four digits
# The duality-gap recipe: every site's opening cost, and the cheap pairs per customer or site.
_GAP_OPENING = 3000
_GAP_LINKS = 10


def koerkel_ghosh(
    sites: int, customers: int, seed: int, *, variant: str = "a", symmetric: bool = False
) -> FacilityLocation:
    """An instance after Körkel and Ghosh, with service costs uniform in 1000..2000.

    Opening costs are small (a), medium (b) or large (c).
    """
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


def cornuejols(
    sites: int, customers: int, seed: int, *, ratio: float = 3.0, single_source: bool = False
) -> FacilityLocation:
    """Points in a square of side 10, with capacities (Cornuéjols, Sridharan and Thizy).

    The capacities add up to `ratio` times the demand. Opening costs grow with the root of the
    capacity, as in Klose and Görtz's sets.
    """
    rng = np.random.default_rng(seed)
    demands, sizes = rng.integers(5, 36, customers), rng.uniform(10, 160, sites)
    capacities = np.ceil(sizes * (ratio * demands.sum() / sizes.sum()))
    opening = np.rint(rng.uniform(0, 90, sites) + rng.uniform(100, 110, sites) * np.sqrt(sizes))
    distances = Distances(10 * rng.random((customers, 2)), 10 * rng.random((sites, 2)))
    return FacilityLocation(
        opening, distances, weights=demands, capacities=capacities, single_source=single_source
    )


def samples() -> list[FacilityLocation]:
    """Small feasible problems that between them have every feature that an agent can meet."""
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


def capacitated_samples() -> list[object]:
    """Small feasible problems with capacities, and every feature that an agent can meet there."""
    plain, rng = cornuejols(8, 20, 0), np.random.default_rng(0)
    forbidding = np.where(rng.random((20, 8)) < 0.2, np.inf, plain.service_rows())
    return [
        plain,
        changed(plain, single_source=True),
        changed(
            plain,
            service_costs=forbidding,
            demands=plain.demands / 1.1,
            forced_open=[0],
            forced_closed=[1],
        ),
        Question(plain, "p-median", p=3, penalty=6),
    ]


def samples_of(kind: str) -> Sequence[object]:
    if kind == "cflp":
        return capacitated_samples()
    return samples() if kind == "uflp" else _questions(kind)


def _random_links(rng: np.random.Generator, rows: int, columns: int) -> Bools:
    return rng.permuted(np.tile(np.arange(columns) < _GAP_LINKS, (rows, 1)), axis=1)


def _questions(kind: str) -> list[Question]:
    """Two small questions of a kind: one on points, and one on their table with forced sites."""
    rng = np.random.default_rng(0)
    plain = FacilityLocation(0, Distances(rng.random((20, 2)), rng.random((12, 2))))
    forced = FacilityLocation(0, plain.service_rows(), forced_open=[0], forced_closed=[1])
    p = None if kind == "set-cover" else 3
    reach = float(forced.service_rows()[:, 2:].min(axis=1).max())
    radius = reach if kind in COVERING else None
    return [Question(places, kind, p=p, radius=radius) for places in (plain, forced)]


def _write(problem: FacilityLocation, suffix: str, title: str) -> bytes:
    if suffix == ".npz":
        return write_npz(problem)
    if problem.capacities is not None and suffix != ".json":
        raise InputError("an instance with capacities is written as .json or .npz")
    return (write_json(problem) if suffix == ".json" else write_simple(problem, title)).encode()


def _generator(recipe: Callable[..., FacilityLocation], *own: Option) -> Generator:
    def make(seed: int, sites: int = 100, customers: int = 0, **options: Any) -> FacilityLocation:
        if "variant" in options:
            options["variant"] = checked_variant(options["variant"], "abc")
        if options.get("symmetric") and customers not in (0, sites):
            raise InputError("--symmetric needs as many customers as sites")
        if options.get("ratio", 1) < 1:
            raise InputError("--ratio must be at least 1, or the sites could not hold the demand")
        check_table_fits(sites, customers or sites)
        return recipe(sites, customers or sites, seed, **options)

    return Generator(make, (*SIZES, *own), _write)


_SYMMETRIC = Option("symmetric", bool, "", "For koerkel-ghosh.")
_OPENING_COST = Option("opening_cost", float, "COST", "For euclidean, whose square has side 10000.")
_RATIO = Option("ratio", float, "R", "For cflp: of all capacity to all demand. By default 3.")
_SINGLE_SOURCE = Option("single_source", bool, "", "For cflp.")
GENERATORS = {
    "koerkel-ghosh": _generator(koerkel_ghosh, VARIANT, _SYMMETRIC),
    "euclidean": _generator(euclidean, _OPENING_COST),
    "duality-gap": _generator(duality_gap, VARIANT),
    "cflp": _generator(cornuejols, _RATIO, _SINGLE_SOURCE),
}
