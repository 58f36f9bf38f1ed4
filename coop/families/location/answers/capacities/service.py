"""Flows as a planner reads them: who goes where and with how much, and how full each site is."""

import numpy as np

from coop.families.location.answers.costs import costed
from coop.families.location.answers.service import sentence, share_of
from coop.families.location.model.flows import (
    Flows,
    amounts_of,
    capacities_of,
    leeways_of,
    portions,
)
from coop.families.location.model.problem import (
    FacilityLocation,
    customers_of,
    distances_of,
    sites_of,
    table_of,
)
from coop.families.location.model.question import PRICED, Question
from coop.families.service.statement import Service
from coop.families.service.units import tidy
from coop.protocol.answers.answer import Columns, where
from coop.protocol.data.arrays import Array, Floats
from coop.protocol.wording import counted


def service(
    question: Question, standard: FacilityLocation, flows: Flows, savings: Floats | None
) -> Service:
    """The tables of sites and customers for these flows. The latter has a row for each share."""
    places = question.places
    flows, sites = flows.in_order(places.n_sites), np.flatnonzero(flows.is_open[: places.n_sites])
    served, amounts = flows.sites < places.n_sites, amounts_of(places, flows)
    serving, whole_weights = np.where(served, flows.sites, 0), places.weights[flows.customers]
    distances = distances_of(places).at(flows.customers, serving)
    weights = portions(places, flows, whole_weights)

    def per_site(values: Array) -> Floats:
        sums = np.bincount(serving[served], values[served], places.n_sites)
        return sums[sites].astype(np.float64)

    providers: Columns = {
        "site": sites_of(places).labels(sites),
        "customers": per_site(served).astype(int).tolist(),
        **_fullness(
            per_site(amounts), capacities_of(places)[sites], leeways_of(standard, flows)[sites]
        ),
    }
    clients: Columns = {
        "customer": customers_of(places).labels(flows.customers),
        "site": where(served, sites_of(places).labels(serving)),
        "share": flows.shares.tolist(),
        "amount": tidy(amounts),
        "distance": where(served, distances.tolist()),
        "weight": tidy(weights),
    }
    if places.min_loads is not None:
        providers["min_load"] = places.min_loads[sites].tolist()
    words, remarks = sentence(question, len(sites), served, distances, weights), []
    if places.capacities is None:
        del providers["capacity"], providers["utilisation"]
    else:
        full = providers["utilisation"].count(1)
        remarks.append(f"{counted(full, 'site')} {'is' if full == 1 else 'are'} full")
    if shared := int((np.bincount(flows.customers[served]) > 1).sum()):
        remarks.append(f"{counted(shared, 'customer')} shared between sites")
    words += f" {', and '.join(remarks)}." * bool(remarks)
    costs = whole_weights * 0
    if question.kind in PRICED:
        prices = table_of(standard).at(flows.customers, flows.sites)
        costs = portions(places, flows, whole_weights * prices)
    tables = Service(providers, clients, words, share_of(weights, served))
    tables = costed(question, tables, flows, weights, costs, tidy)
    if savings is not None:
        per_unit = [float(f"{each:.10g}") for each in savings[: len(sites)]]
        tables.providers["saving_per_unit"] = per_unit
    return tables


def _fullness(loads: Floats, capacities: Floats, leeways: Floats) -> Columns:
    limited = capacities < np.inf
    full = limited & (np.abs(loads - capacities) <= leeways)
    utilisation = np.divide(
        loads, capacities, out=np.ones(len(loads)), where=~full & (capacities > 0)
    )
    return {
        "load": tidy(np.where(full, capacities, loads)),
        "capacity": where(limited, capacities.tolist()),
        "utilisation": where(limited, tidy(utilisation)),
    }
