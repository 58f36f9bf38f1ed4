"""The cheap bound. Each module picks a processor on its own, and takes along what neighbours fit.

A link's cost is saved if its modules are together. Each end has a share of that saving, and the
multipliers shift the shares until both ends agree. Further ones price the capacities.
"""

from typing import NamedTuple

import numpy as np

from coop.families.modules.dual.ascent import advance
from coop.families.modules.model import Instance, degrees_of
from coop.protocol.data.arrays import Bools, Floats, Ints, Singles
from coop.search.jit.kernels import kernel, routine
from coop.search.jit.vectors import aligned, aligned_singles, fill, sort_by
from coop.search.lagrangian.bundle import Bundle, average_primal, new_bundle

_CUTS = 12  # in the bundle: few, since each is as long as the multipliers
_MOST_MULTIPLIERS = 1_000_000  # Past it, a link has one for all processors.
_ROUNDOFF = 2.0**-52


class Stars(NamedTuple):
    """The relaxation's data and scratch space.

    The multipliers are the processors' prices, and then a shift for each link and column.
    """

    columns: Ints  # for each processor
    shares: Floats  # of each module in all the sizes, times the number of modules
    room_shares: Floats
    values: Floats  # [module, processor]; inf where it is not allowed
    slope: Singles
    choices: Singles  # [module, processor], flat
    # Of one module's ends.
    savings: Floats
    taken: Floats
    keys: Floats
    ends: Ints


def new_stars(instance: Instance) -> tuple[Stars, Bundle]:
    (modules, processors), links = instance.costs.shape, len(instance.links) // 2
    columns = np.arange(processors) * (links * processors <= _MOST_MULTIPLIERS)
    bundle = new_bundle(_CUTS, processors + links * (columns[-1] + 1), modules * processors)
    bundle.metric[:] = 1
    bundle.metric[:processors] = min(4 * processors / modules, 1)
    mean, degree = instance.sizes.mean() or 1, np.diff(instance.starts).max()
    stars = Stars(
        columns,
        instance.sizes / mean,
        instance.rooms / mean,
        aligned(modules, processors),
        aligned_singles(len(bundle.metric)),
        aligned_singles(modules * processors),
        *(aligned(degree) for _ in range(3)),
        aligned(degree, dtype=np.int64),  # type: ignore[call-arg]
    )
    return stars, bundle


def rounding_error(instance: Instance, stars: Stars, multipliers: Floats, allowed: Bools) -> float:
    """The most that rounding can add to the bound, or to any value."""
    processors = len(instance.rooms)
    prices, shifts = np.abs(multipliers[:processors]), np.abs(multipliers[processors:])
    size = instance.costs.max(axis=1, where=allowed, initial=0).sum() + degrees_of(instance).sum()
    size += prices @ stars.room_shares + prices.max() * len(allowed) + 2 * shifts.sum()
    return float(4 * (len(allowed) + processors + 8) * _ROUNDOFF * size) + 1e-300


@kernel
def ascend_stars(
    instance: Instance,
    allowed: Bools,
    places: Ints,
    stars: Stars,
    bundle: Bundle,
    target: float,
    precision: float,
    evaluations: int,
) -> tuple[int, bool]:
    """Raises the bound by the bundle method.

    Returns the evaluations made, and whether more would pay. `values` is then the centre's.
    """
    made, promising = 0, True
    while True:
        last = made == evaluations or not promising
        value = _evaluate(instance, allowed, places, stars, bundle.centre if last else bundle.trial)
        made += 1
        if last:
            average_primal(bundle, stars.choices)
            return made, promising
        promising = advance(bundle, value, stars.slope, stars.choices, target, precision)


@routine
def _evaluate(
    instance: Instance, allowed: Bools, places: Ints, stars: Stars, multipliers: Floats
) -> float:
    """The bound at these multipliers. Sets the values, the choices and the subgradient."""
    processors, bound = len(instance.rooms), 0.0
    fill(stars.slope, 0)
    fill(stars.choices, 0)
    for processor in range(processors):
        if multipliers[processor] > 0:
            bound -= multipliers[processor] * stars.room_shares[processor]
            stars.slope[processor] = -stars.room_shares[processor]
    for module in range(len(places)):
        values, chosen = stars.values[module], 0
        for processor in range(processors):
            values[processor] = np.inf
            if allowed[module, processor]:
                cost = _star(instance, allowed, places, stars, multipliers, module, processor)
                values[processor] = cost + multipliers[processor] * stars.shares[module]
            chosen = processor if values[processor] < values[chosen] else chosen
        bound += values[chosen]
        stars.choices[module * processors + chosen] = 1
        stars.slope[chosen] += stars.shares[module]
        _star(instance, allowed, places, stars, multipliers, module, chosen)
        first = instance.starts[module]
        for end in range(first, instance.starts[module + 1]):
            multiplier, sign = _shift(instance, stars, module, end, chosen)
            stars.slope[multiplier] -= sign * stars.taken[end - first]
    return bound


@routine
def _shift(instance: Instance, stars: Stars, module: int, end: int, place: int) -> tuple[int, int]:
    """The multiplier of a link's end, and whether this end gains or loses it."""
    first = len(stars.columns) + instance.links[end] * (stars.columns[-1] + 1)
    return first + stars.columns[place], 1 if module < instance.neighbours[end] else -1


@routine
def _star(
    instance: Instance,
    allowed: Bools,
    places: Ints,
    stars: Stars,
    multipliers: Floats,
    module: int,
    processor: int,
) -> float:
    """The module's cost there, with half of each link, less a continuous knapsack of savings."""
    cost, first = instance.costs[module, processor], instance.starts[module]
    room, wanted, count = instance.rooms[processor] - instance.sizes[module], 0, 0
    for own in range(instance.starts[module + 1] - first):
        other, half = instance.neighbours[first + own], instance.weights[first + own] / 2
        multiplier, sign = _shift(instance, stars, module, first + own, processor)
        stars.savings[own], stars.taken[own] = half + sign * multipliers[multiplier], 0
        cost += half
        if places[other] == processor:
            room -= instance.sizes[other]
            cost -= stars.savings[own]
            stars.taken[own] = 1
        elif allowed[other, processor] and stars.savings[own] > 0:
            wanted += instance.sizes[other]
            stars.ends[count], count = own, count + 1
    ends = stars.ends[:count]
    if wanted > room:
        for own in ends:
            stars.keys[own] = -stars.savings[own] / instance.sizes[instance.neighbours[first + own]]
        sort_by(ends, stars.keys)
    for own in ends:
        size = instance.sizes[instance.neighbours[first + own]]
        stars.taken[own] = 1.0 if size <= room else room / size
        cost -= stars.taken[own] * stars.savings[own]
        room = max(room - size, 0)
    return cost  # type: ignore[no-any-return]
