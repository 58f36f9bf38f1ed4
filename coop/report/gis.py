"""Answers for a GIS: a point per open provider and per client, and a line between them."""

import functools
import json
import math
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from coop.inputs.extras import from_gis
from coop.inputs.files import PathLike
from coop.inputs.sources.companions import read_beside
from coop.inputs.sources.databases import pending_edits, private_copy
from coop.inputs.systems import DEGREES, transformed
from coop.protocol.answers.answer import Layout, Network, Record, records
from coop.protocol.data.arrays import Floats
from coop.protocol.data.roster import Roster
from coop.protocol.errors import InputError
from coop.report.outcome import Outcome, keys_of, summaries

Point = list[float]
# Its kind, its figures, and its geometry as GeoJSON has it.
Feature = tuple[str, Record, Record | None]

_OWN_LAYERS = {"sites", "customers", "assignments", "plants", "inbounds", "summary"}
_LINES = ("assignment", "inbound")


def answer_geojson(outcomes: Sequence[Outcome]) -> bytes:
    """The answers as GeoJSON, in degrees wherever the system is known, as the standard demands."""
    features = [
        {"type": "Feature", "geometry": geometry, "properties": {"kind": kind} | record}
        for kind, record, geometry in _features(outcomes, in_degrees=True)
    ]
    collection = {"type": "FeatureCollection", "coop": summaries(outcomes), "features": features}
    return (json.dumps(collection, allow_nan=False) + "\n").encode()


def answer_geopackage(outcomes: Sequence[Outcome]) -> bytes:
    """The answers as a GeoPackage: a layer for each kind of feature, and a summary table."""
    pyogrio, arrow, shapely = geopackage_libraries()
    features = list(_features(outcomes, in_degrees=False))
    layout = next((network.layout for _, network in _networks(outcomes)), None)
    system = layout and ("EPSG:4326" if layout.geographic else layout.projection)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "answer.gpkg")
        for kind in dict.fromkeys(feature[0] for feature in features):
            _, rows, geometries = zip(*(each for each in features if each[0] == kind), strict=True)
            shapes = shapely.from_geojson([each and json.dumps(each) for each in geometries])
            if kind in _LINES:  # A layer has one type, and a line that is cut has parts.
                parts, lines = shapely.get_parts(shapes, return_index=True)
                shapes = shapely.multilinestrings(parts, indices=lines)
            content = arrow.array(shapely.to_wkb(shapes), arrow.binary())
            pyogrio.write_arrow(
                _table(arrow, rows).append_column("geom", content),
                path,
                layer=f"{kind}s",
                geometry_name="geom",
                geometry_type="MultiLineString" if kind in _LINES else "Point",
                crs=system,
            )
        pyogrio.write_arrow(_table(arrow, summaries(outcomes)), path, layer="summary")
        return path.read_bytes()


def geopackage_libraries() -> list[Any]:
    return [from_gis(name, "a GeoPackage") for name in ("pyogrio", "pyarrow", "shapely")]


def refuse_to_replace_layers(path: PathLike) -> None:
    """Refuse to replace any GeoPackage but an earlier answer: one often holds a whole project."""
    beside = functools.partial(read_beside, Path(path))
    if pending_edits(beside):  # SQLite would also apply them to the new file, and so damage it.
        raise InputError(
            "has edits in its -wal file, and would lose them: close it in your GIS, "
            "or write to another name"
        )
    if not (content := beside("")):
        return
    try:
        with private_copy(content, beside) as database:
            layers = set(database.tables)
    except InputError as error:
        raise InputError(f"is not replaced, since its layers cannot be listed: {error}") from None
    if layers and not {"summary"} <= layers <= _OWN_LAYERS:
        raise InputError("holds layers that are no answer of coop's, and would lose them")


def _table(arrow: Any, rows: Sequence[Record]) -> Any:
    columns = {key: arrow.array([row.get(key) for row in rows]) for key in keys_of(rows)}
    return arrow.table(
        {key: c.cast(arrow.string()) if c.type == arrow.null() else c for key, c in columns.items()}
    )


def _networks(outcomes: Sequence[Outcome]) -> Iterator[tuple[Outcome, Network]]:
    for outcome in outcomes:
        yield from (
            (outcome, each) for each in outcome.answer.sections if isinstance(each, Network)
        )


def _features(outcomes: Sequence[Outcome], in_degrees: bool) -> Iterator[Feature]:
    for outcome, (layout, providers, clients, in_use, served, supply) in _networks(outcomes):
        if in_degrees and (system := layout.projection):
            layers = layout.providers, layout.clients, layout.sources
            moved = [
                each if each is None else transformed(each, system, DEGREES) for each in layers
            ]
            layout = Layout(moved[0], moved[1], geographic=True, sources=moved[2])
        here = _located(providers, layout.providers, layout.geographic)
        there = _located(clients, layout.clients, layout.geographic)
        for record in outcome.keyed(records(in_use)):
            yield providers.noun, record, _point(here.get(record[providers.noun]))
        last = None
        for record in outcome.keyed(records(served)):
            start, end = there.get(record[clients.noun]), here.get(record[providers.noun])
            if last != (last := record[clients.noun]):  # A shared one has several rows.
                yield clients.noun, record, _point(start)
            if start and end:
                yield "assignment", record, _line(start, end, layout.geographic)
        if supply:
            noun = supply.sources.noun
            origins = _located(supply.sources, layout.sources, layout.geographic)
            for record in outcome.keyed(list(supply.in_use)):
                yield noun, record, _point(origins.get(record[noun]))
            for record in outcome.keyed(list(supply.flows)):
                start, end = origins.get(record[noun]), here.get(record[providers.noun])
                if start and end:
                    yield "inbound", record, _line(start, end, layout.geographic)


def _located(members: Roster, points: Floats | None, geographic: bool) -> dict[object, Point]:
    if points is None:
        return {}
    if geographic:  # Longitudes may have been given from 0 to 360.
        points = points - np.outer(np.trunc(points[:, 0] / 180.000001), (360, 0))
    pairs = zip(members.labels(), points.tolist(), strict=True)
    return {label: point for label, point in pairs if all(map(math.isfinite, point))}


def _point(coordinates: Point | None) -> Record | None:
    return {"type": "Point", "coordinates": coordinates} if coordinates else None


def _line(start: Point, end: Point, geographic: bool) -> Record:
    """A GeoJSON line, cut where it crosses the antimeridian so as not to go around the world."""
    (x, y), (end_x, end_y) = start, end
    if not geographic or abs(end_x - x) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, x)
    cut = y + (end_y - y) * (edge - x) / (end_x + 2 * edge - x or 1)
    return {"type": "MultiLineString", "coordinates": [[start, [edge, cut]], [[-edge, cut], end]]}
