"""The relaxation's choice of sites from what each is paid, for the searches that run in numpy."""

from typing import NamedTuple

import numpy as np

from coop.families.location.model.problem import FacilityLocation
from coop.protocol.data.arrays import FREE, OPEN, Bools, Fixings, Floats
from coop.search.lagrangian.rises import exchange_values


class Selection(NamedTuple):
    bound: float  # safe; inf if the fixings break the count limits
    chosen: Bools
    if_flipped: Floats  # per free site: the bound were it forced against that choice

    def fix(self, fixed: Fixings, cutoff: float) -> None:
        settled = (fixed == FREE) & (self.if_flipped > cutoff)
        fixed[settled] = self.chosen[settled]


def select(
    problem: FacilityLocation, fixed: Fixings, multipliers: Floats, paid: Floats
) -> Selection:
    """Solve the relaxation, given each site's sum of max(0, multiplier - cost) in any order."""
    chosen, free = fixed == OPEN, np.flatnonzero(fixed == FREE)
    least = max(max(problem.min_open, 1) - int(chosen.sum()), 0)
    most = min(problem.max_open - int(chosen.sum()), len(free))
    if least > most:
        return Selection(np.inf, chosen, np.full(len(fixed), np.inf))
    # A sum is off by at most its length times eps times the size of its terms.
    rounding = 2 * (len(multipliers) + len(fixed) + 8) * np.finfo(float).eps
    opening = problem.opening_costs
    reduced = opening - paid - rounding * (np.abs(opening) + paid)
    ranked = free[np.argsort(reduced[free])]
    count = min(max(int((reduced[free] < 0).sum()), least), most)
    chosen[ranked[:count]] = True
    size = np.abs(multipliers).sum() + np.abs(reduced[chosen]).sum()
    bound = float(multipliers.sum() + reduced[chosen].sum() - rounding * size)
    displaced, entering = exchange_values(reduced, ranked[:count], ranked[count:][:1], least, most)
    rise = np.where(chosen, entering - reduced, reduced - displaced)
    return Selection(bound, chosen, bound + (1 - rounding) * rise)
