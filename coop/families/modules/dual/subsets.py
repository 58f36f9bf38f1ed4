"""Lists of the subsets of modules that processors may hold, and the bound over those lists.

Each module has a price. A processor picks the subset whose cost is least after those prices, and
the bound is the sum of those and of all prices. Processors that are alike form a *group*, which
has one list.
"""

from typing import NamedTuple

import numpy as np

from coop.families.modules.dual.ascent import advance
from coop.protocol.data.arrays import Array, Bools, Floats, Ints, Singles
from coop.search.jit.kernels import kernel, routine
from coop.search.jit.vectors import fill
from coop.search.lagrangian.bundle import Bundle, average_primal


class Subsets(NamedTuple):
    """A list of subsets for each group of processors, one after the other."""

    members: Array  # [subset, byte]: a bit for each module
    costs: Floats  # the execution, and half of each link that leaves the subset
    starts: Ints  # of each group's
    counts: Ints  # of each group's processors
    groups: Ints  # for each processor

    @property
    def owners(self) -> Ints:
        """The group of each subset."""
        return np.arange(len(self.counts)).repeat(np.diff(self.starts))

    def kept(self, wanted: Bools) -> "Subsets":
        places = np.flatnonzero(wanted)
        members, starts = self.members.take(places, axis=0), places.searchsorted(self.starts)
        return Subsets(members, self.costs[places], starts, self.counts, self.groups)

    def of(self, group: int) -> tuple[Array, Floats]:
        own = slice(*self.starts[group : group + 2].tolist())
        return self.members[own], self.costs[own]


def joined(lists: list[tuple[Array, Floats]], groups: Ints) -> Subsets:
    members, costs = zip(*lists, strict=True)
    starts = np.cumsum([0, *map(len, costs)])
    return Subsets(
        np.concatenate(members), np.concatenate(costs), starts, np.bincount(groups), groups
    )


def as_bits(chosen: Bools) -> Array:
    return np.packbits(chosen, axis=-1, bitorder="little")


def as_mask(bits: Array, modules: int) -> Bools:
    return np.unpackbits(bits, axis=-1, count=modules, bitorder="little").view(np.bool_)


class Scratch(NamedTuple):
    sums: Floats  # [byte, its value]: the prices of those eight modules
    slope: Singles
    choices: Singles  # [module, group], flat, with room for a group per processor


@kernel
def ascend_subsets(
    subsets: Subsets,
    scratch: Scratch,
    bundle: Bundle,
    target: float,
    precision: float,
    evaluations: int,
) -> tuple[int, bool]:
    """Raises the bound by the bundle method.

    Returns the evaluations made, and whether more would pay. No list may be empty.
    """
    made, promising = 0, True
    while promising and made < evaluations:
        value, made = _evaluate(subsets, scratch, bundle.trial), made + 1
        promising = advance(bundle, value, scratch.slope, scratch.choices, target, precision)
    average_primal(bundle, scratch.choices)
    return made, promising


@kernel
def reduce_costs(members: Array, costs: Floats, prices: Floats, sums: Floats, out: Floats) -> None:
    _tabulate(prices, sums)
    for subset in range(len(costs)):
        out[subset] = _reduced(members, costs, sums, subset)


@routine
def _evaluate(subsets: Subsets, scratch: Scratch, prices: Floats) -> float:
    _tabulate(prices, scratch.sums)
    fill(scratch.choices, 0)
    value = 0.0
    for module in range(len(prices)):
        value += prices[module]
        scratch.slope[module] = 1
    for group in range(len(subsets.counts)):
        chosen, least, count = subsets.starts[group], np.inf, subsets.counts[group]
        for subset in range(subsets.starts[group], subsets.starts[group + 1]):
            reduced = _reduced(subsets.members, subsets.costs, scratch.sums, subset)
            if reduced < least:
                chosen, least = subset, reduced
        value += count * least
        for module in range(len(prices)):
            if subsets.members[chosen, module // 8] >> module % 8 & 1:
                scratch.slope[module] -= count
                scratch.choices[module * len(subsets.groups) + group] = count
    return value


@routine
def _tabulate(prices: Floats, sums: Floats) -> None:
    """Sums the prices for each value of each byte, so that a subset takes a look-up per byte."""
    for module in range(len(prices)):
        own, bit = sums[module // 8], 1 << module % 8
        for lower in range(bit):
            own[bit + lower] = own[lower] + prices[module]


@routine
def _reduced(members: Array, costs: Floats, sums: Floats, subset: int) -> float:
    cost: float = costs[subset]
    for byte in range(members.shape[1]):
        cost -= sums[byte, members[subset, byte]]
    return cost
