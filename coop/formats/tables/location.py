"""From a planner's tables to a question."""

from typing import NamedTuple

import numpy as np

from coop.formats.tables import attributes
from coop.formats.tables.matrix import read_matrix
from coop.formats.tables.members import Members, listed
from coop.formats.tables.pairs import Side, claim_measure, read_pairs
from coop.formats.tables.view import View
from coop.location.problem import FacilityLocation
from coop.location.tables import Distances, FullTable, SparseTable, Table
from coop.planning.question import WEIGHTED
from coop.protocol.arrays import Floats
from coop.protocol.errors import InputError
from coop.protocol.statement import Layout
from coop.protocol.wording import counted

# A long table with at least this share of all pairs is kept as a full one.
_FULL_SHARE = 0.25


class Places(NamedTuple):
    location: FacilityLocation
    has_opening_costs: bool
    layout: Layout | None
    notes: list[str]


class _Costs(NamedTuple):
    """What the main table gives."""

    sites: Members
    customers: Members
    table: Table | None  # None where coordinates must give it
    note: str
    margins: dict[str, Floats]


def read_places(main: View, shape: str, sites: View | None, customers: View | None) -> Places:
    reading = main.reading
    if shape == "points":
        sites, customers = _lists_of_points(main, sites, customers)
        costs = _Costs(*_listed(sites, customers), None, "", {})
    elif reading.distance:
        main.sheet.fail("--distance is for coordinates, but this table has its own costs")
    else:
        costs = (_from_pairs if shape == "long" else _from_matrix)(main, sites, customers)

    weighted = (reading.problem or "uflp") in WEIGHTED
    weights = costs.margins.get("weight")
    if weights is None:
        weights = attributes.weights(costs.customers, customers if weighted else None)
    opening = costs.margins.get("opening-cost")
    if opening is None:
        opening = attributes.opening_costs(costs.sites, sites)
    forced_open, forced_closed = attributes.forced(costs.sites)
    layout = _layout(costs, sites, customers)
    table, measure = costs.table, ""
    if table is None:
        table, measure = _distances(layout, sites or main, customers or main)

    location = FacilityLocation(
        0 if opening is None else opening,
        table,
        weights=weights,
        forced_open=forced_open,
        forced_closed=forced_closed,
        site_names=costs.sites.names,
        customer_names=costs.customers.names,
    )
    notes = _notes(costs, main, sites, customers) + [measure] * bool(measure)
    for mask, state in ((forced_open, "open"), (forced_closed, "closed")):
        if mask.any():
            notes.append(f"must be {state}: {location._sites.listing(np.flatnonzero(mask))}")
    return Places(location, opening is not None, layout, notes)


def _lists_of_points(main: View, sites: View | None, customers: View | None) -> tuple[View, View]:
    """The main table is whichever list no flag has given, or both."""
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
    costs = view.costs(claim_measure(view, "cost"))
    shape = pairs.clients.count, pairs.providers.count
    table: Table
    if len(costs) >= _FULL_SHARE * shape[0] * shape[1]:
        full = np.full(shape, np.inf)
        full[pairs.client, pairs.provider] = costs
        table = FullTable(full)
    else:
        table = SparseTable(shape, pairs.client, pairs.provider, costs)
    return _Costs(pairs.providers, pairs.clients, table, pairs.note, {})


def _from_matrix(view: View, sites: View | None, customers: View | None) -> _Costs:
    matrix = read_matrix(view, sites, customers)
    return _Costs(
        matrix.sites, matrix.customers, FullTable(matrix.costs), matrix.note, matrix.margins
    )


def _layout(costs: _Costs, sites: View | None, customers: View | None) -> Layout | None:
    here = attributes.points(costs.sites, sites)
    there = attributes.points(costs.customers, customers)
    mixed = here and there and here.geographic != there.geographic
    if mixed and sites and customers and not sites.reading.distance:
        raise InputError(
            f"of {sites.sheet.name} and {customers.sheet.name}, one has longitudes and "
            "latitudes, the other x and y; if they are alike, say which with --distance"
        )
    if not (either := here or there):
        return None
    return Layout(here.values if here else None, there.values if there else None, either.geographic)


def _distances(layout: Layout | None, sites: View, customers: View) -> tuple[Table, str]:
    if layout is None or layout.providers is None or layout.clients is None:
        lacking = sites if layout is None or layout.providers is None else customers
        lacking.sheet.fail(
            f"without a table of costs it needs coordinates, as x and y or lon and lat; "
            f"{lacking.listing()} (see --column)"
        )
    distance = sites.reading.distance or ("haversine" if layout.geographic else "euclidean")
    note = "distances: " + (
        "haversine, in km" if distance == "haversine" else f"planar, {distance}"
    )
    return Distances(layout.clients, layout.providers, distance=distance), note


def _notes(costs: _Costs, main: View, sites: View | None, customers: View | None) -> list[str]:
    shapes = {main: costs.note}
    for view, members in ((customers, costs.customers), (sites, costs.sites)):
        if view:
            shapes[view] = " and ".join(
                filter(None, [shapes.get(view), counted(members.count, members.noun)])
            )
    for view in shapes:
        attributes.warn_of_capacities(view)
    return [view.note(shape) for view, shape in shapes.items()]
