"""What a node holds, its form as a subtree in messages, and the pseudocosts that nodes teach.

With single sourcing, a node's *marks* say which pairs it has ruled out: for each customer how
many are cut off the end of its list, and then a bit for each pair.
"""

import struct
import zlib

import numpy as np

from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.protocol.data.arrays import CLOSED, OPEN, Fixings, Floats, Indices
from coop.protocol.wire.messages import Subtree
from coop.search.jit.kernels import routine
from coop.search.scale import as_objective
from coop.search.tree.stack import NodeStack, push

_HEADER = struct.Struct("<ddq?qdd")
_FIRST_STEP = 0.05  # of the spread; the bundle method corrects it
_MANY = 20  # customers to a site
_SUM, _COUNT = 0, 1
_ALL_SITES = -1
_LEAST_CHANGE = 0.05  # so that a site that hardly moved does not get a huge pseudocost
# These keep a product from 0, and put a wholly open site ahead of an unused one.
_LEAST_CLOSING, _LEAST_OPENING, _LEAST_RISE = 1e-6, 1e-4, 1e-30


class Node:
    bound: float  # as an excess
    step: float  # the bundle's, as the parent left it
    depth: int
    whole: bool  # Do its knapsacks take whole customers?
    site: int  # that was fixed to make it, until its rise has been noted; else -1
    parent_bound: float
    change: float  # of that site, from the parent's averaged solution


def marks_length(instance: Instance) -> int:
    return (len(instance.demands) + len(instance.sites) // 32 + 1) * instance.single_source


@routine
def is_banned(instance: Instance, marks: Indices, pair: int) -> bool:
    return (
        instance.single_source
        and (marks[len(instance.demands) + (pair >> 5)] >> (pair & 31)) & 1 > 0
    )


@routine
def ban(instance: Instance, marks: Indices, pair: int) -> None:
    marks[len(instance.demands) + (pair >> 5)] |= 1 << (pair & 31)


def push_root(stack: NodeStack, instance: Instance) -> None:
    whole = instance.single_source and not has_small_customers(instance)
    node = -np.inf, _FIRST_STEP * instance.spread, 0, whole, -1, 0.0, 0.0
    marks = np.zeros(marks_length(instance), np.uint32)
    push(stack, node, instance.fixed, instance.multipliers, marks)


def has_small_customers(instance: Instance) -> bool:
    """Do many customers fit in a site? Then splitting them is quick and costs little bound."""
    return bool(np.median(instance.capacities) >= _MANY * instance.demands.mean())


def push_subtree(stack: NodeStack, instance: Instance, subtree: Subtree) -> None:
    if not subtree.state:
        push_root(stack, instance)
        return
    multipliers = np.frombuffer(subtree.state, "<f8", len(instance.demands), _HEADER.size)
    marks = np.frombuffer(
        zlib.decompress(subtree.state[_HEADER.size + multipliers.nbytes :]), "<u4"
    )
    push(stack, _HEADER.unpack_from(subtree.state), subtree.fixed, multipliers, marks)


def subtree_at(stack: NodeStack, instance: Instance, slot: int) -> Subtree:
    node = stack.nodes[slot]
    marks = zlib.compress(stack.listed[slot].astype("<u4").tobytes(), 1)
    state = _HEADER.pack(*node.item()) + stack.multipliers[slot].astype("<f8").tobytes() + marks
    return Subtree(
        max(as_objective(instance, node["bound"]), instance.least), stack.fixed[slot], state
    )


def new_history(sites: int) -> Floats:
    """Empty pseudocosts, as [site, closed or open, (sum, count)] of rises per unit of change."""
    return np.zeros((sites + 1, 2, 2))


@routine
def note_rise(history: Floats, node: Node, fixed: Fixings, cutoff: float) -> None:
    """Add to the pseudocosts the rise that branching brought to a node that now has its bound."""
    if node.site >= 0:
        rise = max(min(node.bound, cutoff) - node.parent_bound, 0.0)
        for row in (node.site, _ALL_SITES):
            history[row, fixed[node.site], _SUM] += rise / max(node.change, _LEAST_CHANGE)
            history[row, fixed[node.site], _COUNT] += 1
        node.site = -1


@routine
def promise_of(history: Floats, site: int, share: float) -> float:
    """The product of the two rises expected from branching on a site that is open by this share."""
    closing = (share + _LEAST_CLOSING) * _mean_rise(history, site, CLOSED)
    return closing * (1 - share + _LEAST_OPENING) * _mean_rise(history, site, OPEN)


@routine
def _mean_rise(history: Floats, site: int, value: int) -> float:
    """A site's pseudocost, in which the mean of all sites counts as one more of its own."""
    usual = history[_ALL_SITES, value, _SUM] / max(history[_ALL_SITES, value, _COUNT], 1)
    usual += _LEAST_RISE
    return float((history[site, value, _SUM] + usual) / (history[site, value, _COUNT] + 1))
