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
_DEAREST = (
    2.0**26
)  # A larger cost would spoil the safe bound. Lowering it only relaxes the problem.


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
    builder, count, unit = ModelBuilder(), len(instance.horizon), scale_for(size) / _OBJECTIVE
    is_lane, sizes = pairs.facilities >= instance.n_sites, instance.demands[pairs.clients]
    (tiers, customers), own = np.divmod(pairs.clients, count), ~is_lane
    # A customer with one pair needs no row, which spares the simplex method most of its pivots.
    has_choice = np.bincount(customers[own], minlength=count) != 1
    is_sure = own & ~has_choice[customers]
    opened = builder.columns(range(len(fixed)), instance.opening, fixed == OPEN, fixed != CLOSED)
    shares = builder.columns(range(len(sizes)), pairs.excess, is_sure)
    chosen, places = own & ~is_sure, has_choice.cumsum() - 1
    builder.rows(
        range(has_choice.sum()), (places[customers[chosen]], shares[chosen], 1), lower=1, upper=1
    )
    intakes = instance.intakes
    if intakes.size:
        needy = own & (intakes[pairs.facilities * own] > 0)
        sites, lanes = (
            pairs.facilities[needy],
            pairs.clients[is_lane] - (len(instance.demands) - len(intakes)),
        )
        loads = sites, shares[needy], sizes[needy] / intakes[sites]
        builder.rows(range(len(intakes)), loads, (lanes, shares[is_lane], -1), upper=0)
    for level, allowance in enumerate(instance.allowances):
        far = own & (tiers > level)
        builder.rows(range(1), (0, shares[far], instance.weights[customers[far]]), upper=allowance)
    rows = instance.rows.by_row
    builder.rows(
        range(rows.size),
        (rows.spread(np.arange(rows.size)), rows.columns, rows.values),
        upper=rows.upper,
    )
    for limits, sign in ((instance.rooms, 1), (instance.floors, -1)):
        binds = (limits > 0) & (limits < np.inf) & (fixed != CLOSED) | (limits == 0) & (sign > 0)
        kept, limited = binds[pairs.facilities], np.flatnonzero(binds)
        loads = pairs.facilities[kept], shares[kept], sign * sizes[kept]
        builder.rows(
            range(len(fixed)), loads, (limited, opened[limited], -sign * limits[limited]), upper=0
        )
    linked = np.flatnonzero(fixed[pairs.facilities] == FREE)
    links = np.arange(len(linked))
    builder.rows(
        range(len(links)),
        (links, shares[linked], 1),
        (links, opened[pairs.facilities[linked]], -1),
        upper=0,
    )
    model = builder.model(named=False)
    scales = model.rows.scales()
    program = LinearProgram(
        np.minimum(model.costs / unit, _DEAREST), model.rows.scaled(scales), meter
    )
    program.set_bounds(model.lower > 0, model.upper > 0)
    outcome = yield from program.solve()
    duals = outcome.duals * scales * unit
    ends = np.cumsum(
        [
            has_choice.sum(),
            len(intakes) + len(instance.allowances) + rows.size,
            len(fixed),
            len(fixed),
        ]
    )
    of_customers, others, of_rooms, of_floors, _ = np.split(duals, ends)
    multipliers = np.append(np.zeros(count), (-others).clip(0))
    multipliers[:count][has_choice] = of_customers
    multipliers[customers[is_sure]] = outcome.reduced[shares[is_sure]] * unit
    values = outcome.values
    return Solved(
        outcome.bound * unit,
        outcome.solved,
        values[opened],
        values[shares],
        multipliers,
        of_floors - of_rooms,
    )
