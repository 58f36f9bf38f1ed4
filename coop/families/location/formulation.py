"""A question as a linear model, in the textbook's strong form: for HiGHS, and for export.

Every variable is 0-1, except the shares of split demand and of lanes, and p-center's longest
distance.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from coop.families.location.model.flows import capacities_of
from coop.families.location.model.pairs import Pairs, pairs_within
from coop.families.location.model.plants import Plants, lane_costs, limits_of, roster_of
from coop.families.location.model.problem import customers_of, sites_of
from coop.families.location.model.question import (
    COVERING,
    WEIGHTED,
    Question,
    applied_rules,
    count_limits,
    has_flows,
    has_rules,
    may_go_unserved,
    opening_costs,
    plants_of,
    sign_of,
)
from coop.families.location.model.rule import ShareColumns
from coop.families.location.model.standard import pricing_of
from coop.families.service.sizes import distinguished
from coop.protocol.data.arrays import Array, Bools, Floats, Ints
from coop.protocol.data.linear_model import Indexed, LinearModel, ModelBuilder, Terms
from coop.protocol.data.roster import Label

_NONE = np.zeros(0, np.int64)


class Lanes(NamedTuple):
    """The columns of the lanes from plants to sites. Each is a share of the most that can go."""

    sites: Ints
    plants: Ints
    columns: Ints
    most: Floats
    running: Ints  # the plants' own columns


class Formulation:
    """A question's columns and rows, and which columns stand for what.

    With `ranked`, p-center has each distance's rank in its place, which no tolerance blurs.
    If `costless`, any plan will do, and the model has only what decides whether there is one.
    """

    def __init__(self, question: Question, ranked: bool = False, costless: bool = False) -> None:
        self.question, self.places, self._costless = question, question.places, costless
        self.pairs: Pairs = pairs_within(self.places, question.radius)
        self.serve, self.unserved = _NONE, _NONE  # per pair and per customer, if it has them
        self.lanes: Lanes | None = None
        self._model, self._sites = ModelBuilder(), distinguished(sites_of(self.places))
        self._radii: Floats | None = None  # If given, the objective is a position among these.
        self._whole = not has_flows(question) or self.places.single_source
        self.opened = self._add_sites()
        shares = None
        if has_flows(question) or not (costless or question.kind in COVERING):
            self._add_service()
            self._add_loads()
            shares = ShareColumns(self.pairs.customers, self.pairs.sites, self.serve)
        else:
            self._add_covering()
        if plants := plants_of(question):
            self.lanes = self._add_plants(plants)
        if question.kind == "p-center" and not costless:
            self._add_longest(ranked)
        for rule in applied_rules(question):
            rule.formulate(self._model, self.opened, shares)

    def for_export(self) -> LinearModel:
        model, sign = self._model.model(), sign_of(self.question)
        return model._replace(costs=sign * model.costs + 0.0, maximise=sign < 0)

    def for_solving(self) -> LinearModel:
        """The model without names, to be minimised."""
        model = self._model.model(named=False)
        if not has_flows(self.question):  # Whole sites make whole shares.
            model.integer[self.serve] = False
        if self._radii is not None:  # The rank of the longest distance is whole.
            model.integer[model.costs != 0] = True
        return model._replace(costs=np.zeros_like(model.costs)) if self._costless else model

    def value_of(self, objective: float) -> float:
        """The model's value for a plan with this objective."""
        if self._costless:
            return 0.0
        return objective if self._radii is None else float(np.searchsorted(self._radii, objective))

    def bound_of(self, value: float) -> float:
        """The bound on the objective that follows from one on the model's value."""
        if self._radii is None or math.isinf(value):
            return value
        return float(self._radii[np.clip(math.ceil(value), 0, len(self._radii) - 1)])

    def sites_in(self, values: Floats) -> Bools:
        return values[self.opened] > 0.5

    def serving_in(self, values: Floats) -> Ints:
        """Each customer's one site. One more than the last stands for none."""
        serving, used = np.full(self.places.n_customers, len(self.opened)), values[self.serve] > 0.5
        serving[self.pairs.customers[used]] = self.pairs.sites[used]
        return serving

    def values_of(self, solution: Array) -> tuple[Ints, Floats]:
        """The columns that a solution of the standard form decides, and their values."""
        columns, values = self.opened, solution[: len(self.opened)].astype(np.float64)
        if not (has_flows(self.question) and self.places.single_source):
            return columns, values
        rows = solution[len(columns) + may_go_unserved(self.question) :].reshape(-1, 3)
        flows = rows[rows[:, 0] >= 0].astype(np.int64)
        serving = flows[np.argsort(flows[:, 0]), 1]
        used = serving[self.pairs.customers] == self.pairs.sites
        return np.append(columns, self.serve), np.append(values, used)

    def _add_sites(self) -> Ints:
        places, model, (least, most) = self.places, self._model, count_limits(self.question)
        names, costs = Indexed("open", self._sites.labels()), opening_costs(self.question)
        opened = model.columns(names, costs, places.forced_open, ~places.forced_closed)
        if least == most:
            model.rows(["count"], (0, opened, 1), lower=least, upper=most)
        else:
            model.rows(["min_open"], (0, opened, 1), lower=least)
            model.rows(["max_open"], (0, opened, 1), upper=most)
        return opened

    def _add_covering(self) -> None:
        labels, model = customers_of(self.places).labels(), self._model
        names = Indexed("cover", labels)
        reach = self.pairs.customers, self.opened[self.pairs.sites], 1
        if not may_go_unserved(self.question):
            model.rows(names, reach, lower=1)
        elif self.question.kind == "max-cover" and not self._costless:
            covered = model.columns(Indexed("covered", labels), -self.places.weights)
            model.rows(names, reach, (np.arange(len(labels)), covered, -1), lower=0)

    def _add_service(self) -> None:
        pairs, model, (table, tariff) = self.pairs, self._model, pricing_of(self.question)
        labels, each = customers_of(self.places).labels(), np.arange(len(pairs.sites))
        weights = self.places.weights * (self.question.kind in WEIGHTED)
        costs = weights[pairs.customers] * tariff.of(table.at(pairs.customers, pairs.sites))
        self.serve = model.columns(self._per_pair("serve"), costs, integer=self._whole)
        terms: list[Terms] = [(pairs.customers, self.serve, 1)]
        if tariff.fallback is not None:
            names, costs = Indexed("unserved", labels), weights * tariff.fallback
            self.unserved = model.columns(names, costs, integer=self._whole)
            terms.append((np.arange(len(labels)), self.unserved, 1))
        model.rows(Indexed("demand", labels), *terms, lower=1, upper=1)
        links = (each, self.serve, 1), (each, self.opened[pairs.sites], -1)
        model.rows(self._per_pair("only_if_open"), *links, upper=0)

    def _add_loads(self) -> None:
        places = self.places
        if places.capacities is not None:
            # A huge number that stands for no limit makes CBC say "infeasible".
            # Twice the demand spares rounding.
            rooms = np.minimum(places.capacities, 2 * places.demands.sum())
            self._limit_loads("capacity", places.capacities < np.inf, rooms, upper=0)
            self._add_total("total_capacity", self.opened, places.capacities)
        if (least := places.min_loads) is not None:
            self._limit_loads("min_load", least > 0, least, lower=0)

    def _limit_loads(self, word: str, limited: Bools, limits: Floats, **side: float) -> None:
        """Add a row for each `limited` site, of its load less its limit if it is open."""
        names = Indexed(word, self._sites.labels(np.flatnonzero(limited)))
        own = np.arange(len(names)), self.opened[limited], -limits[limited]
        self._model.rows(names, self._loads(limited, self.places.demands), own, **side)

    def _loads(self, sites: Bools, demands: Floats) -> Terms:
        """The terms of these sites' loads, a row for each."""
        pairs, rows = self.pairs, sites.cumsum() - 1
        own = sites[pairs.sites]
        return rows[pairs.sites[own]], self.serve[own], demands[pairs.customers[own]]

    def _add_total(self, name: str, columns: Ints, capacities: Floats) -> None:
        """Add the row that what opens must hold all the demand. It is implied, but gives cuts."""
        demand = self.places.demands.sum()
        if has_rules(self.question) and not may_go_unserved(self.question):
            self._model.rows([name], (0, columns, np.minimum(capacities, demand)), lower=demand)

    def _add_plants(self, plants: Plants) -> Lanes:
        model, roster, costs = self._model, roster_of(plants), lane_costs(plants)
        (sites, sources), demands = np.nonzero(costs < np.inf), self.places.demands
        supplied = np.arange(self.places.n_sites) < len(costs)
        rooms = np.minimum(limits_of(plants), demands.sum())
        most = np.minimum(rooms[sources], capacities_of(self.places)[sites])
        each = np.arange(len(sites))
        site_labels, labels = self._sites.labels(np.arange(len(costs))), roster.labels()
        ends = roster.labels(sources), self._sites.labels(sites)
        running = model.columns(
            Indexed("run", labels), plants.opening_costs, lower=plants.opening_costs == 0
        )
        ship = model.columns(Indexed("ship", *ends), most * costs[sites, sources], integer=False)
        balance = self._loads(supplied, -demands), (sites, ship, most)
        model.rows(Indexed("supply", site_labels), *balance, lower=0, upper=0)
        outputs = (sources, ship, most), (np.arange(roster.count), running, -rooms)
        model.rows(Indexed("output", labels), *outputs, upper=0)
        links = (each, ship, 1), (each, running[sources], -1)
        model.rows(Indexed("only_if_run", *ends), *links, upper=0)
        # The balance would not notice a tiny demand beside a huge one.
        needs = self._loads(supplied, np.sign(demands))
        sources_open = sites, running[sources], -len(demands) * (most > 0)
        model.rows(Indexed("only_if_supplied", site_labels), needs, sources_open, upper=0)
        self._add_total("total_output", running, rooms)
        return Lanes(sites, sources, ship, most, running)

    def _add_longest(self, ranked: bool) -> None:
        model, distances, each = self._model, self.pairs.distances, np.arange(len(self.serve))
        if ranked:
            self._radii, ranks = np.unique(distances, return_inverse=True)
            distances = ranks.astype(np.float64)
        floor, labels = distances.min(initial=0), customers_of(self.places).labels()
        longest = model.columns(["longest"], 1, floor, np.inf, integer=False)
        if self._whole:
            trips = self.pairs.customers, self.serve, distances
            model.rows(
                Indexed("within", labels), trips, (np.arange(len(labels)), longest, -1), upper=0
            )
            return
        used = model.columns(self._per_pair("use"))  # Any share counts with its whole distance.
        model.rows(self._per_pair("only_if_used"), (each, self.serve, 1), (each, used, -1), upper=0)
        trips = each, used, distances - floor
        model.rows(self._per_pair("within"), trips, (each, longest, -1), upper=-floor)

    def _per_pair(self, word: str) -> Indexed:
        return Indexed(word, *self._pair_labels)

    @cached_property
    def _pair_labels(self) -> tuple[list[Label], list[Label]]:
        customers = customers_of(self.places).labels(self.pairs.customers)
        return customers, self._sites.labels(self.pairs.sites)
