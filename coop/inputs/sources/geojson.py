"""GeoJSON features as a table: their properties, and two columns of coordinates."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from coop.inputs.files import naming
from coop.inputs.sheets.sheet import Sheet
from coop.inputs.sources.frames import column_of
from coop.inputs.sources.shapes import centroids, located, shapely, with_axes
from coop.inputs.systems import is_geographic, system_of
from coop.protocol.data.arrays import Floats
from coop.protocol.errors import InputError

_TYPE = re.compile(r'"type"\s*:\s*"Feature(Collection)?"')


def looks_like_geojson(head: str) -> bool:
    return head.lstrip().startswith("{") and bool(_TYPE.search(head))


def read_geojson(name: str, content: Mapping[str, Any]) -> Sheet:
    features = [content] if content.get("type") == "Feature" else content.get("features")
    if not (isinstance(features, list) and features):
        raise InputError(f"{name}: GeoJSON must be a FeatureCollection with at least one feature")
    for number, feature in enumerate(features, 1):
        if not (isinstance(feature, Mapping) and isinstance(_properties(feature), Mapping)):
            raise InputError(f"{name}: feature {number}: it and its properties must be objects")
    records = list(map(_properties, features))
    keys = dict.fromkeys(key for record in records for key in record)
    values = {key: [record.get(key) for record in records] for key in keys}
    if all("id" in feature for feature in features):
        values.setdefault("" if values else "id", [feature["id"] for feature in features])
    columns = [column_of(key, place, values[key]) for place, key in enumerate(values)]
    sheet = Sheet(name, columns, np.arange(1, len(features) + 1), row_noun="feature")
    with naming(name):
        system = system_of(stated := _stated_system(content.get("crs")))
        in_degrees = is_geographic(system) if system else stated is None
        points = _points(sheet, [feature.get("geometry") for feature in features], in_degrees)
    if stated is None:  # The standard says degrees, but not every file keeps to it.
        return with_axes(sheet, points, ("longitude", "latitude"), None)
    return located(sheet, points, system)


def _properties(feature: Mapping[str, Any]) -> Any:
    return feature.get("properties") or {}


def _stated_system(crs: object) -> str | None:
    match crs:
        case {"properties": {"name": str(name)}} | str(name):
            return name
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
    return str(crs) if crs else None


def _points(sheet: Sheet, geometries: list[Any], in_degrees: bool) -> Floats:
    """The point that each geometry stands at. Only what is no single point needs shapely."""
    points, shapes = np.full((len(geometries), 2), np.nan), {}
    for row, geometry in enumerate(geometries):
        try:
            match geometry:
                case None | {"coordinates": []}:
                    pass
                case {"type": "Point", "coordinates": [x, y, *_]}:
                    points[row] = x, y
                case {"type": "MultiPoint", "coordinates": [[x, y, *_]]}:
                    points[row] = x, y
                case _:
                    shapes[row] = _shape(geometry)
        except InputError:
            raise
        except (TypeError, ValueError, OverflowError, RecursionError):
            kind = geometry.get("type") if isinstance(geometry, Mapping) else None
            what = f"a {kind} needs valid coordinates" if kind else "there is no valid geometry"
            raise InputError(f"feature {row + 1}: {what}") from None
    if shapes:
        points[list(shapes)] = centroids(sheet, list(shapes.values()), in_degrees)
    return points


def _shape(geometry: object) -> Any:
    text = json.dumps(_without_heights(geometry))  # Before 3.12, GEOS refuses them.
    if (shape := shapely().from_geojson(text, on_invalid="ignore")) is None:
        raise ValueError
    return shape


def _without_heights(part: object) -> object:
    match part:
        case [int() | float() as x, y, *_]:
            return x, y
        case [*parts]:
            return list(map(_without_heights, parts))
        case {**members}:
            return {key: _without_heights(value) for key, value in members.items()}
    return part
