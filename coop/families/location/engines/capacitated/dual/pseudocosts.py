"""How much the bound has risen when a site was closed or opened, per unit of change."""

import numpy as np

from coop.families.location.engines.capacitated.dual.nodes import Node
from coop.protocol.data.arrays import CLOSED, OPEN, Fixings, Floats
from coop.search.jit.kernels import routine

_SUM, _COUNT = 0, 1
_ALL_SITES = -1
_LEAST_CHANGE = 0.05


def new_history(sites: int) -> Floats:
    """[site, closed or open, (sum, count)]"""
    return np.zeros((sites + 1, 2, 2))


@routine
def note_rise(history: Floats, node: Node, fixed: Fixings, cutoff: float) -> None:
    """Of a node that has its bound."""
    if node.site >= 0:
        rise = max(min(node.bound, cutoff) - node.parent_bound, 0.0)
        for row in (node.site, _ALL_SITES):
            history[row, fixed[node.site], _SUM] += rise / max(node.change, _LEAST_CHANGE)
            history[row, fixed[node.site], _COUNT] += 1
        node.site = -1


@routine
def promise_of(history: Floats, site: int, share: float) -> float:
    """Of branching on a site that is open by this share: the product of the two rises."""
    closing = (share + 1e-6) * _mean_rise(history, site, CLOSED)
    return closing * (1 - share + 1e-4) * _mean_rise(history, site, OPEN)


@routine
def _mean_rise(history: Floats, site: int, value: int) -> float:
    """The mean of all sites counts as one more of its own."""
    usual = history[_ALL_SITES, value, _SUM] / max(history[_ALL_SITES, value, _COUNT], 1) + 1e-30
    return float((history[site, value, _SUM] + usual) / (history[site, value, _COUNT] + 1))
