"""Coordinate reference systems, as pyproj knows them. Plain degrees need no pyproj."""

import functools
from typing import Any

import numpy as np

from coop.protocol.data.arrays import Floats
from coop.protocol.errors import InputError

DEGREES = "OGC:CRS84"  # longitude and latitude in WGS 84
# A projection's stretch is measured at so many points, over steps too short for it to vary.
_PROBES = 500
_STEP_METRES = 100.0
_UNITS = {"metre": "m", "kilometre": "km", "foot": "ft", "US survey foot": "ft"}


def system_of(given: Any) -> str | None:
    """The system in any description that pyproj takes; None for a grid that is nowhere on Earth."""
    if given is None:
        return None
    if isinstance(given, str) and given.upper().endswith(":CRS84"):
        return DEGREES
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(given)
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        raise InputError(f"the reference system {str(given)!r} is unknown") from None
    if crs.name.lower().startswith("undefined") or not (crs.is_geographic or crs.is_projected):
        return None
    return DEGREES if crs.equals(DEGREES, ignore_axis_order=True) else str(crs.to_wkt())


def is_geographic(system: str | None) -> bool:
    """Does the system give longitudes and latitudes? Not if there is none."""
    return system == DEGREES or bool(system and _crs(system).is_geographic)


def name_of(system: str) -> str:
    return "WGS 84" if system == DEGREES else str(_crs(system).name)


def unit_of(system: str) -> tuple[str, float]:
    """The unit of distances in a system: its symbol, and its length in metres."""
    if is_geographic(system):
        return "km", 1000.0
    axis = _crs(system).axis_info[0]
    return _UNITS.get(axis.unit_name, axis.unit_name), axis.unit_conversion_factor


def transformed(points: Floats, source: str, target: str) -> Floats:
    """Rows of (x, y) in the target system, with inf where that is impossible."""
    if source == target:
        return points
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(_crs(source), _crs(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{name_of(source)} cannot be turned into {name_of(target)}") from None
    moved = np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))
    return np.where(np.isnan(points), np.nan, moved)


def stretch(points: Floats, system: str) -> float:
    """The largest share by which the projection misstates a short distance at these points."""
    import pyproj

    probes = points[np.linspace(0, len(points) - 1, min(len(points), _PROBES)).astype(int)]
    probes = np.concatenate([probes, points[points.argmin(axis=0)], points[points.argmax(axis=0)]])
    steps = np.array([(1, 0), (0, 1), (0.6, 0.8), (0.8, -0.6)]) * _STEP_METRES / unit_of(system)[1]
    ends = (probes[:, None] + steps).reshape(-1, 2)
    both = transformed(np.concatenate([probes.repeat(len(steps), axis=0), ends]), system, DEGREES)
    ground = pyproj.Geod(ellps="WGS84").inv(*both[: len(ends)].T, *both[len(ends) :].T)[2]
    return float(np.abs(_STEP_METRES / ground[ground > 0] - 1).max(initial=0))


@functools.lru_cache(maxsize=16)
def _crs(system: str) -> Any:
    import pyproj

    return pyproj.CRS.from_user_input(system)
