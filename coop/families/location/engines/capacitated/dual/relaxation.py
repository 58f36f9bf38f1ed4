"""The Lagrangian relaxation at one node, in which each site packs a knapsack and the best open.

Each customer's need of a site is priced by a multiplier. For split demand the knapsacks are
fractional.

    bound = excess of the assigned customers + sum of multipliers + values of the open sites
    value of a site = its opening cost - its knapsack's profit
    profit of a pair = its customer's multiplier - its excess

Bounds are lowered by the most that rounding can have raised them, so the tree may prune on them.
"""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.capacitated.dual.residual import Residual
from coop.families.location.engines.capacitated.dual.selection import (
    Selection,
    new_selection,
    select,
)
from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.protocol.data.arrays import OPEN, Bools, Fixings, Floats, Indices, Ints, Singles
from coop.search.jit.kernels import record, routine, signed, vectorised
from coop.search.jit.vectors import aligned_singles, fill, padded
from coop.search.knapsack.fractional import pack_fractions
from coop.search.knapsack.solver import pack, rises
from coop.search.knapsack.workspace import Knapsack, new_knapsack
from coop.search.lagrangian.rises import LARGEST_MULTIPLIER

_ROUNDOFF = 2.0**-52
# A site that was chosen within so many evaluations is packed without waiting to be chosen again.
_RECENT = 4


class RelaxationState:
    value: float
    bound: float  # the value less its allowance for rounding
    solved: bool  # Is each customer served exactly once?
    whole: bool  # Do the knapsacks take whole customers?
    clock: int
    work: int


class Relaxation(NamedTuple):
    state: RelaxationState
    selection: Selection
    sack: Knapsack
    scratch: Floats
    prices: Floats  # per site: of a unit of room, when its knapsack was last packed
    values: Floats  # per site; only a bound unless it is packed
    packed: Bools
    chosen_at: Ints  # per site: by the clock
    profits: Floats  # per pair
    primal: Singles  # the relaxed solution: per site, and then per pair
    slope: Singles  # per place: a subgradient
    if_taken: Floats  # per pair, after `price_pairs`: the rise of its site's value
    if_left: Floats


def new_relaxation(instance: Instance) -> Relaxation:
    customers, sites, pairs = len(instance.demands), len(instance.opening), len(instance.sites)
    sack = new_knapsack(customers)
    sack.state.sparse = instance.sparse_customers
    return Relaxation(
        state=record(RelaxationState, clock=_RECENT),
        selection=new_selection(instance),
        sack=sack,
        scratch=np.zeros((3, customers + 1)),
        prices=np.zeros(sites),
        values=np.zeros(sites),
        packed=np.zeros(sites, np.bool_),
        chosen_at=np.zeros(sites, np.int64),
        profits=np.empty(pairs),
        primal=np.empty(sites + pairs, np.float32),
        slope=aligned_singles(padded(customers + 1)),
        if_taken=np.empty(pairs),
        if_left=np.empty(pairs),
    )


@routine
def evaluate(
    relaxation: Relaxation,
    residual: Residual,
    instance: Instance,
    fixed: Fixings,
    multipliers: Floats,
    reach: float,
) -> None:
    """Solve the relaxation at multipliers by place, and find the sites' rises up to `reach`.

    Most sites are far from being chosen, and their last price bounds their value well enough.
    """
    state, selection, values = relaxation.state, relaxation.selection, relaxation.values
    state.clock += 1
    value = residual.state.spent
    for place in range(len(multipliers)):
        multiplier = min(multipliers[place], residual.horizon[place], LARGEST_MULTIPLIER)
        multipliers[place] = (
            multiplier if multiplier > residual.lowest[place] else residual.lowest[place]
        )
        value += multipliers[place]
    size = 4 * value
    for site in residual.sites[: residual.state.n_sites]:
        own = slice(residual.starts[site], residual.starts[signed(site) + 1])
        price = relaxation.prices[site]
        gain = _set_profits(
            relaxation.profits[own],
            multipliers,
            residual.places[own],
            residual.excess[own],
            residual.sizes[own],
            price,
        )
        values[site] = instance.opening[site] - (gain + price * residual.rooms[site])
        relaxation.packed[site] = False
        if fixed[site] == OPEN or reach > 0 or relaxation.chosen_at[site] + _RECENT >= state.clock:
            pack_site(relaxation, residual, instance, signed(site), 0.0)
        size += abs(instance.opening[site]) + abs(values[site])
        value += values[site] if fixed[site] == OPEN else 0.0
    state.work += residual.state.n_pairs + 25 * residual.state.n_sites + 4 * len(multipliers)

    least, settled = 0.0, False
    while not settled:
        for free in range(selection.state.n_free):
            selection.values[free] = values[selection.sites[free]]
        least, settled = select(selection, instance, reach), True
        for free, site in enumerate(selection.sites[: selection.state.n_free]):
            if selection.closing[free] == 0 and not relaxation.packed[site]:
                pack_site(relaxation, residual, instance, signed(site), 0.0)
                settled = False
    state.value = value + least
    terms = len(instance.demands) + len(values) + 8
    state.bound = state.value - terms * _ROUNDOFF * 4 * size
    _find_slope(relaxation, residual, fixed, multipliers)


@vectorised
def _set_profits(
    profits: Floats,
    multipliers: Floats,
    places: Indices,
    excess: Floats,
    sizes: Floats,
    price: float,
) -> float:
    """Set the pairs' profits, and return what they gain over the price of their sizes."""
    gain = 0.0
    for pair in range(len(profits)):
        profits[pair] = multipliers[places[pair]] - excess[pair]
    for pair in range(len(profits)):
        margin = profits[pair] - price * sizes[pair]
        gain += margin if margin > 0 else 0.0
    return gain


@routine
def pack_site(
    relaxation: Relaxation, residual: Residual, instance: Instance, site: int, reach: float
) -> None:
    """Solve a site's knapsack. With whole customers, find its pairs' rises up to `reach` too."""
    own = slice(residual.starts[site], residual.starts[site + 1])
    sack = relaxation.sack
    room = residual.rooms[site]
    profits = relaxation.profits[own]
    sizes = residual.sizes[own]
    taken = relaxation.primal[len(residual.rooms) :][own]
    if relaxation.state.whole:
        sack.state.price = relaxation.prices[site]
        gain, price = pack(sack, profits, sizes, room, reach, taken), sack.state.price
        if reach > 0:
            rises(sack, sizes, relaxation.if_taken[own], relaxation.if_left[own])
    else:
        gain, price = pack_fractions(
            relaxation.scratch, profits, sizes, float(room), relaxation.prices[site], taken
        )
        relaxation.state.work += 3 * len(profits) + 100
    relaxation.values[site], relaxation.prices[site] = instance.opening[site] - gain, price
    relaxation.packed[site] = True


@routine
def _find_slope(
    relaxation: Relaxation, residual: Residual, fixed: Fixings, multipliers: Floats
) -> None:
    selection, slope, n_sites = relaxation.selection, relaxation.slope, len(residual.rooms)
    is_open, taken = relaxation.primal[:n_sites], relaxation.primal[n_sites:]
    for site in range(n_sites):
        is_open[site] = fixed[site] == OPEN
    for free in range(selection.state.n_free):
        is_open[selection.sites[free]] = 1 - selection.closing[free]
    fill(slope[: len(multipliers)], 1.0)
    for site in residual.sites[: residual.state.n_sites]:
        own = slice(residual.starts[site], residual.starts[signed(site) + 1])
        if is_open[site] > 0:
            relaxation.chosen_at[site] = relaxation.state.clock
            _subtract_at(slope, residual.places[own], taken[own])
        elif len(fixed) > n_sites:  # Split demand has no use for the pairs.
            fill(taken[own], 0.0)
    unsolved = False
    for place in range(len(multipliers)):
        unsolved |= slope[place] != 0
        if multipliers[place] >= residual.horizon[place]:
            slope[place] = min(slope[place], np.float32(0))
    relaxation.state.solved = not unsolved


@routine
def _subtract_at(slope: Singles, places: Indices, taken: Singles) -> None:
    for pair in range(len(places)):
        slope[places[pair]] -= taken[pair]
