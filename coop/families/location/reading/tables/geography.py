"""The places' coordinates: to measure distances by, or only to draw the map."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from coop.families.location.distances.tables import Distances, GlobeDistances
from coop.families.location.reading.tables.positions import check_positions
from coop.inputs.systems import DEGREES
from coop.inputs.tables.coordinates import Map, Points, on_one_map, points_of
from coop.inputs.tables.members import Members
from coop.inputs.tables.view import View
from coop.protocol.answers.answer import Layout
from coop.protocol.data.arrays import Floats
from coop.protocol.errors import InputError
from coop.protocol.wording import counted

Lists = Mapping[str, tuple[Members, View | None]]  # with their own tables, by their nouns


class Geography(NamedTuple):
    points: dict[str, Floats]  # by noun, in the members' order; NaN where one is not known
    chart: Map

    def between(self, rows: str, columns: str) -> Distances:
        there, here = self.points[rows], self.points[columns]
        if self.chart.per_km != 1:
            return GlobeDistances(there, here, self.chart.per_km)
        return Distances(there, here, distance=self.chart.distance)

    def layout(self, unit: str) -> Layout:
        geographic, at = self.chart.system == DEGREES, self.points.get
        system = None if geographic else self.chart.system
        return Layout(at("site"), at("customer"), geographic, system, unit, at("plant"))


def geography_of(lists: Lists, needed: Collection[str]) -> Geography | None:
    """The coordinates that the tables have, on one map. Those `needed` must all be there."""
    layers: dict[View, Points] = {}
    for noun, (members, view) in lists.items():
        if view and view not in layers and (points := _points(members, view, noun in needed)):
            layers[view] = points
        elif view is None and noun in needed:
            raise InputError(f"to measure distances, give the {noun}s' coordinates as --{noun}s")
    if not layers:
        return None
    distance = next(iter(layers)).reading["distance"]
    chart = on_one_map(list(layers.values()), distance, measured=bool(needed))
    by_row, found = dict(zip(layers, chart.layers, strict=True)), {}
    for noun, (members, view) in lists.items():
        if view and view in by_row:
            rows = np.unique(members.listing_in(view).members, return_index=True)[1]
            found[noun] = by_row[view][rows]
            if missing := int(np.isnan(found[noun]).any(axis=1).sum()):
                view.sheet.remarks.append(f"no coordinates to draw {counted(missing, noun)} at")
    if "customer" in needed and (sites := lists["site"][1]) and (customers := lists["customer"][1]):
        check_positions(sites, by_row[sites], customers, by_row[customers], chart.system == DEGREES)
    if "plant" in needed and (sites := lists["site"][1]) and (plants := lists["plant"][1]):
        nouns = "plants", "sites"
        check_positions(
            plants, by_row[plants], sites, by_row[sites], chart.system == DEGREES, nouns
        )
    known = any(np.isfinite(each).all(axis=1).any() for each in found.values())
    return Geography(found, chart) if known else None


def _points(members: Members, view: View, needed: bool) -> Points | None:
    """A table's coordinates, for each row. The rows of one member must agree, but for blanks."""
    if (points := points_of(view, view.reading["distance"])) is None:
        if needed:
            view.sheet.fail(
                f"without a table of costs it needs coordinates, as x and y or lon and lat; "
                f"{view.listing()} (see --column)"
            )
        return None
    if members.count < len(view.sheet):
        listing, axes = members.listing_in(view), zip(points.axes, points.values.T, strict=True)
        values = np.column_stack([members.gather(listing, *axis, blank=np.inf) for axis in axes])
        points = points._replace(values=np.where(values < np.inf, values, np.nan)[listing.members])
    for row, axis in np.argwhere(np.isnan(points.values) & needed)[:1].tolist():
        if view.sheet.geometry:
            view.sheet.fail(f"{view.sheet.row_noun} {view.sheet.rows[row]} has no coordinates")
        view.sheet.fail_at(row, points.axes[axis], "the cell is blank")
    return points
