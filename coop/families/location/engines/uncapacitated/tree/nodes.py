"""What a node holds beside its fixings and multipliers, and its form as a subtree in messages."""

import math
import struct

import numpy as np

from coop.protocol.data.arrays import Fixings, Floats, Ints
from coop.protocol.wire.messages import Subtree
from coop.search.tree.stack import NodeStack, push

# A subtree's state: these fields of its node, then its multipliers.
_HEADER = struct.Struct("<ddqqq")


class Node:
    bound: float
    root_bound: float
    step: float  # the bundle's, as the parent left it
    min_open: int
    max_open: int
    depth: int  # 0 while the root is bounded and reduced, 1 when it is ready to be split
    scout: bool  # only measures bounds per count; the root beneath it still covers its solutions


def push_node(
    stack: NodeStack, fixed: Fixings, multipliers: Floats, node: tuple[float, ...]
) -> None:
    """Push a node, given the fields of Node up to and without `scout`."""
    push(stack, (*node, False), fixed, multipliers)


def fits(stack: NodeStack, subtree: Subtree) -> bool:
    """Can the stack take it? Not the root, nor a node of another method or other customers."""
    if len(subtree.state) != _HEADER.size + 8 * stack.multipliers.shape[1]:
        return False
    return not math.isnan(_HEADER.unpack_from(subtree.state)[0])


def push_subtree(stack: NodeStack, subtree: Subtree, fixed: Fixings) -> None:
    multipliers = np.frombuffer(subtree.state, "<f8", offset=_HEADER.size)
    push_node(stack, fixed, multipliers, (subtree.bound, *_HEADER.unpack_from(subtree.state)))


def live_slots(stack: NodeStack, cutoff: float) -> Ints:
    """The nodes that may still hold a better solution."""
    nodes = stack.nodes[: stack.state.height]
    return np.flatnonzero(~((nodes["bound"] > cutoff) | nodes["scout"]))


def as_subtree(stack: NodeStack, slot: int) -> Subtree:
    bound, *header, _ = stack.nodes[slot].item()
    state = _HEADER.pack(*header) + stack.multipliers[slot].astype("<f8").tobytes()
    return Subtree(bound, stack.fixed[slot], state)
