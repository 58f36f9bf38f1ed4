"""The geometry of the report's map."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from coop.protocol.answers.answer import Network, Supply, records
from coop.protocol.data.arrays import Floats, Ints
from coop.protocol.wording import rounded
from coop.report.charts import round_step

WIDTH, _TALLEST, _MARGIN = 940, 560, 36
_KM_PER_DEGREE = 111.195
_MOST_LABELS = 30  # More names than this would hide the map.
_COLOURS = 8
_SHORTEST = 160  # pixels, so that places along a line still get a picture
_THINNEST, _WIDENING = 0.5, 3.5  # pixels: a flow's line grows with the root of its amount
_SCALE_PARTS = 12  # The scale bar is the round length next above this part of the width.


@dataclass
class SiteMap:
    height: int
    sites: list[dict[str, Any]]  # the open ones
    candidates: list[list[float]]
    customers: list[dict[str, Any]]
    plants: list[dict[str, Any]]  # those in use, each with its lanes
    labelled: bool
    thinned: bool
    scale: tuple[float, str]  # a bar's length and its label


def site_map(network: Network, most_points: int) -> SiteMap:
    layout, providers, clients, in_use, everyone, supply = network
    empty = np.empty((0, 2))
    layers = [empty if p is None else p for p in (layout.providers, layout.clients, layout.sources)]
    sites, customers, _ = layers
    pixels, height, per_unit = _projected(np.concatenate(layers), layout.geographic)
    placed = [None if math.isnan(x + y) else [x, y] for x, y in pixels.tolist()]
    at_sites, at_customers = placed[: len(sites)], placed[len(sites) :]
    at_plants = at_customers[len(customers) :]

    labels = in_use[providers.noun]
    positions = providers.positions("open", labels)
    marks = {
        label: {
            "at": at_sites[position] if at_sites else None,
            "colour": number % _COLOURS,
            "name": label,
        }
        for number, (label, position) in enumerate(zip(labels, positions, strict=True))
    }
    shown = {
        clients.label(k): at_customers[k] for k in _spread(len(customers), most_points).tolist()
    }
    largest = max(everyone.get("amount", [0])) or 1
    rows = (row for row in records(everyone) if shown.get(row[clients.noun]))
    served = [
        {
            "at": shown[row[clients.noun]],
            "name": row[clients.noun],
            "site": marks.get(row[providers.noun]),
            "share": row.get("share", 1),
            "width": _width(row["amount"] / largest) if "amount" in row else None,
        }
        for row in rows
    ][::-1]  # A customer's largest share is drawn last, and gives it its colour.
    closed = np.setdiff1d(_spread(len(sites), most_points), positions).tolist()
    length = round_step(WIDTH / _SCALE_PARTS / per_unit)
    unit = "km" if layout.geographic else layout.unit
    return SiteMap(
        height=height,
        sites=[mark for mark in marks.values() if mark["at"]],
        candidates=[at for site in closed if (at := at_sites[site])],
        customers=served,
        plants=list(_plants(supply, at_plants, marks, providers.noun))
        if supply and at_plants
        else [],
        labelled=len(marks) <= _MOST_LABELS,
        thinned=max(len(sites), len(customers)) > most_points,
        scale=(round(length * per_unit, 1), f"{rounded(length)} {unit}".rstrip()),
    )


def _plants(
    supply: Supply, places: list[Any], sites: dict[Any, dict[str, Any]], noun: str
) -> Iterator[dict[str, Any]]:
    own, at = supply.sources.noun, dict(zip(supply.sources.labels(), places, strict=True))
    largest = max((row["amount"] for row in supply.flows), default=0) or 1
    for name in (row[own] for row in supply.in_use if at[row[own]]):
        flows = (row for row in supply.flows if row[own] == name and sites[row[noun]]["at"])
        lanes = [
            {"to": sites[row[noun]]["at"], "width": _width(row["amount"] / largest)}
            for row in flows
        ]
        yield {"at": at[name], "name": name, "lanes": lanes}


def _width(share: float) -> float:
    return round(_THINNEST + _WIDENING * math.sqrt(share), 1)


def _spread(count: int, most: int) -> Ints:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def _extent(values: Floats) -> Any:
    return np.nanmax(values, axis=0) - np.nanmin(values, axis=0)


def _projected(points: Floats, geographic: bool) -> tuple[Floats, int, float]:
    """The points in pixels, north up; the picture's height; and the pixels per unit or km."""
    if geographic:
        lon, lat = points.T
        # A region that straddles the date line is narrower when longitudes run from 0 to 360.
        lon = min(lon, lon % 360, key=_extent)
        points = (
            np.column_stack([lon * math.cos(math.radians(np.nanmean(lat))), lat]) * _KM_PER_DEGREE
        )
    low, extent = np.nanmin(points, axis=0), _extent(points)
    room = np.array([WIDTH, _TALLEST]) - 2 * _MARGIN
    per_unit = 1 / max(float((extent / room).max()), 1e-100) if extent.any() else 1.0
    height = max(round(extent[1] * per_unit) + 2 * _MARGIN, _SHORTEST)
    centred = (points - low - extent / 2) * (per_unit, -per_unit)
    return (centred + np.array([WIDTH, height]) / 2).round(1), height, per_unit
