"""An independent check of a solution, in plain Python and exact arithmetic.

It deliberately shares no code with the solver, so that one fault cannot hide in both.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from coop.location.problem import FacilityLocation


@dataclass(frozen=True)
class Claim:
    """What a solution file says. Sites are positions."""

    open: list[int]
    assignment: list[int] | None = None  # by default, each customer's cheapest open site
    objective: float | None = None
    rounding: float = 0.0  # of the objective as printed


@dataclass(frozen=True)
class Verdict:
    violations: list[str]
    objective: float | None  # None if there are violations
    agrees: bool  # with the claimed objective, if there is one


def check(problem: FacilityLocation, claim: Claim) -> Verdict:
    violations = _broken_limits(problem, set(claim.open))
    total = sum(Fraction(problem.opening_costs[site]) for site in claim.open)
    is_open = set(claim.open)
    for customer, weight in enumerate(problem.weights.tolist()):
        costs = problem._table.rows(np.array([customer]))[0]
        who = f"customer {_label(customer, problem.customer_names)}"
        if claim.assignment is None:
            cost = float(costs[claim.open].min())
            fault = f"{who} may not use any open site" if cost == math.inf else None
        else:
            site = claim.assignment[customer]
            cost, where = float(costs[site]), f"site {_label(site, problem.site_names)}"
            fault = None if site in is_open else f"{who} is served by {where}, which is closed"
            fault = f"{who} may not use {where}" if cost == math.inf else fault
        if fault:
            violations.append(fault)
        else:
            total += Fraction(weight * cost)
    if violations:
        return Verdict(violations, None, agrees=False)
    objective = float(total)
    leeway = claim.rounding + (0 if objective.is_integer() else 1e-9 * abs(objective))
    agrees = claim.objective is None or abs(claim.objective - objective) <= leeway
    return Verdict([], objective, agrees)


def cheapest_completion(problem: FacilityLocation, serving: list[int]) -> list[int]:
    """The open sites behind an assignment, which does not show those that serve nobody.

    They are the forced ones, any that pay for opening, and the cheapest that make up min_open.
    """
    sites = range(problem.n_sites)
    chosen = set(serving) | {site for site in sites if problem.forced_open[site]}
    for site in sorted(sites, key=lambda site: problem.opening_costs[site]):
        pays = problem.opening_costs[site] < 0 and len(chosen) < problem.max_open
        if (pays or len(chosen) < problem.min_open) and not problem.forced_closed[site]:
            chosen.add(site)
    return sorted(chosen)


def _broken_limits(problem: FacilityLocation, chosen: set[int]) -> list[str]:
    broken = []
    for site in range(problem.n_sites):
        if problem.forced_open[site] and site not in chosen:
            broken.append(f"site {_label(site, problem.site_names)} must be open")
        if problem.forced_closed[site] and site in chosen:
            broken.append(f"site {_label(site, problem.site_names)} must be closed")
    if len(chosen) < problem.min_open:
        broken.append(f"min_open is {problem.min_open}, but the solution opens {len(chosen)}")
    if len(chosen) > problem.max_open:
        broken.append(f"max_open is {problem.max_open}, but the solution opens {len(chosen)}")
    return broken


def _label(position: int, names: tuple[str, ...] | None) -> str:
    return repr(names[position]) if names else str(position)
