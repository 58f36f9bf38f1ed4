"""What the last evaluation says about nearby nodes, without evaluating again.

At fixed multipliers the relaxation only picks sites by reduced cost. Forcing one site, or the
number of sites, changes that choice in a way that can be read off the reduced costs.
"""

import numpy as np

from coop.families.location.engines.uncapacitated.bounds.relaxation import Relaxation
from coop.protocol.data.arrays import CLOSED, Fixings, Floats
from coop.search.jit.kernels import routine
from coop.search.jit.vectors import sort_by

# Each rise is a sum of terms of one sign, so this share of it is safe from rounding.
CERTAIN = 1 - 2.0**-28


@routine
def raise_site_bounds(relaxation: Relaxation, if_open: Floats, if_closed: Floats) -> None:
    """For each free site, raise the bound for forcing it against the relaxed solution."""
    state, reduced, free = relaxation.state, relaxation.reduced, relaxation.free
    taken, left = free[: state.taken], free[state.taken : state.n_free]
    dearest_taken, cheapest_left = -np.inf, np.inf
    for site in taken:
        dearest_taken = max(dearest_taken, reduced[site])
    if state.taken == state.min_taken or state.taken == state.max_taken:
        for site in left:
            cheapest_left = min(cheapest_left, reduced[site])

    # At a limit another site must change too. Elsewhere one does only if that pays.
    displaced = dearest_taken if state.taken == state.max_taken else max(dearest_taken, 0.0)
    replacement = cheapest_left if state.taken == state.min_taken else min(cheapest_left, 0.0)
    bound = state.bound
    for site in taken:
        if_closed[site] = max(if_closed[site], bound + CERTAIN * (replacement - reduced[site]))
    for site in left:
        if_open[site] = max(if_open[site], bound + CERTAIN * (reduced[site] - displaced))


@routine
def close_hopeless(relaxation: Relaxation, if_open: Floats, cutoff: float, fixed: Fixings) -> None:
    """Close unchosen sites whose opening would pass the cutoff. The relaxation stays current."""
    state, free = relaxation.state, relaxation.free
    kept = state.taken
    for place in range(state.taken, state.n_free):
        site = free[place]
        if if_open[site] > cutoff:
            fixed[site] = CLOSED
        else:
            free[kept] = site
            kept += 1
    state.n_free = kept


@routine
def raise_count_bounds(relaxation: Relaxation, bounds: Floats) -> None:
    """Raise `bounds[k]`, for each allowed k, to the bound if exactly k sites were open."""
    state, reduced = relaxation.state, relaxation.reduced
    free, taken, n_open = relaxation.free[: state.n_free], state.taken, state.n_open
    sort_by(free[:taken], reduced)
    sort_by(free[taken:], reduced)
    bounds[n_open + taken] = max(bounds[n_open + taken], state.bound)
    rise = 0.0
    for count in range(taken + 1, min(state.max_taken, len(free)) + 1):
        rise += reduced[free[count - 1]]
        bounds[n_open + count] = max(bounds[n_open + count], state.bound + CERTAIN * rise)
    rise = 0.0
    for count in range(taken - 1, max(state.min_taken, 0) - 1, -1):
        rise -= reduced[free[count]]
        bounds[n_open + count] = max(bounds[n_open + count], state.bound + CERTAIN * rise)


@routine
def tighten(bounds: Floats, cutoff: float, min_open: int, max_open: int) -> tuple[int, int]:
    """Narrow a range of counts past those whose bound passes the cutoff. It may end up empty."""
    while min_open <= max_open and bounds[min_open] > cutoff:
        min_open += 1
    while min_open <= max_open and bounds[max_open] > cutoff:
        max_open -= 1
    return min_open, max_open
