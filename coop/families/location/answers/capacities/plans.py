"""Converts between a user's plan, which may name only its sites, and the standard form's flows."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np

from coop.families.location.model.flows import Flows, Supply, amounts_of, capacities_of
from coop.families.location.model.problem import FacilityLocation, changed, with_sites_fixed
from coop.families.location.model.question import Question, applied_rules, count_limits, rephrased
from coop.families.service.claims import Plan, Share
from coop.protocol.data.arrays import Array, Bools, Floats
from coop.protocol.errors import InputError

# A customer whose shares miss 1 by less than this is not taken for partly unserved.
_ROUNDING = 2.0**-45
_COUNTABLE = 2.0**49  # Beyond this demand, a share no longer tells one unit from the next.


class Kernels(Protocol):
    """The little that a statement needs of the solver."""

    def best_flows(
        self, problem: FacilityLocation, start: Array | None = None
    ) -> tuple[Array | None, bool]:
        """The best flows found where every site is forced open or closed, or None.

        The flag says whether they are proved best, or proved not to exist.
        """

    def overloaded_sites(self, problem: FacilityLocation) -> Bools | None: ...


LoadKernels = Callable[[], Kernels]


def names_flows(plan: Plan) -> bool:
    return plan.shares is not None or plan.assignment is not None


def shares_in(plan: Plan) -> Sequence[Share]:
    if plan.shares is not None:
        return plan.shares
    return [(who, site, 1.0) for who, site in enumerate(plan.assignment or ()) if site is not None]


def as_flows(plan: Plan, is_open: Bools, problem: FacilityLocation, fallback: bool) -> Flows:
    """A plan's shares as flows. With a `fallback`, the last site gets what is not served."""
    rows = np.array(shares_in(plan), np.float64).reshape(-1, 3)
    (who, sites), shares = rows[:, :2].T.astype(np.int64), rows[:, 2]
    left = _unserved_shares(problem, Flows(is_open, who, sites, shares))
    short = np.flatnonzero((left > 0) & fallback)
    sites = np.pad(sites, (0, len(short)), constant_values=len(is_open) - 1)
    lanes = np.array(plan.inbound or (), np.float64).reshape(-1, 3)
    supply = Supply(lanes[:, 0].astype(np.int64), lanes[:, 1].astype(np.int64), lanes[:, 2])
    return Flows(is_open, np.append(who, short), sites, np.append(shares, left[short]), supply)


def _unserved_shares(problem: FacilityLocation, flows: Flows) -> Floats:
    """Counted in whole amounts where it can be: a share near 1 has lost the digits of its rest."""
    demands, amounts = problem.demands, amounts_of(problem, flows)
    shares, served, fractions = (
        np.bincount(flows.customers, each, len(demands))
        for each in (flows.shares, amounts, amounts % 1)
    )
    whole = (demands >= 1) & (demands < _COUNTABLE) & (demands % 1 + fractions == 0)
    rough = (1 - shares) * (1 - shares > _ROUNDING)
    return np.where(whole, (demands - served) / np.maximum(demands, 1), rough)


def as_plan(flows: Flows, sites: int) -> Plan:
    """Flows as a plan on the user's sites, the first `sites`, with largest shares first."""
    served = flows.taking(flows.sites < sites).in_order(sites)
    shares, inbound = (
        list(zip(*(column.tolist() for column in columns), strict=True))
        for columns in (served[1:4], flows.supply)
    )
    opened = np.flatnonzero(flows.is_open[:sites]).tolist()
    return Plan(opened, shares=shares, inbound=inbound or None)


def ever_looser(question: Question) -> Iterator[Question]:
    """The question, then without what may leave a plan no flows, so that it still has a cost."""
    places = changed(question.places, capacities=capacities_of(question.places), _rules=())
    flow_rules = [rule for rule in applied_rules(question) if rule.is_on_flows]
    yield question
    for rules, min_loads in (((), places.min_loads), (flow_rules, None), ((), None)):
        looser = changed(places, min_loads=min_loads)
        yield rephrased(question, places=looser, rules=rules, _counts=count_limits(question))


def route(problem: FacilityLocation, is_open: Bools, kernels: LoadKernels) -> Array | None:
    """The best solution with these sites open, whatever the problem forces; None if none is."""
    if not is_open.any():
        return None
    solution, proved = kernels().best_flows(with_sites_fixed(problem, is_open))
    if solution is None and not proved:
        raise InputError("no assignment was found for these sites: give each customer's site")
    return solution
