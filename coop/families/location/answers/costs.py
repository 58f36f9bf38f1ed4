"""A plan's cost by kind, by site and by plant."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from coop.families.location.model.flows import Flows, shipped
from coop.families.location.model.plants import lane_costs, limits_of, roster_of
from coop.families.location.model.problem import sites_of, sizes_of
from coop.families.location.model.question import (
    PRICED,
    Question,
    has_distances,
    maximises_profit,
    opening_costs,
    plants_of,
)
from coop.families.service.statement import Service
from coop.families.service.units import tidy
from coop.protocol.answers.answer import Columns, records, where
from coop.protocol.data.arrays import Floats, sums_by


def costed(
    question: Question,
    service: Service,
    flows: Flows,
    weights: Floats,
    costs: Floats,
    shown: Callable[[Floats], list[float]] = np.ndarray.tolist,
) -> Service:
    """The tables with their columns of costs and sizes, and what a result says beside them.

    The `weights` and `costs` are those of the `flows`, which have a row for each of the clients'.
    """
    places, providers, clients = question.places, service.providers, service.clients
    sites, served = np.flatnonzero(flows.is_open[: places.n_sites]), flows.sites < places.n_sites

    def per_site(values: Floats) -> Floats:
        return sums_by(flows.sites[served], values[served], places.n_sites)[sites]

    details: dict[str, Any] = _supply(question, flows) if places.plants else {}
    if sizes := sizes_of(places):
        chosen = [sizes[site] or None for site in sites.tolist()]
        providers = {"site": providers["site"], "size": chosen} | providers
        details["sizes"] = {a: b for a, b in zip(providers["site"], chosen, strict=True) if b}
    if question.kind in PRICED:
        parts = {"opening": opening_costs(question)[sites], "service": per_site(costs)}
        if places.handling_costs is not None:
            parts["handling"] = per_site(weights) * places.handling_costs[sites]
            parts["service"] = parts["service"] - parts["handling"]
        if places.plants:
            lanes = [row["cost"] for row in details["inbound"]]
            parts["inbound"] = sums_by(flows.supply.sites, np.array(lanes), places.n_sites)[sites]
        if question.kind == "uflp" or len(parts) > 2:
            counted = (kind for kind in parts if kind != "opening" or question.kind == "uflp")
            providers |= {f"{kind}_cost": shown(parts[kind]) for kind in counted}
        providers["cost"] = shown(np.sum(list(parts.values()), axis=0))
        clients["cost"] = shown(costs)
        details["costs"] = _by_kind(question, parts, details.get("plants", []), costs[~served])
    if maximises_profit(question):
        providers, clients = _as_profits(providers), _as_profits(clients)
    if not has_distances(question):
        del clients["distance"]
    return service._replace(providers=providers, clients=clients, details=details)


def _by_kind(
    question: Question, parts: dict[str, Floats], plants: list[Any], penalties: Floats
) -> dict[str, float]:
    """The cost of each kind. The plants' opening and handling count with the sites'."""
    sums = {kind: math.fsum(values.tolist()) for kind, values in parts.items()}
    opening, handling = (
        math.fsum(row[f"{kind}_cost"] for row in plants) for kind in ("opening", "handling")
    )
    kinds = {
        "opening": sums["opening"] + opening,
        "handling": sums.get("handling", 0) + handling,
        "inbound": sums.get("inbound", 0) - handling,
        "outbound": sums["service"],
    }
    if question.penalty is not None:
        kinds["penalty"] = math.fsum(penalties.tolist())
    return dict(zip(kinds, tidy(np.array(list(kinds.values())) + 0.0), strict=True))


def _supply(question: Question, flows: Flows) -> dict[str, Any]:
    """The tables of the inbound flows, whose costs include the plants' handling, and the plants."""
    plants, supply = plants_of(question), flows.supply
    assert plants
    roster, amounts = roster_of(plants), shipped(question.places, flows)
    outputs = sums_by(supply.plants, amounts, roster.count)
    used, limits = np.flatnonzero(outputs), limits_of(plants)
    inbound: Columns = {
        "plant": roster.labels(supply.plants),
        "site": sites_of(question.places).labels(supply.sites),
        "share": supply.shares.tolist(),
        "amount": tidy(amounts),
    }
    running: Columns = {
        "plant": roster.labels(used),
        "load": tidy(outputs[used]),
        "capacity": where(limits[used] < np.inf, limits[used].tolist()),
    }
    if question.kind in PRICED:
        inbound["cost"] = tidy(amounts * lane_costs(plants)[supply.sites, supply.plants])
        running["opening_cost"] = plants.opening_costs[used].tolist()
        running["handling_cost"] = tidy((outputs * plants.handling_costs)[used])
    return {"inbound": records(inbound), "plants": records(running)}


def _as_profits(table: Columns) -> Columns:
    """The table with its costs, which are negated profits, as profits again."""
    renamed = {"cost": "profit", "service_cost": "service_profit"}
    return {
        renamed.get(name, name): [0.0 - each for each in values] if name in renamed else values
        for name, values in table.items()
    }
