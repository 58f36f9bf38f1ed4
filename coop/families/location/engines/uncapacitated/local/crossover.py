"""Combines two solutions region by region (partition crossover).

On a map, two good solutions agree in most places and differ in separate regions. Link the sites on
which they differ whenever one customer uses them in turn. Each connected group can then be taken
from either solution, whatever is done with the others.
"""

import numpy as np

from coop.families.location.engines.uncapacitated.local.moves import Moves
from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.protocol.data.arrays import Bools, Ints


def recombined(base: Moves, donor: Moves, instance: Instance) -> Bools | None:
    """The base solution, with each group in which the donor is cheaper; None if there is none."""
    differs = np.append(base.is_open != donor.is_open, False)
    linked = differs[base.nearest] & differs[donor.nearest]
    group = components(len(differs), base.nearest[linked], donor.nearest[linked])
    site = np.where(differs[base.nearest], base.nearest, donor.nearest)
    opened = donor.is_open.astype(np.int64) - base.is_open

    def by_group(sites: Ints, values: np.ndarray) -> np.ndarray:
        return np.bincount(group[sites], values, minlength=len(group))

    sites = np.arange(len(opened))
    change = by_group(site, (donor.nearest_cost - base.nearest_cost) * differs[site])
    change += by_group(sites, opened * instance.opening)
    growth = by_group(sites, opened)
    taken = change < 0
    if not instance.min_open <= base.state.count + growth[taken].sum() <= instance.max_open:
        taken &= growth == 0
    return np.where(taken[group[:-1]], donor.is_open, base.is_open) if taken.any() else None


def components(size: int, left: Ints, right: Ints) -> Ints:
    """Label each vertex with the least one that the edges connect it to.

    Scipy has this too, but loading it takes longer than most solves.
    """
    label = np.arange(size)
    while (apart := label[left] != label[right]).any():
        left, right = left[apart], right[apart]
        low, high = np.minimum(label[left], label[right]), np.maximum(label[left], label[right])
        np.minimum.at(label, high, low)
        while not np.array_equal(label, jumped := label[label]):
            label = jumped
    return label
