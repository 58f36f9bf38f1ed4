"""A question as the facility location problem that the agents solve."""

import numpy as np

from coop.location.problem import FacilityLocation
from coop.location.tables import FullTable
from coop.planning.dominance import is_affordable, reach_of, undominated
from coop.planning.pricing import Tariff, priced
from coop.planning.question import WEIGHTED, Question, count_limits, opening_costs
from coop.protocol.deadline import finish


def tariff_of(question: Question) -> Tariff:
    match question.kind:
        case "max-cover":  # Negative, so that the proof's tolerance is on the weight covered.
            return Tariff(question.radius, rate=0.0, base=-1.0, fallback=0.0)
        case "set-cover":
            return Tariff(question.radius, rate=0.0)
        case _:
            return Tariff(question.radius, rate=question.unit_cost, fallback=question.penalty)


def standard_form(question: Question) -> FacilityLocation:
    """Where customers may go unserved, it has one more site, forced open, that stands for that.

    For p-center it is the p-median problem, which has the same solutions at another objective.
    For set-cover it leaves out the dominated customers, and closes the dominated sites.
    """
    places, tariff = question.places, tariff_of(question)
    if question.kind == "uflp" and question.p is None and tariff == Tariff():
        return places
    extra = int(tariff.fallback is not None)
    least, most = count_limits(question)
    table, closed = priced(places._table, tariff), places.forced_closed
    if question.kind == "set-cover" and is_affordable(*table.shape):
        reaches = finish(reach_of(table, np.arange(places.n_customers)))
        reaches, sites = finish(undominated(reaches, places))
        table = FullTable(np.where(reaches, 0.0, np.inf))
        closed = ~np.isin(np.arange(places.n_sites), sites)
    return FacilityLocation(
        np.pad(opening_costs(question), (0, extra)),
        table,
        weights=places.weights if question.kind in WEIGHTED else None,
        min_open=least + extra,
        max_open=most + extra,
        forced_open=np.pad(places.forced_open, (0, extra), constant_values=True),
        forced_closed=np.pad(closed, (0, extra)),
        site_names=None if extra else places.site_names,
        customer_names=None if question.kind == "set-cover" else places.customer_names,
    )
