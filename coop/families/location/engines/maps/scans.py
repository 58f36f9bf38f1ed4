"""Passes over the pairs of a map that are near each other.

Customers lie in tiles of neighbours, and tiles in districts. A box around each rules out the far
sites, first for the district and then for the tile.
"""

import math
from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import Floats, Indices, Ints, Singles
from coop.search.jit.kernels import kernel, routine, vectorised
from coop.search.jit.vectors import copy, fill

TILE = 64  # customers: enough for vector loops, and few enough for a tight box
DISTRICT = 32  # tiles, which share one pass over all the sites
NO_ROUNDING = -1.0

_CURVE_BITS = 26  # per axis, so that a position on the curve fits an integer
_REACH_MARGIN = 1e-9  # of a reach, so that rounding rules out no site that is within it
# The start of the series of arcsin(h) / h in h squared. All further terms are positive, and up to
# _SHORT_CHORD they add less than 1e-10.
_ARCSINE = tuple(math.comb(2 * k, k) / 4**k / (2 * k + 1) for k in range(8))
_SHORT_CHORD = 0.6
# The work of holding a site against a box, and of a site's distances to a whole tile.
_BOX_OPERATIONS = 3
_NEAREST_OPERATIONS, _MEASURE_OPERATIONS, _ARCSINE_OPERATIONS = 2 * TILE, 3 * TILE // 2, 12 * TILE


class Tiles(NamedTuple):
    """A map's customers in tiles. The last district is filled up with customers of no weight."""

    points: Floats  # [tile, axis, customer]; on a plane the third axis is 0
    weights: Floats  # [tile, customer]
    boxes: Floats  # [tile, low or high, axis]
    districts: Floats  # the same for each district
    diameter: float  # of the globe, whose points lie on the unit sphere; 0 on a plane
    rounding: float  # what is added to a distance before it is rounded down


class Scan(NamedTuple):
    """Some sites, and room to work on them."""

    sites: Floats  # [site, axis]
    everywhere: Indices  # 0, 1, 2, ...
    in_district: Indices
    in_tile: Indices
    reach: Floats  # per tile of a district
    distances: Floats  # per customer of a tile


def new_scan(sites: Floats) -> Scan:
    every = np.arange(len(sites), dtype=np.uint32)
    return Scan(sites.copy(), every, every.copy(), every.copy(), np.zeros(DISTRICT), np.zeros(TILE))


@kernel
def add_payments(
    tiles: Tiles, scan: Scan, prices: Floats, paid: Floats, district: int, most_work: int
) -> tuple[int, int]:
    """Add to each site's `paid` the customers' weight times (price - distance), where positive.

    Like each scan, it begins at this district, and returns the next one and the work done.
    """
    work = 0
    while district < len(tiles.districts) and work < most_work:
        nearby = scan.in_district[: _sites_in_reach(tiles, scan, prices, district)]
        work += _sifting_work(scan, nearby)
        for tile in range(district * DISTRICT, (district + 1) * DISTRICT):
            reach = scan.reach[tile % DISTRICT]
            count = _within(tiles.boxes[tile], reach, scan.sites, nearby, scan.in_tile)
            for site in scan.in_tile[:count]:
                work += _measure(tiles, tile, scan, site, reach)
                paid[site] += _payment(tiles.weights[tile], prices[tile], scan.distances)
        district += 1
    return district, work


@kernel
def add_service(
    tiles: Tiles, scan: Scan, prices: Floats, served: Singles, district: int, most_work: int
) -> tuple[int, int]:
    """Add to each customer's `served` the number of the sites that are nearer than its price."""
    work = 0
    while district < len(tiles.districts) and work < most_work:
        nearby = scan.in_district[: _sites_in_reach(tiles, scan, prices, district)]
        work += _sifting_work(scan, nearby)
        for tile in range(district * DISTRICT, (district + 1) * DISTRICT):
            reach, own, sums = scan.reach[tile % DISTRICT], prices[tile], served[tile]
            count = _within(tiles.boxes[tile], reach, scan.sites, nearby, scan.in_tile)
            for site in scan.in_tile[:count]:
                work += _measure(tiles, tile, scan, site, reach)
                for place in range(len(own)):
                    sums[place] += np.float32(scan.distances[place] < own[place])
        district += 1
    return district, work


@kernel
def find_nearest(
    tiles: Tiles, scan: Scan, nearest: Ints, distances: Floats, district: int, most_work: int
) -> tuple[int, int]:
    """Each customer's nearest site, and how far that is. There must be a site."""
    work = 0
    while district < len(tiles.districts) and work < most_work:
        box = tiles.districts[district]
        reach = _surely_within(box, scan.sites, scan.everywhere)
        count = _within(box, reach, scan.sites, scan.everywhere, scan.in_district)
        nearby = scan.in_district[:count]
        work += 2 * _sifting_work(scan, nearby)  # once for the reach, and once within it
        for tile in range(district * DISTRICT, (district + 1) * DISTRICT):
            box, least, chosen = tiles.boxes[tile], distances[tile], nearest[tile]
            reach = _surely_within(box, scan.sites, nearby)
            fill(least, np.inf)
            for site in scan.in_tile[: _within(box, reach, scan.sites, nearby, scan.in_tile)]:
                _chords(tiles.points[tile], scan.sites[site], scan.distances)
                for place in range(len(least)):
                    if scan.distances[place] < least[place]:
                        least[place], chosen[place] = scan.distances[place], site
                work += _NEAREST_OPERATIONS
            copy(least, scan.distances)
            _as_distances(tiles, scan.distances, reach)
            copy(scan.distances, least)
        district += 1
    return district, work


@kernel
def curve_positions(cells: Ints, positions: Ints) -> None:
    """Place each of `cells` [point, axis] on Hilbert's curve, of which any stretch is compact."""
    for point in range(len(cells)):
        x, y, position = cells[point, 0], cells[point, 1], 0
        for bit in range(_CURVE_BITS - 1, -1, -1):
            right, up = x >> bit & 1, y >> bit & 1
            position = position << 2 | (3 * right) ^ up
            mirror = -(right & ~up & 1)
            exchange = (x ^ y) & (up - 1)
            x, y = x ^ mirror ^ exchange, y ^ mirror ^ exchange
        positions[point] = position


def along_curve(points: Floats) -> Ints:
    """An order of points (x, y) in which neighbours are close."""
    low = np.array([axis.min() for axis in points.T])
    side = max(axis.max() for axis in (points - low).T) or 1.0
    cells = ((points - low) / side * (2**_CURVE_BITS - 1)).astype(np.int64, order="C")
    curve_positions(cells, positions := np.empty(len(points), np.int64))
    return np.argsort(positions)


@routine
def _sites_in_reach(tiles: Tiles, scan: Scan, prices: Floats, district: int) -> int:
    """Sets the reach of each tile, past which no site is paid, and lists the district's sites."""
    longest = 0.0
    for part in range(DISTRICT):
        reach = _largest(prices[district * DISTRICT + part])
        if tiles.diameter:
            reach *= 2 / tiles.diameter
        elif tiles.rounding != NO_ROUNDING:
            reach += 1
        scan.reach[part], longest = reach, max(longest, reach)
    box = tiles.districts[district]
    return _within(box, longest, scan.sites, scan.everywhere, scan.in_district)


@routine
def _sifting_work(scan: Scan, nearby: Indices) -> int:
    """The work of ruling out far sites, for a district and then for each of its tiles."""
    return _BOX_OPERATIONS * (len(scan.sites) + DISTRICT * (len(nearby) + TILE))


@routine
def _largest(values: Floats) -> float:
    largest = 0.0
    for place in range(len(values)):
        largest = values[place] if values[place] > largest else largest
    return largest


@routine
def _within(box: Floats, reach: float, sites: Floats, among: Indices, found: Indices) -> int:
    """List the sites within reach of the box, and return their number."""
    count, limit = 0, (reach * (1 + _REACH_MARGIN)) ** 2
    for site in among:
        squared = 0.0
        for axis in range(3):
            at = sites[site, axis]
            squared += (at - min(max(at, box[0, axis]), box[1, axis])) ** 2
        found[count] = site
        count += squared <= limit
    return count


@routine
def _surely_within(box: Floats, sites: Floats, among: Indices) -> float:
    """A chord within which every point of the box has one of these sites."""
    least = np.inf
    for site in among:
        squared = 0.0
        for axis in range(3):
            squared += max(sites[site, axis] - box[0, axis], box[1, axis] - sites[site, axis]) ** 2
        least = min(least, squared)
    return math.sqrt(least)


@routine
def _measure(tiles: Tiles, tile: int, scan: Scan, site: int, reach: float) -> int:
    """The distances from a tile to a site, and the work that they took."""
    _chords(tiles.points[tile], scan.sites[site], scan.distances)
    return _as_distances(tiles, scan.distances, reach)


@routine
def _chords(points: Floats, site: Floats, chords: Floats) -> None:
    """Measure straight lines to a site just as `Distances` does, so that both round alike."""
    x, y, z = site[0], site[1], site[2]
    xs, ys, zs = points[0], points[1], points[2]
    for k in range(len(chords)):
        chords[k] = math.sqrt((xs[k] - x) ** 2 + (ys[k] - y) ** 2 + (zs[k] - z) ** 2)


@routine
def _as_distances(tiles: Tiles, chords: Floats, reach: float) -> int:
    """Turn chords into distances, too long by no more than rounding. Returns the work."""
    diameter, rounding = tiles.diameter, tiles.rounding
    if rounding != NO_ROUNDING:
        for k in range(len(chords)):
            chords[k] = np.floor(chords[k] + rounding)
    elif diameter and reach > _SHORT_CHORD:
        for k in range(len(chords)):
            chords[k] = diameter * math.asin(min(chords[k] / 2, 1.0))
        return _ARCSINE_OPERATIONS
    elif diameter:
        _short_arcs(chords, diameter)
    return _MEASURE_OPERATIONS


@vectorised
def _short_arcs(chords: Floats, diameter: float) -> None:
    for k in range(len(chords)):
        half, series = chords[k] / 2, 0.0
        for term in range(len(_ARCSINE) - 1, -1, -1):
            series = series * (half * half) + _ARCSINE[term]
        chords[k] = diameter * half * series


@vectorised
def _payment(weights: Floats, prices: Floats, distances: Floats) -> float:
    total = 0.0
    for k in range(len(distances)):
        total += weights[k] * _surplus(prices[k], distances[k])
    return total


@routine
def _surplus(price: float, distance: float) -> float:
    return price - distance if price > distance else 0.0
