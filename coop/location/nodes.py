"""The open nodes that one dual agent holds, and their form as subtrees in messages."""

import struct
from typing import Any, NamedTuple

import numpy as np

from coop.protocol.arrays import Fixings, Floats, Ints
from coop.protocol.messages import Subtree
from coop.search.jit import record, record_type, routine
from coop.search.vectors import copy, swap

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


class StackState:
    height: int


class NodeStack(NamedTuple):
    """The top node is the one being worked on. It stays until it is settled or split."""

    state: StackState
    nodes: Any  # an array of Node records
    fixed: Fixings  # [node, site]
    multipliers: Floats  # [node, customer]


def new_stack(capacity: int, sites: int, customers: int) -> NodeStack:
    return NodeStack(
        state=record(StackState),
        nodes=np.zeros(capacity, record_type(Node)),
        fixed=np.zeros((capacity, sites), np.int8),
        multipliers=np.zeros((capacity, customers)),
    )


def push(stack: NodeStack, fixed: Fixings, multipliers: Floats, node: tuple[float, ...]) -> None:
    """`node` holds the fields of Node, up to and without `scout`."""
    top = stack.state.height
    stack.nodes[top] = (*node, False)
    stack.fixed[top] = fixed
    stack.multipliers[top] = multipliers
    stack.state.height += 1


def push_subtree(stack: NodeStack, subtree: Subtree) -> None:
    multipliers = np.frombuffer(subtree.state, "<f8", offset=_HEADER.size)
    push(stack, subtree.fixed, multipliers, (subtree.bound, *_HEADER.unpack_from(subtree.state)))


def live_slots(stack: NodeStack, cutoff: float) -> Ints:
    """The nodes that may still hold a better solution."""
    nodes = stack.nodes[: stack.state.height]
    return np.flatnonzero(~((nodes["bound"] > cutoff) | nodes["scout"]))


def as_subtree(stack: NodeStack, slot: int) -> Subtree:
    bound, *header, _ = stack.nodes[slot].item()
    state = _HEADER.pack(*header) + stack.multipliers[slot].astype("<f8").tobytes()
    return Subtree(bound, stack.fixed[slot], state)


@routine
def top_node(stack: NodeStack) -> Node:
    node: Node = stack.nodes[stack.state.height - 1]
    return node


@routine
def duplicate_top(stack: NodeStack) -> None:
    top = stack.state.height - 1
    stack.nodes[top + 1] = stack.nodes[top]
    copy(stack.fixed[top], stack.fixed[top + 1])
    copy(stack.multipliers[top], stack.multipliers[top + 1])
    stack.state.height += 1


@routine
def lift_best(stack: NodeStack) -> None:
    """Swap the node of least bound to the top. There must be a spare slot."""
    nodes, top = stack.nodes, stack.state.height - 1
    best = top
    for slot in range(top):
        if nodes[slot]["bound"] < nodes[best]["bound"]:
            best = slot
    nodes[top + 1] = nodes[top]
    nodes[top] = nodes[best]
    nodes[best] = nodes[top + 1]
    swap(stack.fixed[best], stack.fixed[top])
    swap(stack.multipliers[best], stack.multipliers[top])
