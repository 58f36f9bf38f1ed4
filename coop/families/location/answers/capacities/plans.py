"""Converts between a user's plan, which may name only its sites, and the standard form's flows."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from coop.families.location.model.flows import Flows, amounts_of
from coop.families.location.model.problem import FacilityLocation, with_sites_fixed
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
    return Flows(is_open, np.append(who, short), sites, np.append(shares, left[short]))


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
    rows = zip(
        served.customers.tolist(), served.sites.tolist(), served.shares.tolist(), strict=True
    )
    return Plan(np.flatnonzero(flows.is_open[:sites]).tolist(), shares=list(rows))


def route(problem: FacilityLocation, is_open: Bools, kernels: LoadKernels) -> Array | None:
    """The best solution with these sites open, whatever the problem forces; None if none is."""
    if not is_open.any():
        return None
    solution, proved = kernels().best_flows(with_sites_fixed(problem, is_open))
    if solution is None and not proved:
        raise InputError("no assignment was found for these sites: give each customer's site")
    return solution
