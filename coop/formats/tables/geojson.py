"""GeoJSON points as a table: their properties, and two columns of coordinates."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from coop.formats.tables.frames import column_of
from coop.formats.tables.roles import has_role
from coop.formats.tables.sheet import Sheet
from coop.protocol.errors import InputError

_TYPE = re.compile(r'"type"\s*:\s*"Feature(Collection)?"')
_IN_DEGREES = re.compile(r"CRS84|\b(4326|4269|4258|4283|4167)\b")


def looks_like_geojson(head: str) -> bool:
    return head.lstrip().startswith("{") and bool(_TYPE.search(head))


def read_geojson(name: str, content: Mapping[str, Any], projected: bool = False) -> Sheet:
    features = content.get("features")
    if not (isinstance(features, list) and features):
        raise InputError(f"{name}: GeoJSON must be a FeatureCollection with at least one feature")
    points = [_point(name, number, feature) for number, feature in enumerate(features, 1)]
    records = [feature.get("properties") or {} for feature in features]
    projected |= bool(content.get("crs")) and not _IN_DEGREES.search(str(content["crs"]))
    axes = ("x", "y") if projected else ("longitude", "latitude")

    keys = dict.fromkeys(key for record in records for key in record)
    values = {
        key: [record.get(key) for record in records]
        for key in keys
        if not (has_role(key, "x") or has_role(key, "y"))  # The geometry has the last word.
    }
    if all("id" in feature for feature in features):
        values.setdefault("" if values else "id", [feature["id"] for feature in features])
    values |= {axis: [point[k] for point in points] for k, axis in enumerate(axes)}
    columns = [column_of(key, place, values[key]) for place, key in enumerate(values)]
    return Sheet(name, columns, np.arange(1, len(features) + 1), row_noun="feature")


def _point(name: str, number: int, feature: object) -> tuple[object, object]:
    match feature:
        case {"properties": properties} if not isinstance(properties, Mapping | None):
            raise InputError(f"{name}: feature {number}: its properties must be an object")
        case {"geometry": {"type": "Point", "coordinates": [x, y, *_]}}:
            return x, y
        case {"geometry": {"type": "MultiPoint", "coordinates": [[x, y, *_]]}}:
            return x, y
        case {"geometry": {"type": str(kind)}} if kind != "Point":
            raise InputError(f"{name}: feature {number}: a {kind} is no point; use its centroid")
    raise InputError(f"{name}: feature {number}: there are no coordinates")
