"""From a planner's tables to a question."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coop.families.location.distances.tables import (
    Distances,
    FullTable,
    GlobeDistances,
    SparseTable,
    Table,
)
from coop.families.location.model.problem import FacilityLocation, sites_of
from coop.families.location.model.question import WEIGHTED
from coop.families.location.model.rule import Rule
from coop.families.location.reading.tables import attributes, capacities
from coop.families.location.reading.tables.matrix import read_matrix
from coop.families.location.reading.tables.positions import check_positions
from coop.families.location.reading.tables.rule_columns import RuleColumns
from coop.families.location.rules.catalogue import rules_asked
from coop.families.service import plausibility
from coop.families.service.markers import pair_costs
from coop.inputs.systems import DEGREES
from coop.inputs.tables.coordinates import Map, Points, on_one_map, points_of
from coop.inputs.tables.members import Members, listed
from coop.inputs.tables.pairs import Pairs, Side, claim_measure, read_pairs
from coop.inputs.tables.view import View
from coop.protocol.answers.answer import Layout
from coop.protocol.answers.doubts import Notice
from coop.protocol.data.arrays import Floats
from coop.protocol.errors import InputError
from coop.protocol.wording import counted

# A long table with at least this share of all pairs is kept as a full one.
_FULL_SHARE = 0.25


class Places(NamedTuple):
    """The sites and customers of a planner's tables, with all else that was read from them."""

    location: FacilityLocation
    has_opening_costs: bool
    layout: Layout | None
    notes: list[str]
    rules: list[Rule]
    rules_count_opening_costs: bool = False


class _Costs(NamedTuple):
    """What the main table gives."""

    sites: Members
    customers: Members
    table: Table | None  # None where coordinates must give it
    note: str
    margins: dict[str, Floats]
    doubts: Iterator[str]  # worked out when they are asked for, once all columns have their roles


def read_places(main: View, shape: str, sites: View | None, customers: View | None) -> Places:
    reading, listed_sites = main.reading, sites is not None or customers is not None
    if shape == "points":
        sites, customers = _lists_of_points(main, sites, customers)
        costs = _Costs(*_listed(sites, customers), None, "", {}, iter(()))
    elif reading["distance"]:
        main.sheet.fail("--distance is for coordinates, but this table has its own costs")
    else:
        listed_sites = sites is not None
        costs = (_from_pairs if shape == "long" else _from_matrix)(main, sites, customers)

    columns = RuleColumns(main, costs.sites, sites, costs.margins.get("opening-cost"))
    rules = rules_asked(reading, columns.numbers)
    forced_open, forced_closed = attributes.forced(costs.sites)
    weights, opening = costs.margins.get("weight"), costs.margins.get("opening-cost")
    limits = capacities.of_sites(main, costs.sites, costs.margins.get("capacity"))
    limited = limits is not None or reading["capacity"] is not None
    demands = costs.customers.numbers("demand", least=0) if limited else None
    weighted = reading.problem in (None, "cflp", *WEIGHTED) or (limited and demands is None)
    if weights is None:
        with _forgiving(main, "weights", unless=weighted):
            weights = attributes.weights(costs.customers, customers if weighted else None)
    if opening is None:
        with _forgiving(main, "opening costs", unless=attributes.counts_opening_costs(reading)):
            opening = attributes.opening_costs(costs.sites, sites)
    table, layout, measure = costs.table, None, []
    if table is None:
        assert sites
        assert customers
        table, layout, note = _distances(costs, sites, customers)
        measure = [f"distances: {note}"]
    else:
        with _forgiving(main, "coordinates", unless=False):
            layout = _drawing(costs, main, sites, customers)

    location = FacilityLocation(
        0 if opening is None else opening,
        table,
        weights=weights,
        forced_open=forced_open,
        forced_closed=forced_closed,
        site_names=costs.sites.names,
        customer_names=costs.customers.names,
        capacities=limits,
        demands=demands,
    )
    if limits is not None:
        without_demands = weights is None and demands is None
        capacities.warn_of_demands(main, costs.sites, costs.customers, without_demands)
    if sites and not limited:
        sites.sheet.warn(*capacities.doubts_about_sites(sites))
    main.sheet.warn(
        *plausibility.doubts_about_members(costs.sites, costs.customers, listed_sites),
        *plausibility.doubts_about_weights(costs.customers, location.weights),
        *costs.doubts,
    )
    unpriced = opening is None and attributes.counts_opening_costs(reading)
    for view in (listing.view for listing in costs.sites.listings):
        view.sheet.warn(*plausibility.doubts_about_sites(view, unpriced))
    if customers and weighted and weights is None:
        customers.sheet.warn(*plausibility.doubts_about_customers(customers))
    notes = _notes(costs, main, sites, customers) + measure
    for mask, state in ((forced_open, "open"), (forced_closed, "closed")):
        if mask.any():
            notes.append(f"must be {state}: {sites_of(location).listing(np.flatnonzero(mask))}")
    return Places(
        location, opening is not None, layout, notes, rules, columns.has_read_opening_costs
    )


@contextlib.contextmanager
def _forgiving(main: View, what: str, unless: bool) -> Iterator[None]:
    """Turn an InputError in the block into a notice, `unless` the answer needs those columns."""
    try:
        yield
    except InputError as error:
        if unless:
            raise
        notice = Notice(f"{error}; the answer needs no {what}, so they are left out")
        main.sheet.warnings.append(notice)


def _lists_of_points(main: View, sites: View | None, customers: View | None) -> tuple[View, View]:
    """The tables of sites and of customers. The main one stands for any that no flag gives."""
    if sites and customers and main not in (sites, customers):
        main.sheet.fail("it holds no costs, and --sites and --customers give both lists already")
    return sites or main, customers or main


def _listed(sites: View, customers: View) -> tuple[Members, Members]:
    clients = listed(customers, "customer")
    if sites is customers and not sites.flagged("site"):
        return Members("site", clients.count, clients.names, list(clients.listings)), clients
    return listed(sites, "site"), clients


def _from_pairs(view: View, sites: View | None, customers: View | None) -> _Costs:
    view.claim("cost")
    pairs = read_pairs(
        view, Side("site", sites, "opening-cost"), Side("customer", customers, "weight")
    )
    costs = pair_costs(view, claim_measure(view, "cost"))
    doubts = itertools.chain(
        plausibility.doubts_about_pairs(view, pairs), plausibility.doubts_about_costs(view, costs)
    )
    return _Costs(pairs.providers, pairs.clients, _table(pairs, costs), pairs.note, {}, doubts)


def _table(pairs: Pairs, costs: Floats) -> Table:
    shape = pairs.clients.count, pairs.providers.count
    if len(costs) < _FULL_SHARE * shape[0] * shape[1]:
        return SparseTable(shape, pairs.client, pairs.provider, costs)
    full = np.full(shape, np.inf)
    full[pairs.client, pairs.provider] = costs
    return FullTable(full)


def _from_matrix(view: View, sites: View | None, customers: View | None) -> _Costs:
    matrix = read_matrix(view, sites, customers)
    doubts = itertools.chain(
        plausibility.doubts_about_matrix(view, *matrix.as_written),
        plausibility.doubts_about_costs(view, matrix.costs),
    )
    table = FullTable(matrix.costs)
    return _Costs(matrix.sites, matrix.customers, table, matrix.note, matrix.margins, doubts)


def _distances(costs: _Costs, sites: View, customers: View) -> tuple[Table, Layout, str]:
    layers = [_complete_points(view) for view in dict.fromkeys([customers, sites])]
    chart = on_one_map(layers, sites.reading["distance"], measured=True)
    there, here = chart.layers[0], chart.layers[-1]
    check_positions(sites, here, customers, there, chart.system == DEGREES)
    table = Distances(there, here, distance=chart.distance)
    if chart.per_km != 1:
        table = GlobeDistances(there, here, chart.per_km)
    return table, _layout(here, there, chart)._replace(unit=chart.unit), chart.note


def _complete_points(view: View) -> Points:
    if (points := points_of(view, view.reading["distance"])) is None:
        view.sheet.fail(
            f"without a table of costs it needs coordinates, as x and y or lon and lat; "
            f"{view.listing()} (see --column)"
        )
    for row, axis in np.argwhere(np.isnan(points.values))[:1].tolist():
        if view.sheet.geometry:
            view.sheet.fail(f"{view.sheet.row_noun} {view.sheet.rows[row]} has no coordinates")
        view.sheet.fail_at(row, points.axes[axis], "the cell is blank")
    return points


def _drawing(
    costs: _Costs, main: View, sites: View | None, customers: View | None
) -> Layout | None:
    """The layout from coordinates that only draw the map. Some may be missing."""
    sides = [(costs.customers, customers), (costs.sites, sites)]
    layers = {
        k: points
        for k, (_, view) in enumerate(sides)
        if (points := view and points_of(view, view.reading["distance"]))
    }
    if not layers:
        if (routes := main.sheet.routes) and any(each is not None for each in routes):
            there, here = reversed(routes) if main.reading["rows"] == "sites" else routes
            return Layout(here, there, geographic=True)
        return None
    chart, drawn = on_one_map(list(layers.values()), None, measured=False), {}
    for (k, points), values in zip(layers.items(), chart.layers, strict=True):
        drawn[k] = sides[k][0].in_order(points.view, values)
        if missing := int(np.isnan(values).any(axis=1).sum()):
            whom = counted(missing, sides[k][0].noun)
            points.view.sheet.remarks.append(f"no coordinates to draw {whom} at")
    known = any(np.isfinite(each).all(axis=1).any() for each in drawn.values())
    return _layout(drawn.get(1), drawn.get(0), chart) if known else None


def _layout(sites: Floats | None, customers: Floats | None, chart: Map) -> Layout:
    geographic = chart.system == DEGREES
    return Layout(sites, customers, geographic, None if geographic else chart.system)


def _notes(costs: _Costs, main: View, sites: View | None, customers: View | None) -> list[str]:
    shapes = {main: costs.note}
    for view, members in ((customers, costs.customers), (sites, costs.sites)):
        if view:
            shapes[view] = " and ".join(
                filter(None, [shapes.get(view), counted(members.count, members.noun)])
            )
    for view in shapes:
        capacities.warn_of_unused(view, costs.sites)
    return [view.note(shape) for view, shape in shapes.items()]
