"""From a planner's tables to a question."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from coop.families.location.distances.tables import FullTable, SparseTable, Table, combined
from coop.families.location.model.plants import Plants
from coop.families.location.model.problem import FacilityLocation
from coop.families.location.model.question import WEIGHTED
from coop.families.location.model.rule import Rule
from coop.families.location.reading.tables import attributes, capacities, lanes, throughput
from coop.families.location.reading.tables.geography import Geography, geography_of
from coop.families.location.reading.tables.matrix import read_matrix
from coop.families.location.reading.tables.plants import plants_with, read_inbound
from coop.families.location.reading.tables.rule_columns import RuleColumns
from coop.families.location.reading.tables.sizes import sizes_in
from coop.families.location.rules.catalogue import rules_asked
from coop.families.location.rules.spacing import sites_among_customers
from coop.families.service import plausibility
from coop.families.service.markers import pair_costs
from coop.inputs.files import naming
from coop.inputs.tables.coordinates import is_located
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
    distances: Table | None = None  # if it has them beside the costs


def read_places(main: View, shape: str, sides: Mapping[str, View]) -> Places:
    return _Reader(main, shape, sides).places()


class _Reader:
    """Reads the main table and joins the others. Each step claims its columns before the next."""

    def __init__(self, main: View, shape: str, sides: Mapping[str, View]) -> None:
        self._main, self._reading, self._sides = main, main.reading, sides
        self._lanes = main if shape == "long" else None
        sites, customers = sides.get("sites"), sides.get("customers")
        self._are_listed = sites is not None or (shape == "points" and customers is not None)
        if shape == "points":
            sites, customers = _lists_of_points(main, sites, customers)
        if sites and sites is not customers:
            sites.parted_by = "size"
        if customers and customers is not sites:
            customers.parted_by = "product"
        if shape != "points":
            costs = (_from_pairs if shape == "long" else _from_matrix)(main, sites, customers)
        else:
            assert sites
            assert customers
            costs = _Costs(*_listed(sites, customers), None, "", {}, iter(()))
        self._costs, self._own_sites, self._own_customers = costs, sites, customers
        self._sizes = sizes_in(sites, costs.sites)
        self._sites = self._sizes or costs.sites
        self._margins = {
            role: self._per_size(row) for role, row in costs.margins.items() if role != "weight"
        }
        self._plants = listed(sides["plants"], "plant") if "plants" in sides else None
        self._measures, self._is_weighted = self._has_to_measure(), False

    def places(self) -> Places:
        main, sites, margin = self._main, self._sites, self._margins.get
        arguments: dict[str, Any] = {
            "handling_costs": throughput.per_member(
                sites, "handling-cost", self._lanes, margin("handling-cost")
            ),
            "min_loads": throughput.per_member(sites, "min-load", self._lanes, margin("min-load")),
        }
        columns = RuleColumns(main, sites, self._own_sites, margin("opening-cost"))
        rules = rules_asked(self._reading, columns)
        arguments["forced_open"], arguments["forced_closed"] = attributes.forced(sites)
        arguments["capacities"] = capacities.of_sites(main, sites, margin("capacity"))
        arguments |= self._amounts(arguments)
        if (opening := margin("opening-cost")) is None:
            needed = attributes.counts_opening_costs(self._reading)
            with _forgiving(main, "opening costs", unless=needed):
                opening = attributes.opening_costs(sites, self._own_sites)
        geography = self._geography()
        arguments |= self._tables(geography)
        arguments["plants"] = self._read_plants(geography)
        with naming((self._own_sites or main).sheet.name):
            location = FacilityLocation(
                0 if opening is None else opening,
                **arguments,
                site_names=sites.names,
                customer_names=self._costs.customers.names,
                _sizes=self._sizes.sizes if self._sizes else (),
            )
        self._warn(location, arguments, opening is not None, geography)
        layout, notes = self._layout(geography), self._notes(geography)
        return Places(
            location, opening is not None, layout, notes, rules, columns.has_read_opening_costs
        )

    def _amounts(self, limits: Mapping[str, Any]) -> dict[str, Floats | None]:
        """The weights, and the demands if anything counts them."""
        reading, customers = self._reading, self._costs.customers
        flags = ("capacity", "min_load", "plants", "inbound")
        given = [limits["capacities"], limits["min_loads"], *(reading[name] for name in flags)]
        limited = any(each is not None for each in given)
        demands = customers.numbers("demand", least=0, summed=True) if limited else None
        asks_weights = reading.problem in (None, "cflp", *WEIGHTED) or reading.each("serve")
        self._is_weighted = bool(asks_weights or (limited and demands is None))
        if (weights := self._costs.margins.get("weight")) is None:
            with _forgiving(self._main, "weights", unless=self._is_weighted):
                own = self._own_customers if self._is_weighted else None
                weights = attributes.weights(customers, own)
        return {"weights": weights, "demands": demands}

    def _has_to_measure(self) -> bool:
        """Do the distances from sites to customers come from their coordinates?"""
        if self._costs.table is None:
            return True
        if not self._reading["distance"]:
            return False
        lists = self._own_sites, self._own_customers
        if self._costs.distances is None and all(view and is_located(view) for view in lists):
            return True
        if self._reading["inbound_unit_cost"] is None:
            self._main.sheet.fail(
                "--distance is for coordinates, but this table has its own costs: for distances "
                "beside those, --customers and --sites must both have coordinates"
            )
        return False

    def _geography(self) -> Geography | None:
        lists = {
            "customer": (self._costs.customers, self._own_customers),
            "site": (self._costs.sites, self._own_sites),
        }
        needed = {"customer", "site"} if self._measures else set()
        if self._plants:
            lists["plant"] = self._plants, self._sides["plants"]
            needed |= set() if "inbound" in self._sides else {"site", "plant"}
        with _forgiving(self._main, "coordinates", unless=bool(needed)):
            return geography_of(lists, needed)
        return None

    def _tables(self, geography: Geography | None) -> dict[str, Table | None]:
        costs, distances = self._costs.table, self._costs.distances
        if geography and self._measures:
            distances = geography.between("customer", "site")
        if costs is None:
            costs, distances = distances, None
        elif self._reading["maximise"]:
            costs = combined(lambda rows: np.where(rows < np.inf, 0.0 - rows, np.inf), costs)
        tables = {"service_costs": costs, "distances": distances}
        return {
            name: table and (self._sizes.columns_of(table) if self._sizes else table)
            for name, table in tables.items()
        }

    def _read_plants(self, geography: Geography | None) -> Plants | None:
        if inbound := self._sides.get("inbound"):
            self._plants, costs = read_inbound(inbound, self._main, self._costs.sites, self._plants)
        elif self._plants and geography:
            lengths = geography.between("site", "plant").rows(np.arange(self._costs.sites.count))
            costs = lengths * self._reading["inbound_unit_cost"]
        else:
            return None
        return plants_with(self._per_size(costs), self._plants, self._sides.get("plants"), inbound)

    def _layout(self, geography: Geography | None) -> Layout | None:
        if geography:
            layout = geography.layout(geography.chart.unit if self._measures else "")
        elif (routes := self._main.sheet.routes) and any(each is not None for each in routes):
            there, here = reversed(routes) if self._reading["rows"] == "sites" else routes
            layout = Layout(here, there, geographic=True)
        else:
            return None
        sites = layout.providers
        return layout if sites is None else layout._replace(providers=self._per_size(sites))

    def _per_size(self, per_site: Floats) -> Floats:
        return per_site[self._sizes.owners] if self._sizes else per_site

    def _warn(
        self,
        location: FacilityLocation,
        read: Mapping[str, Any],
        priced: bool,
        geography: Geography | None,
    ) -> None:
        main, costs = self._main, self._costs
        sites, customers = self._own_sites, self._own_customers
        if read["capacities"] is not None:
            without_demands = read["weights"] is None and read["demands"] is None
            capacities.warn_of_demands(main, costs.sites, costs.customers, without_demands)
        elif sites and self._reading["capacity"] is None:
            sites.sheet.warn(*capacities.doubts_about_sites(sites))
        has_points = bool(geography and {"site", "customer"} <= geography.points.keys())
        main.sheet.warn(
            *plausibility.doubts_about_members(costs.sites, costs.customers, self._are_listed),
            *plausibility.doubts_about_weights(costs.customers, location.weights),
            *costs.doubts,
            *lanes.doubts_about_measure(main, read["distances"] is not None, has_points),
        )
        is_spaced_apart = self._reading.each("spacing") and not self._measures
        if geography and is_spaced_apart and sites_among_customers(location) is None:
            unit = "km" if geography.layout("").geographic else "the units of the coordinates"
            main.sheet.warn(
                f"--spacing is the straight line on the map, in {unit}, not this table's measure"
            )
        unpriced = not priced and attributes.counts_opening_costs(self._reading)
        for view in (listing.view for listing in costs.sites.listings):
            view.sheet.warn(*plausibility.doubts_about_sites(view, unpriced))
        for view in dict.fromkeys(filter(None, [main, sites])):
            view.sheet.warn(*throughput.doubts_about(view, lists_sites=view is sites))
        if customers and self._is_weighted and read["weights"] is None:
            customers.sheet.warn(*plausibility.doubts_about_customers(customers))

    def _notes(self, geography: Geography | None) -> list[str]:
        costs, shapes = self._costs, {self._main: self._costs.note}
        lists = (self._own_customers, costs.customers), (self._own_sites, costs.sites)
        for view, members in lists:
            if view:
                said = shapes.get(view), counted(members.count, members.noun)
                shapes[view] = " and ".join(filter(None, said))
        for view in shapes:
            capacities.warn_of_unused(view, costs.sites)
        if self._plants:
            own = {"plants": counted(self._plants.count, "plant"), "inbound": "the inbound costs"}
            shapes |= {self._sides[name]: own[name] for name in own if name in self._sides}
        notes = [view.note(shape) for view, shape in shapes.items()]
        measured = self._measures or self._reading["inbound_unit_cost"] is not None
        return [*notes, f"distances: {geography.chart.note}"] if geography and measured else notes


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
    apart = lanes.claim_cost_and_distance(view)
    pairs = read_pairs(
        view, Side("site", sites, "opening-cost"), Side("customer", customers, "weight")
    )
    throughput.claim_in_lanes(pairs.providers.listing_in(view))
    costs, distances = pair_costs(view, claim_measure(view, "cost")), None
    if apart:
        lengths = pair_costs(view, column := view.roles["distance"])
        view.refuse(column, lengths < 0, "is below 0, which no distance can be")
        distances = _table(pairs, lengths)
    doubts = itertools.chain(
        plausibility.doubts_about_pairs(view, pairs), plausibility.doubts_about_costs(view, costs)
    )
    table = _table(pairs, costs)
    return _Costs(pairs.providers, pairs.clients, table, pairs.note, {}, doubts, distances)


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
