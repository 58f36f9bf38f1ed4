"""Points, lines and polygons, each as the one place that it stands at."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from coop.inputs.extras import from_gis
from coop.inputs.files import naming
from coop.inputs.sheets.roles import COMMON
from coop.inputs.sheets.sheet import Column, Geometry, Sheet, is_blank, quoted
from coop.inputs.systems import is_geographic, system_of
from coop.protocol.data.arrays import Floats
from coop.protocol.errors import InputError

_WKT = re.compile(r"(?:SRID=(\d+);)?\s*(?:MULTI)?(?:POINT|POLYGON|LINESTRING)\s*Z?M?\s*[(E]", re.I)
CENTROID_REMARK = "each shape stands at its centroid"


def shapely() -> Any:
    return from_gis("shapely", "reading shapes")


def parsed(parse: Callable[..., Any], written: Sequence[str | bytes | None]) -> Any:
    """The shapes that `parse` finds in WKT or WKB. None for one that is invalid."""
    library = shapely()
    try:
        shapes = parse(np.array(written, object), on_invalid="ignore")
        # Arcs inside a collection show only once it is used.
        library.centroid(
            shapes[library.get_type_id(shapes) == library.GeometryType.GEOMETRYCOLLECTION]
        )
    except (NotImplementedError, library.errors.GEOSException):
        raise InputError("some shapes have arcs: convert them to straight segments") from None
    return shapes


def located(sheet: Sheet, points: Floats, system: str | None) -> Sheet:
    """The sheet with these coordinates in place of any among its columns."""
    axes = ("longitude", "latitude") if is_geographic(system) else ("x", "y")
    return with_axes(sheet, points, axes, system)


def with_axes(sheet: Sheet, points: Floats, axes: Sequence[str], system: str | None) -> Sheet:
    kept = [c for c in sheet.columns if not COMMON.has_role(c.name, "x", "y")]
    last = max((column.position for column in kept), default=-1)
    added = [Column(axis, last + 1 + k, known=points[:, k]) for k, axis in enumerate(axes)]
    sheet.columns, sheet.geometry = kept + added, Geometry(system)
    return sheet


def centroids(sheet: Sheet, shapes: Any, in_degrees: bool) -> Floats:
    """The centroids of an array of shapely's objects; NaN for one that is missing or empty."""
    library, shapes = shapely(), np.array(shapes, object)
    if (library.get_type_id(shapes) > library.GeometryType.POINT).any():
        sheet.remarks.append(CENTROID_REMARK)
    west, _, east, _ = library.bounds(shapes).T
    if (astride := in_degrees & (east - west > 180)).any():  # of the antimeridian
        shapes[astride] = library.transform(shapes[astride], _eastward)
    middles = library.centroid(shapes)
    middles[library.is_empty(middles)] = None
    return np.column_stack([library.get_x(middles), library.get_y(middles)])


def holds_wkt(column: Column) -> bool:
    return not column.is_numeric and all(map(_WKT.match, column.sample))


def wkt_points(sheet: Sheet, column: Column, system: str | None) -> tuple[Floats, str | None]:
    """The points of a column of WKT, and the system that PostGIS wrote there or else that given."""
    cells, codes = [], set[str]()
    for cell in column.cells():
        code, _, text = cell.strip().rpartition(";")
        cells.append(None if is_blank(text) else text)
        codes |= {code.upper().replace("SRID=", "EPSG:")} - {"", "EPSG:0"}
    with naming(sheet.name):
        shapes = parsed(shapely().from_wkt, cells)
    for row, (written, shape) in enumerate(zip(cells, shapes, strict=True)):
        if written and shape is None:
            sheet.fail_at(row, column, f"{quoted(written)} is not a shape in WKT")
    if len(codes) > 1:
        sheet.fail_in_header(column, f"its shapes are in several systems, {sorted(codes)}")
    with naming(sheet.name):
        system = system_of(codes.pop()) if codes else system
    return centroids(sheet, shapes, is_geographic(system)), system


def _eastward(points: Floats) -> Floats:
    return np.column_stack([points[:, 0] % 360, points[:, 1]])
