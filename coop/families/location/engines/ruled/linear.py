"""One node's linear program: for its flows, and for exact multipliers."""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.ruled.instance import Instance, Pairs
from coop.families.location.engines.ruled.relaxation import Relaxation
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Floats
from coop.protocol.data.linear_model import ModelBuilder
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter
from coop.search.linear.program import LinearProgram
from coop.search.scale import scale_for

_OBJECTIVE = 2.0**16  # as the simplex method sees it, far above its tolerances
# A larger cost would spoil the safe bound. Lowering it only relaxes the problem.
_DEAREST = 2.0**26


class Solved(NamedTuple):
    bound: float  # safe, for the pairs that it had
    is_optimal: bool
    opened: Floats  # per facility
    shares: Floats  # per pair
    multipliers: Floats
    prices: Floats  # per facility: of a unit of its room, or negative of its floor


def live_pairs(instance: Instance, fixed: Fixings) -> Pairs:
    live, counts = np.flatnonzero(fixed != CLOSED), np.diff(instance.starts)
    own = np.flatnonzero((fixed != CLOSED).repeat(counts))
    pairs = Pairs(
        live.repeat(counts[live]), instance.clients[own].astype(np.int64), instance.excess[own]
    )
    sites = pairs.clients - (len(instance.demands) - len(instance.intakes))
    return pairs.taking((sites < 0) | (fixed[sites.clip(0)] != CLOSED))


def promising(instance: Instance, pairs: Pairs, relaxation: Relaxation, margins: Floats) -> Bools:
    """The pairs within their customers' margins of paying, at the prices last evaluated."""
    rates = (relaxation.prices + relaxation.tolls)[pairs.facilities]
    losses = (
        pairs.excess + rates * instance.demands[pairs.clients] - relaxation.worth[pairs.clients]
    )
    customers, is_lane = pairs.clients % len(margins), pairs.facilities >= instance.n_sites
    np.minimum.at(least := np.full(len(margins), np.inf), customers[~is_lane], losses[~is_lane])
    kept: Bools = is_lane | (losses <= (least.clip(0) + margins)[customers])
    return kept


def solve_node(
    instance: Instance, fixed: Fixings, pairs: Pairs, size: float, meter: Meter
) -> Resumable[Solved]:
    """Solve over these pairs. `size` is that of the objective's excess."""
    unit, program = scale_for(size) / _OBJECTIVE, _Program(instance, fixed, pairs)
    model = program.builder.model(named=False)
    costs, scales = np.minimum(model.costs / unit, _DEAREST), model.rows.scales()
    simplex = LinearProgram(costs, model.rows.scaled(scales), meter)
    simplex.set_bounds(model.lower > 0, model.upper > 0)
    outcome = yield from simplex.solve()
    multipliers, prices = program.prices(outcome.duals * scales * unit, outcome.reduced * unit)
    opened, shares = outcome.values[program.opened], outcome.values[program.shares]
    return Solved(outcome.bound * unit, outcome.solved, opened, shares, multipliers, prices)


class _Program:
    """A node's columns and rows. Those that have multipliers come first, in their order."""

    def __init__(self, instance: Instance, fixed: Fixings, pairs: Pairs) -> None:
        self.builder = builder = ModelBuilder()
        self._instance, self._fixed, self._pairs = instance, fixed, pairs
        self._outbound = pairs.facilities < instance.n_sites
        self._tiers, self._customers = np.divmod(pairs.clients, count := len(instance.horizon))
        # A customer with one pair needs no row, which spares the simplex method most of its pivots.
        self._has_choice = np.bincount(self._customers[self._outbound], minlength=count) != 1
        self._is_sure = self._outbound & ~self._has_choice[self._customers]
        ends = fixed == OPEN, fixed != CLOSED
        self.opened = builder.columns(range(len(fixed)), instance.opening, *ends)
        self.shares = builder.columns(range(len(pairs.excess)), pairs.excess, self._is_sure)
        self._add_needs()
        self._add_rules()
        self._add_loads(instance.rooms, instance.rooms < np.inf, 1)
        self._add_loads(instance.floors, instance.floors > 0, -1)
        linked = np.flatnonzero(fixed[pairs.facilities] == FREE)
        each, owners = np.arange(len(linked)), self.opened[pairs.facilities[linked]]
        builder.rows(range(len(each)), (each, self.shares[linked], 1), (each, owners, -1), upper=0)

    def prices(self, duals: Floats, reduced: Floats) -> tuple[Floats, Floats]:
        """The multipliers, and the facilities' prices, from the program's duals."""
        instance, facilities = self._instance, len(self._fixed)
        priced = len(instance.intakes) + len(instance.allowances) + instance.rows.by_row.size
        ends = np.cumsum([self._has_choice.sum(), priced, facilities, facilities])
        of_needs, others, of_rooms, of_floors, _ = np.split(duals, ends)
        of_customers = np.zeros(len(self._has_choice))
        of_customers[self._has_choice] = of_needs
        of_customers[self._customers[self._is_sure]] = reduced[self.shares[self._is_sure]]
        return np.append(of_customers, (-others).clip(0)), of_floors - of_rooms

    def _add_needs(self) -> None:
        """Add the rows that serve each customer, and those that supply each site."""
        instance = self._instance
        pairs = self._pairs
        shares = self.shares
        intakes = self._instance.intakes
        chosen, rows = self._outbound & ~self._is_sure, self._has_choice.cumsum() - 1
        terms = rows[self._customers[chosen]], shares[chosen], 1
        self.builder.rows(range(rows[-1] + 1), terms, lower=1, upper=1)
        if intakes.size:
            needy = self._outbound & (intakes[pairs.facilities * self._outbound] > 0)
            lanes = ~self._outbound
            sites = pairs.facilities[needy]
            loads = sites, shares[needy], instance.demands[pairs.clients[needy]] / intakes[sites]
            supplies = (
                pairs.clients[lanes] - (len(instance.demands) - len(intakes)),
                shares[lanes],
                -1,
            )
            self.builder.rows(range(len(intakes)), loads, supplies, upper=0)

    def _add_rules(self) -> None:
        instance, rows = self._instance, self._instance.rows.by_row
        for level, allowance in enumerate(instance.allowances):
            far = self._outbound & (self._tiers > level)
            terms = 0, self.shares[far], instance.weights[self._customers[far]]
            self.builder.rows(range(1), terms, upper=allowance)
        owners = rows.spread(np.arange(rows.size))
        self.builder.rows(range(rows.size), (owners, rows.columns, rows.values), upper=rows.upper)

    def _add_loads(self, limits: Floats, binds: Bools, sign: int) -> None:
        """Add a row for each facility, which is empty unless its limit `binds`."""
        pairs, limited = self._pairs, np.flatnonzero(binds)
        own = binds[pairs.facilities]
        sizes = self._instance.demands[pairs.clients[own]]
        loads = pairs.facilities[own], self.shares[own], sign * sizes
        sides = limited, self.opened[limited], -sign * limits[limited]
        self.builder.rows(range(len(limits)), loads, sides, upper=0)
