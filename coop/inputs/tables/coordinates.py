"""The coordinates of several tables, brought onto one map on which distances are true."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coop.inputs import systems
from coop.inputs.files import naming
from coop.inputs.sheets.roles import names_degrees
from coop.inputs.sheets.sheet import Column, quoted
from coop.inputs.sources.shapes import holds_wkt, wkt_points
from coop.inputs.systems import DEGREES
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats
from coop.protocol.errors import InputError

# A projection that misstates distances by more does worse than a sphere would.
_TOLERABLE_STRETCH = 0.005
# The chance that invented points lie so far from the origin, below which they may be degrees. The
# first asks, together with their offset; the second warns without that.
_UNLIKELY, _MOST_UNLIKELY = 0.01, 0.001
_COARSE_OFFSET = 5  # spreads from the origin. Points with one decimal are more often invented.
_FEW_DEGREES = 2
_FEWEST_APART = 5  # Fewer points may lie on two sides of a line by chance.


class Points(NamedTuple):
    """The coordinates in one table."""

    view: View
    axes: tuple[Column, Column]
    values: Floats  # (x, y) for each row; NaN where a cell is blank
    system: str | None


class Map(NamedTuple):
    """The coordinates of several tables in one system, and how distances are measured there."""

    layers: list[Floats]  # for each table's rows
    system: str | None  # DEGREES, a projection, or None for a plane that is nowhere in particular
    distance: str  # as for --distance
    unit: str  # of the distances, where it is known
    per_km: float  # of those units, on the globe
    note: str


def is_located(view: View) -> bool:
    has_axes = bool(view.candidates("x") and view.candidates("y"))
    return has_axes or _wkt_column(view) is not None


def points_of(view: View, distance: str | None) -> Points | None:
    """A table's coordinates, from two columns or one of WKT; None if it has none."""
    sheet = view.sheet
    with naming("--crs"):
        given = systems.system_of(view.reading.crs)
    if not (view.candidates("x") or view.candidates("y")):
        if (shapes := _wkt_column(view)) is None:
            return None
        view.roles["shape"] = shapes
        return Points(view, (shapes, shapes), *wkt_points(sheet, shapes, given))
    x, y = view.claim("x"), view.claim("y")
    if not (x and y):
        view.ask("y" if x else "x", [column for column in view.spare if column.is_numeric])
    if names_degrees(x.name, "y") and names_degrees(y.name, "x"):
        x, y = view.roles["x"], view.roles["y"] = y, x
    values = np.column_stack([view.numbers(x), view.numbers(y)])
    system = sheet.geometry.system if sheet.geometry and [x, y] == sheet.columns[-2:] else None
    if system is None:
        named = names_degrees(x.name, "x") or names_degrees(y.name, "y")
        in_units = all(axis.unit.casefold().startswith(("deg", "°")) for axis in (x, y))
        excused = given or distance not in (None, "haversine")
        system = DEGREES if (named or in_units) and (_fit_globe(values) or not excused) else given
    return Points(view, (x, y), values, system)


def on_one_map(layers: Sequence[Points], distance: str | None, measured: bool) -> Map:
    """Bring layers into the system of the first. Unless distances are `measured`, it is to draw."""
    layers = _with_systems(layers, distance, measured)
    stated = [layer.system for layer in layers if layer.system]
    planar = distance not in (None, "haversine")
    if not stated:
        kind = distance or "euclidean"
        hint = "; for degrees, give --distance haversine" * _might_be_degrees(layers, distance)
        return Map([layer.values for layer in layers], None, kind, "", 1, f"planar, {kind}{hint}")
    target = min(stated, key=systems.is_geographic) if planar else stated[0]
    unit, metres = ("km", 1000) if distance == "haversine" else systems.unit_of(target)
    if len({systems.unit_of(each)[0] for each in stated}) > 1 and measured and not distance:
        layers[0].view.sheet.warn(f"the tables differ in their units; distances are in {unit}")
    if systems.is_geographic(target) or distance == "haversine":
        moved = [_moved(layer, DEGREES) for layer in layers]
        if planar:
            return Map(moved, DEGREES, str(distance), "", 1, f"planar, {distance}")
        return Map(moved, DEGREES, "haversine", unit, 1, "haversine, in km")
    moved, name = [_moved(layer, target) for layer in layers], systems.name_of(target)
    known = _known(np.concatenate(moved))
    stretch = 0 if planar or not len(known) else systems.stretch(known, target)
    if stretch > _TOLERABLE_STRETCH:
        why = f"on the ground, in {unit}, since {name} is off by up to {stretch:.1%} here"
        moved = [_moved(layer, DEGREES) for layer in layers]
        return Map(moved, DEGREES, "haversine", unit, 1000 / metres, why)
    kind = distance or "euclidean"
    return Map(moved, target, kind, unit, 1, f"planar, {kind}, in {unit} ({name})")


def _wkt_column(view: View) -> Column | None:
    return None if view.is_declined("x") else next(filter(holds_wkt, view.sheet.columns), None)


def _with_systems(layers: Sequence[Points], distance: str | None, measured: bool) -> list[Points]:
    """The layers, where one that states no system gets that of another, or degrees, or none."""
    unsure = [layer for layer in layers if layer.system is None]
    if not unsure:
        return list(layers)
    other = next((layer for layer in layers if layer.system), None)
    values, system = np.concatenate([layer.values for layer in unsure]), other and other.system
    if distance == "haversine":
        system = DEGREES if _fit_globe(values) or not system else system
    elif distance:
        if systems.is_geographic(system) and not _fit_globe(values):
            return [layer._replace(system=None) for layer in layers]
    elif other and systems.is_geographic(system):
        if not _overlap(values, other.values):
            raise InputError(
                f"{other.view.sheet.name} has longitudes and latitudes, but "
                f"{unsure[0].view.sheet.name} has x and y: give their system as --crs, "
                "or, if the two are alike, say which they are with --distance"
            )
    elif _look_like_degrees(values) or _look_like_degrees(values[:, ::-1]):
        if measured:
            _ask_whether_degrees(unsure[0])
        system = DEGREES if _fit_globe(values) else system
    elif (
        measured
        and not system
        and (scatter := _scatter(values))
        and scatter.chance < _MOST_UNLIKELY
    ):
        unsure[0].view.sheet.warn(
            "its coordinates are taken for planar, but could be degrees: "
            "give --distance haversine or --distance euclidean to be sure"
        )
    if other and system == other.system and measured and _are_apart(values, other.values):
        unsure[0].view.sheet.warn(
            f"it states no reference system, and in that of {other.view.sheet.name} its places lie "
            "beside those: if it has another, give that as --crs"
        )
    return [layer._replace(system=layer.system or system) for layer in layers]


def _ask_whether_degrees(layer: Points) -> None:
    names = " and ".join(dict.fromkeys(quoted(axis.name) for axis in layer.axes))
    layer.view.sheet.fail(
        f"the coordinates in {names} look like degrees: give --distance haversine if they are "
        "longitudes and latitudes, in that order, or --distance euclidean if they are planar"
    )


def _fit_globe(values: Floats) -> bool:
    return not (np.abs(values) > (360, 90)).any()


def _known(points: Floats) -> Floats:
    """The points that have both coordinates."""
    return points[~np.isnan(points).any(axis=1)]


def _might_be_degrees(layers: Sequence[Points], distance: str | None) -> bool:
    values = np.concatenate([layer.values for layer in layers])
    whole_or_small = (values == np.rint(values)) | (np.abs(values) <= 1)
    return distance is None and _fit_globe(values) and not whole_or_small.all()


class _Scatter(NamedTuple):
    low: Floats
    high: Floats
    offset: Floats  # from the origin, along each axis
    chance: float  # of points that are scattered from the origin outwards lying so close together


def _scatter(values: Floats) -> _Scatter | None:
    """How points are spread; None if they cannot be degrees, or are all whole or small."""
    values = np.unique(_known(values), axis=0)
    if not len(values) or not _fit_globe(values) or np.abs(values).max() <= 1:
        return None
    if np.array_equal(2 * values, np.rint(2 * values)):
        return None
    low, high = values.min(axis=0), values.max(axis=0)
    spread, offset = high - low, np.maximum(np.maximum(low, -high), 0)
    chance = np.prod((spread / np.maximum(spread + offset, 1e-300)) ** (len(values) - 1))
    return _Scatter(low, high, offset, float(chance))


def _look_like_degrees(values: Floats) -> bool:
    """Do the points look like a region or the world in degrees?

    Invented points start near the origin. A region lies far from it.
    """
    if not (scatter := _scatter(values)):
        return False
    low, high, offset, chance = scatter
    spread, values = high - low, _known(values)
    coarse = np.allclose(values, values.round(1), rtol=0, atol=1e-9)
    region = (offset > (_COARSE_OFFSET if coarse else 1) * spread).any() and chance < _UNLIKELY
    # It reaches the Americas and the north, and is wider than it is high.
    world = low[0] < -60 and high[0] <= 180 and spread[0] > 1.5 * spread[1] and high[1] > 30
    return bool(region or (world and not coarse))


def _overlap(values: Floats, others: Floats) -> bool:
    """Do two sets of points lie within a few degrees of each other?"""
    some = _known(values), _known(others)
    if not (all(map(len, some)) and _fit_globe(values)):
        return False
    (low, high), (other_low, other_high) = ((each.min(axis=0), each.max(axis=0)) for each in some)
    margin = _FEW_DEGREES + (other_high - other_low)
    return bool(((low > other_low - margin) & (high < other_high + margin)).all())


def _are_apart(values: Floats, others: Floats) -> bool:
    """Is there a line, north to south or east to west, that has each on a side of its own?"""
    one, other = _known(values), _known(others)
    if min(len(one), len(other)) < 2 or len(one) + len(other) < _FEWEST_APART:
        return False
    return bool(((one.min(0) > other.max(0)) | (other.min(0) > one.max(0))).any())


def _moved(layer: Points, target: str) -> Floats:
    """A layer's points in the target system."""
    view, (x, y), values, system = layer
    assert system
    if system == DEGREES:
        hint = "; if these are not degrees, give their system as --crs"
        view.refuse(x, np.abs(values[:, 0]) > 360, f"is no longitude{hint}")
        view.refuse(y, np.abs(values[:, 1]) > 90, "is no latitude; are the two swapped?")
    with naming(view.sheet.name):
        moved = systems.transformed(values, system, target)
    lost = np.isinf(moved).any(axis=1) | ((target == DEGREES) & (np.abs(moved[:, 1]) > 90))
    view.refuse(x, lost, f"is nowhere on Earth in {systems.name_of(system)}")
    return moved
