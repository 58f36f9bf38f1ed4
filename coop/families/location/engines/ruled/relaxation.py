"""The Lagrangian relaxation at one node, in which each facility fills itself and the best open.

Its multipliers price, in this order: each customer's need of a site; each site's need of supply,
for all that it can deliver; each service level's allowance; and each row over the facilities.

    bound = customers' multipliers - prices of allowances and rows' sides + values of those open
    value of a facility = opening cost + its part in the rows - the profit of its knapsack
    profit of a pair = its client's worth - its excess - the price of its site's supply

Bounds are lowered by the most that rounding can have raised them, so the tree may prune on them.
"""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.ruled.instance import Instance
from coop.families.location.engines.ruled.residual import Residual
from coop.families.location.engines.ruled.selection import Selection, new_selection, select
from coop.protocol.data.arrays import CLOSED, Bools, Fixings, Floats, Indices, Singles
from coop.search.jit.kernels import record, routine, vectorised
from coop.search.jit.vectors import aligned, copy, fill
from coop.search.knapsack.fractional import pack_fractions
from coop.search.knapsack.solver import pack
from coop.search.knapsack.workspace import LARGEST_DENSE, Knapsack, new_knapsack

_ROUNDOFF = 2.0**-52
_CELLS = 1 << 19  # of the table for whole customers, past which it gives only a bound


class RelaxationState:
    value: float
    bound: float  # the value less its allowance for rounding
    work: int


class Relaxation(NamedTuple):
    state: RelaxationState
    selection: Selection
    sack: Knapsack  # for whole customers
    worth: Floats  # per client
    served: Floats  # per client: the sum of its shares
    charges: Floats  # per facility: its opening cost, and its part in the rows
    tolls: Floats  # the price of a unit of its supply
    prices: Floats  # of a unit of its room, or negative of its floor, when it was last packed
    gains: Floats  # of its knapsack; only a bound unless it is packed
    values: Floats
    packed: Bools
    taken: Singles  # per pair of a packed facility
    profits: Floats  # scratch, per pair of one facility
    scratch: Floats


def new_relaxation(instance: Instance) -> Relaxation:
    facilities, longest = len(instance.opening), int(np.diff(instance.starts).max()) + 1
    sack = new_knapsack(longest, _CELLS if instance.is_whole else 0)
    sack.state.sparse = instance.demands.max() > LARGEST_DENSE
    return Relaxation(
        state=record(RelaxationState),
        selection=new_selection(facilities),
        sack=sack,
        **{name: aligned(len(instance.demands)) for name in ("worth", "served")},
        **{name: aligned(facilities) for name in ("charges", "tolls", "prices", "gains", "values")},
        packed=np.zeros(facilities, np.bool_),
        taken=np.zeros(len(instance.excess), np.float32),
        profits=aligned(longest),
        scratch=np.zeros((3, longest)),
    )


@routine
def first_places(instance: Instance) -> tuple[int, int, int]:
    """Where the multipliers of the supplies, of the service levels and of the rows begin."""
    supplies = len(instance.horizon)
    levels = supplies + len(instance.intakes)
    return supplies, levels, levels + len(instance.allowances)


@routine
def evaluate(
    relaxation: Relaxation,
    residual: Residual,
    instance: Instance,
    fixed: Fixings,
    multipliers: Floats,
    reach: float,
) -> None:
    """Solve the relaxation, and find the facilities' rises up to `reach`.

    Most facilities are far from being chosen, and their last price bounds their value well enough.
    """
    state, selection, values = relaxation.state, relaxation.selection, relaxation.values
    constant, size = _spread_prices(relaxation, instance, multipliers)
    for facility in range(len(fixed)):
        if fixed[facility] != CLOSED:
            is_likely = reach > 0 or selection.chosen[facility] > 0
            if is_likely and not _is_unlimited(instance, facility):
                _pack(relaxation, residual, instance, facility)
            else:
                _estimate(relaxation, residual, instance, facility)
            size += abs(relaxation.charges[facility]) + abs(relaxation.gains[facility])
            size += residual.rebates[facility] * instance.floors[facility]
    state.work += residual.starts[-1] + 30 * len(fixed) + 3 * len(relaxation.worth)
    for kept in (instance.of_sites, instance.of_plants):
        least, is_exact = 0.0, False
        while not is_exact:
            least, is_exact = select(selection, kept, fixed, values, reach), True
            for facility in range(kept.first, kept.last):
                if selection.chosen[facility] > 0 and not relaxation.packed[facility]:
                    _pack(relaxation, residual, instance, facility)
                    is_exact = False
        constant += least
    terms = len(multipliers) + len(fixed) + 16
    state.value, state.bound = constant, constant - 4 * terms * _ROUNDOFF * size


@routine
def _spread_prices(
    relaxation: Relaxation, instance: Instance, multipliers: Floats
) -> tuple[float, float]:
    """Set the worths, tolls and charges. Returns the bound's constant, and its terms' sizes."""
    customers, levels, first_row = first_places(instance)
    worth = relaxation.worth
    rows = instance.rows.by_row
    constant = size = 0.0
    for customer in range(customers):
        worth[customer] = multipliers[customer]
        constant, size = constant + worth[customer], size + abs(worth[customer])
    for level, allowance in enumerate(instance.allowances):
        price, start = multipliers[levels + level], level * customers
        constant, size = constant - price * allowance, size + price * (allowance + 2 * customers)
        for customer in range(customers):
            worth[start + customers + customer] = (
                worth[start + customer] - price * instance.weights[customer]
            )
    for site, intake in enumerate(instance.intakes):
        price = worth[len(worth) - len(instance.intakes) + site] = multipliers[customers + site]
        relaxation.tolls[site], size = price / intake if intake > 0 else 0.0, size + price
    copy(instance.opening, relaxation.charges)
    for row in range(len(rows.upper)):
        price = multipliers[first_row + row]
        if price > 0:
            constant -= price * rows.upper[row]
            size += price * (abs(rows.upper[row]) + 2 * (rows.starts[row + 1] - rows.starts[row]))
            for entry in range(rows.starts[row], rows.starts[row + 1]):
                relaxation.charges[rows.columns[entry]] += price * rows.values[entry]
    return constant, size


@routine
def _is_unlimited(instance: Instance, facility: int) -> bool:
    return bool(instance.rooms[facility] == np.inf and instance.floors[facility] == 0)


@routine
def _estimate(
    relaxation: Relaxation, residual: Residual, instance: Instance, facility: int
) -> None:
    """Bound a facility's value by its last price. Without limits on its load, that is exact."""
    own = slice(residual.starts[facility], residual.starts[facility + 1])
    price = max(relaxation.prices[facility], -residual.rebates[facility])
    rate = price + relaxation.tolls[facility]
    gain = _gain(
        relaxation.worth, residual.clients[own], residual.excess[own], residual.sizes[own], rate
    )
    if price != 0:
        gain += price * (instance.rooms[facility] if price > 0 else instance.floors[facility])
    relaxation.gains[facility], relaxation.values[facility] = (
        gain,
        relaxation.charges[facility] - gain,
    )
    relaxation.packed[facility] = _is_unlimited(instance, facility)


@vectorised
def _gain(worth: Floats, clients: Indices, excess: Floats, sizes: Floats, rate: float) -> float:
    gain = 0.0
    for pair in range(len(clients)):
        margin = worth[clients[pair]] - excess[pair] - rate * sizes[pair]
        gain += margin if margin > 0 else 0.0
    return gain


@vectorised
def _set_profits(
    profits: Floats, worth: Floats, clients: Indices, excess: Floats, sizes: Floats, rate: float
) -> float:
    """Returns the load of the pairs that pay."""
    load = 0.0
    for pair in range(len(clients)):
        profit = profits[pair] = worth[clients[pair]] - excess[pair] - rate * sizes[pair]
        load += sizes[pair] if profit > 0 else 0.0
    return load


@routine
def _pack(relaxation: Relaxation, residual: Residual, instance: Instance, facility: int) -> None:
    """Solve a facility's knapsack. One that falls short of its floor pays a rebate to be filled."""
    own = slice(residual.starts[facility], residual.starts[facility + 1])
    clients, excess, sizes = residual.clients[own], residual.excess[own], residual.sizes[own]
    profits, toll = relaxation.profits[: len(clients)], relaxation.tolls[facility]
    load = _set_profits(profits, relaxation.worth, clients, excess, sizes, toll)
    if instance.is_whole:
        relaxation.sack.state.price, taken = relaxation.prices[facility], relaxation.taken[own]
        gain = pack(relaxation.sack, profits, sizes, int(instance.rooms[facility]), 0.0, taken)
        _note_packed(relaxation, facility, gain, relaxation.sack.state.price, len(clients))
        return
    room, rebate = min(instance.rooms[facility], 2 * load + 1), 0.0
    if load < instance.floors[facility]:
        room, rebate = instance.floors[facility], residual.rebates[facility]
        _set_profits(profits, relaxation.worth, clients, excess, sizes, toll - rebate)
    guess = max(relaxation.prices[facility] + rebate, 0.0) if load > room or rebate > 0 else 0.0
    gain, price = pack_fractions(
        relaxation.scratch, profits, sizes, room, guess, relaxation.taken[own]
    )
    price = min(price - rebate, 0.0) if rebate > 0 else price
    _note_packed(relaxation, facility, gain - rebate * room, price, len(clients))


@routine
def _note_packed(
    relaxation: Relaxation, facility: int, gain: float, price: float, pairs: int
) -> None:
    relaxation.gains[facility], relaxation.prices[facility] = gain, price
    relaxation.values[facility] = relaxation.charges[facility] - gain
    relaxation.packed[facility] = True
    relaxation.state.work += 4 * pairs + 100


@routine
def find_slope(
    relaxation: Relaxation, residual: Residual, instance: Instance, slope: Singles
) -> None:
    """A subgradient at the multipliers that were last evaluated."""
    (customers, levels, first_row), served = first_places(instance), relaxation.served
    columns = instance.rows.by_facility
    fill(served, 0.0)
    fill(slope, 0.0)
    for row, side in enumerate(instance.rows.by_row.upper):
        slope[first_row + row] = -side
    for facility, is_open in enumerate(relaxation.selection.chosen):
        if is_open > 0:
            load = _serve(relaxation, residual, instance, facility)
            if facility < len(instance.intakes) and instance.intakes[facility] > 0:
                slope[customers + facility] = load / instance.intakes[facility]
            for entry in range(columns.starts[facility], columns.starts[facility + 1]):
                slope[first_row + columns.columns[entry]] += columns.values[entry]
    for site in range(len(instance.intakes)):
        slope[customers + site] -= served[len(served) - len(instance.intakes) + site]
    for level in range(len(instance.allowances) - 1, -1, -1):  # A pair misses all shorter ones too.
        missed, start = 0.0, level * customers
        for customer in range(customers):
            missed += instance.weights[customer] * served[start + customers + customer]
            served[start + customer] += served[start + customers + customer]
        slope[levels + level] = missed - instance.allowances[level]
    for customer in range(customers):
        slope[customer] = 1 - served[customer]


@routine
def _serve(relaxation: Relaxation, residual: Residual, instance: Instance, facility: int) -> float:
    """Add an open facility's shares to its clients'. Returns its load."""
    load, toll, is_unlimited = 0.0, relaxation.tolls[facility], _is_unlimited(instance, facility)
    for pair in range(residual.starts[facility], residual.starts[facility + 1]):
        client, size = residual.clients[pair], residual.sizes[pair]
        pays = relaxation.worth[client] - residual.excess[pair] - toll * size > 0
        share = np.float64(pays) if is_unlimited else np.float64(relaxation.taken[pair])
        relaxation.served[client] += share
        load += share * size
    relaxation.state.work += 2 * (residual.starts[facility + 1] - residual.starts[facility])
    return load
