"""The relaxation's choice among the free sites, once each has its value.

Under a count limit it takes the sites of least value. Otherwise it keeps one more constraint, that
the open sites can hold all the demand: a knapsack of the sites to close (Görtz and Klose).
"""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.capacitated.dual.residual import Residual
from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.protocol.data.arrays import FREE, OPEN, Fixings, Floats, Indices, Singles
from coop.search.jit.kernels import record, routine
from coop.search.jit.vectors import partition_by, total
from coop.search.knapsack.solver import pack, rises
from coop.search.knapsack.workspace import Knapsack, new_knapsack
from coop.search.lagrangian.rises import exchange_values

_CELLS = 1 << 18  # of the knapsack's table, past which it gives only a bound


class SelectionState:
    n_free: int
    fewest: int  # of the free sites must open
    most: int
    spare: int  # the capacity that may close, in its unit


class Selection(NamedTuple):
    """The choice among the free sites, with arrays that have an entry for each."""

    state: SelectionState
    sack: Knapsack
    sites: Indices
    sizes: Floats
    values: Floats
    closing: Singles  # the choice
    if_open: Floats  # after a choice with a reach: the rise of the bound
    if_closed: Floats
    order: Indices


def new_selection(instance: Instance) -> Selection:
    sites = len(instance.opening)
    sack = new_knapsack(sites, _CELLS)
    sack.state.sparse = instance.sparse_sites
    return Selection(
        state=record(SelectionState),
        sack=sack,
        sites=np.zeros(sites, np.uint32),
        sizes=np.zeros(sites),
        values=np.zeros(sites),
        if_open=np.zeros(sites),
        if_closed=np.zeros(sites),
        order=np.zeros(sites, np.uint32),
        closing=np.zeros(sites, np.float32),
    )


@routine
def list_free_sites(
    selection: Selection, residual: Residual, instance: Instance, fixed: Fixings
) -> bool:
    """List a node's free sites. False if no choice is large enough within the count limits."""
    state, short, opened = selection.state, instance.demand, 0
    state.n_free = state.fewest = 0
    for site in residual.sites[: residual.state.n_sites]:
        if fixed[site] == OPEN:
            short -= instance.capacities[site]
            opened += 1
    # Sizes are rounded up to keep their sum exact. That only relaxes the constraint.
    unit = instance.capacity_unit * (
        1 + (instance.demand // instance.capacity_unit * len(residual.rooms) >> 52)
    )
    state.spare = -((max(short, 0) + unit - 1) // unit)
    for site in instance.by_capacity:
        if fixed[site] == FREE:
            size = (instance.capacities[site] + unit - 1) // unit
            selection.sites[state.n_free], selection.sizes[state.n_free] = site, size
            selection.order[state.n_free] = state.n_free
            state.n_free += 1
            state.spare += size
            state.fewest += short > 0
            short -= instance.capacities[site]
    state.fewest = max(state.fewest, instance.min_open - opened)
    state.most = min(instance.max_open - opened, state.n_free)
    return short <= 0 and state.fewest <= state.most


@routine
def select(selection: Selection, instance: Instance, reach: float) -> float:
    """Choose the sites, and bound the sum of their values. Rises are found up to `reach`."""
    count = selection.state.n_free
    values, sizes = selection.values[:count], selection.sizes[:count]
    if instance.counted or count == 0:
        return _select_by_count(selection, values)
    saved = pack(
        selection.sack, values, sizes, selection.state.spare, reach, selection.closing[:count]
    )
    if reach > 0:
        rises(selection.sack, sizes, selection.if_closed[:count], selection.if_open[:count])
    return total(values) - saved


@routine
def _select_by_count(selection: Selection, values: Floats) -> float:
    state, order, paying = selection.state, selection.order[: len(values)], 0
    for value in values:
        paying += value < 0
    count = min(max(paying, state.fewest), state.most)
    partition_by(order, values, count)
    least, taken, left = 0.0, order[:count], order[count:]
    for free in taken:
        least += values[free]
    displaced, entering = exchange_values(values, taken, left, state.fewest, state.most)
    for rank, free in enumerate(order):
        selection.closing[free] = rank >= count
        selection.if_open[free] = 0.0 if rank < count else values[free] - displaced
        selection.if_closed[free] = entering - values[free] if rank < count else 0.0
    selection.sack.state.work += 12 * len(values)
    return least
