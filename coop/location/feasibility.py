"""Why a problem has no solution."""

import numpy as np

from coop.location.problem import FacilityLocation, listing
from coop.location.tables import Distances, FullTable
from coop.protocol.arrays import Bools


def evident_conflict(problem: FacilityLocation) -> str | None:
    """The reasons that need no search. Only a max_open too low to reach everyone needs one."""
    reasons = []
    if (both := np.flatnonzero(problem.forced_open & problem.forced_closed)).size:
        reasons.append(f"{listing('site', both, problem.site_names)}: forced both open and closed")

    least, most = problem.min_open, problem.max_open
    forced = np.count_nonzero(problem.forced_open)
    available = problem.n_sites - int(problem.forced_closed.sum())
    if least > max(available, 1):
        reasons.append(f"min_open is {least}, above the number of sites that may open, {available}")
    elif most == 0:
        reasons.append("max_open is 0, but customers need an open site")
    elif least > most:
        reasons.append(f"min_open is {least}, above max_open, {most}")
    if forced > most > 0:
        reasons.append(f"max_open is {most}, but {forced} sites are forced open")

    anywhere = _served(problem, np.ones(problem.n_sites, np.bool_))
    still = _served(problem, ~problem.forced_closed) if available < problem.n_sites else anywhere
    for stranded, cause in (
        (~anywhere, "every pair is forbidden"),
        (anywhere & ~still, "every site that is allowed is forced closed"),
    ):
        if stranded.any():
            who = listing("customer", np.flatnonzero(stranded), problem.customer_names)
            reasons.append(f"{who} cannot be served: {cause}")
    return "; ".join(reasons) or None


def too_few_sites(problem: FacilityLocation) -> str:
    """The reason when the search has found no solution."""
    forced = np.count_nonzero(problem.forced_open)
    including = f", counting the {forced} forced open," if forced else ""
    return (
        f"at most {problem.max_open} may open (max_open, or p), but no choice of so few sites"
        f"{including} serves every customer: some pairs are forbidden or unreachable"
    )


def _served(problem: FacilityLocation, sites: Bools) -> Bools:
    table = problem._table
    if isinstance(table, Distances) or not sites.any():
        return np.full(problem.n_customers, sites.any())
    if isinstance(table, FullTable) and sites.all():
        return table.costs.min(axis=1) < np.inf  # type: ignore[no-any-return]
    return table.nearest(sites)[1] < np.inf
