"""A large map: when a problem is one, its layout for the scans, and the coordinator's model."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, cast

import numpy as np

from coop.families.location.distances.pricing import priced, unpriced
from coop.families.location.distances.tables import Distances, geometry_of, resampled
from coop.families.location.engines.maps import scans
from coop.families.location.engines.maps.scans import (
    DISTRICT,
    NO_ROUNDING,
    TILE,
    Tiles,
    along_curve,
)
from coop.families.location.engines.uncapacitated.presolve.instance import (
    lay_out,
    sites_per_open_site,
)
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.model.problem import FacilityLocation, check_limits, part_of, table_of
from coop.protocol.data.arrays import Array, Bools, Floats, Ints, Singles, read_only
from coop.protocol.deadline import Resumable, deadline, finish
from coop.search.incumbent import Meter

# With fewer pairs to list, or fewer customers to each open site, lists are faster than scans.
_MOST_LISTED = 1 << 20
_CUSTOMERS_PER_OPEN_SITE = 50

# Weights are lowered by this share, which outweighs all rounding in a cost.
_SLACK = 2.0**-40
_SCAN_OPERATIONS = 20_000_000  # in one call of a kernel, which cannot pause
_ROUNDINGS = {"floor": 0.0, "round": 0.5}  # what is added to a distance before it is rounded down


def is_large_map(problem: FacilityLocation) -> bool:
    """Would scanning the problem's points be faster than listing its pairs?"""
    distances, tariff = unpriced(table_of(problem))
    if not (isinstance(distances, Distances) and tariff.radius == math.inf and tariff.rate > 0):
        return False
    customers, sites = distances.shape
    if customers * sites <= _MOST_LISTED or problem.forced_closed[:sites].all():
        return False
    share = sites_per_open_site(problem)
    return share * customers > _MOST_LISTED and share * customers > _CUSTOMERS_PER_OPEN_SITE * sites


class MapModel(LocationModel):
    """The model of a large map, whose instance lists only each customer's nearest site."""

    def __init__(self, problem: FacilityLocation) -> None:
        super().__init__(problem, finish(lay_out(problem, length=1)))
        self.tiled = TiledMap(problem)

    def cost(self, is_open: Bools) -> float:
        return self.tiled.cost(is_open)


class TiledMap:
    """A problem on a map, laid out in tiles for the scans. It also makes coarser maps of itself.

    Its arrays per customer are in the order of the tiles, and as long as they are. A site past
    those with points is the one that stands for going unserved.
    """

    def __init__(self, problem: FacilityLocation) -> None:
        distances, self.tariff = unpriced(table_of(problem))
        self.problem, self.distances = problem, cast(Distances, distances)
        geometry = geometry_of(self.distances)
        self.order = along_curve(geometry.customer_points)
        self.site_order = along_curve(geometry.site_points)
        self.sites = _in_space(geometry.sites)
        places = np.pad(self.order, (0, -len(self.order) % (TILE * DISTRICT)), mode="edge")
        self.weights = problem.weights[places] * self.tariff.rate * (1 - _SLACK)
        self.weights[len(self.order) :] = 0
        points = np.zeros((len(places) // TILE, 3, TILE))
        for axis, coordinates in enumerate(geometry.customers.T):
            points[:, axis] = coordinates[places].reshape(-1, TILE)
        boxes = np.stack([points.min(axis=2), points.max(axis=2)], axis=1)
        grouped = boxes.reshape(-1, 2 * DISTRICT, 3)
        districts = np.stack([grouped.min(axis=1), grouped.max(axis=1)], axis=1)
        self.tiles = Tiles(
            points=read_only(points),
            weights=read_only(self.weights.reshape(-1, TILE)),
            boxes=read_only(boxes),
            districts=read_only(districts),
            diameter=2 * geometry.globe_radius * (geometry.distance == "haversine"),
            rounding=_ROUNDINGS.get(geometry.distance, NO_ROUNDING),
        )

    @property
    def fallback(self) -> float:
        """The distance from which a customer had rather go unserved."""
        cost = self.tariff.fallback
        return math.inf if cost is None else cost / self.tariff.rate

    def placed(self, sites: Bools) -> Ints:
        """The numbers of the sites in a mask that have points, neighbours together."""
        return self.site_order[sites[self.site_order]]

    def payments(self, sites: Ints, prices: Floats, meter: Meter) -> Resumable[Floats]:
        """What the customers pay each of these sites: weight times price less distance, if > 0."""
        paid = np.zeros(len(sites))
        yield from self._scan(scans.add_payments, sites, meter, prices.reshape(-1, TILE), paid)
        return paid

    def service(self, sites: Ints, prices: Floats, meter: Meter) -> Resumable[Singles]:
        """For each customer, how many of these sites are nearer than its price."""
        served = np.zeros(self.tiles.weights.shape, np.float32)
        yield from self._scan(scans.add_service, sites, meter, prices.reshape(-1, TILE), served)
        return served.ravel()

    def nearest(self, is_open: Bools, meter: Meter) -> Resumable[tuple[Ints, Floats]]:
        """Each customer's nearest open site that has a point, and its distance: inf if none."""
        sites, shape = self.placed(is_open), self.tiles.weights.shape
        nearest, distances = np.zeros(shape, np.int64), np.full(shape, np.inf)
        if sites.size:
            yield from self._scan(scans.find_nearest, sites, meter, nearest, distances)
            nearest = sites[nearest]
        return nearest.ravel(), distances.ravel()

    def cost(self, is_open: Bools) -> float:
        """The cost of a plan, just as the problem gives it, but by a scan."""
        problem, customers = self.problem, self.order
        check_limits(problem, is_open)
        service = np.full(len(customers), np.inf)
        if self.placed(is_open).size:
            with deadline(lambda: False):
                sites = finish(self.nearest(is_open, Meter()))[0][: len(customers)]
            service = self.tariff.of(self.distances.at(customers, sites))
        if self.tariff.fallback is not None:
            np.minimum(service, self.tariff.fallback, out=service)
        terms = np.append(problem.opening_costs[is_open], problem.weights[customers] * service)
        return math.fsum(terms.tolist())

    def points(self, places: Ints) -> Floats:
        return self.tiles.points[places // TILE, :, places % TILE]

    def cells(self, count: int) -> Ints:
        """Where each of up to so many runs of customers starts.

        Open sites crowd together as the density of the weight to the power 2/3, and so do these.
        """
        if count >= len(self.order):
            return np.arange(len(self.order))
        sizes = self._sizes
        return np.unique(np.searchsorted(sizes, np.linspace(0, sizes[-1], count, endpoint=False)))

    def coarsened(self, cells: Ints, sites: Ints) -> FacilityLocation:
        """The core problem over these sites, with each cell as a customer at its centre of weight.

        `sites` include the forced ones.
        """
        problem, weights = self.problem, self.problem.weights[self.order]
        points = geometry_of(self.distances).customer_points[self.order]
        totals = np.add.reduceat(weights, cells)
        moments = np.add.reduceat(points * weights[:, None], cells)
        centres = np.divide(moments, totals[:, None], out=points[cells], where=totals[:, None] > 0)
        centres = centres.clip(points.min(axis=0), points.max(axis=0))  # Rounding may pass a pole.
        distances = resampled(self.distances, centres, sites[sites < len(self.sites)])
        return part_of(problem, sites, service_costs=priced(distances, self.tariff), weights=totals)

    @cached_property
    def _sizes(self) -> Floats:
        """Running totals, over the customers, of the shares that they should have of a cell."""
        customers = len(self.order)
        steps = np.zeros(customers)
        for axis in range(3):
            steps[1:] += np.diff(self.tiles.points[:, axis].ravel()[:customers]) ** 2
        return np.cumsum(np.cbrt(steps) * np.cbrt(self.weights[:customers]) ** 2)

    def _scan(
        self, kernel: Callable[..., Any], sites: Ints, meter: Meter, *arguments: Array
    ) -> Resumable[None]:
        scan, district = scans.new_scan(self.sites[sites]), 0
        while district < len(self.tiles.districts):
            district, work = kernel(self.tiles, scan, *arguments, district, _SCAN_OPERATIONS)
            yield from meter.spend(work)


def _in_space(points: Floats) -> Floats:
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
