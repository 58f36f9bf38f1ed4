"""The open nodes that one dual agent holds, and their form as subtrees in messages."""

import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coop.assignment.instance import Instance, as_objective
from coop.protocol.arrays import FREE, Floats, Indices, Ints
from coop.protocol.messages import Subtree
from coop.search.jit import record, record_type, routine
from coop.search.vectors import copy

Assigned = NDArray[np.int32]  # each job's resource, or FREE

# A subtree's state: its node's fields and the number of its pairs; those pairs; and the
# multipliers of its free jobs.
_HEADER = struct.Struct("<dddq")


class Node:
    bound: float  # as an excess
    target: float  # only solutions up to this excess are sought here
    step: float  # the bundle's, as the parent left it
    n_pairs: int


class StackState:
    height: int


class NodeStack(NamedTuple):
    """The top node is the one being worked on. It stays until it is settled or split."""

    state: StackState
    nodes: Any  # an array of Node records
    assigned: Assigned  # [node, job]
    pairs: Indices  # [node, place]: those still allowed, as resource * jobs + job, rising
    multipliers: Floats  # [node, job]


class Part(NamedTuple):
    """A node outside a stack."""

    bound: float
    target: float
    step: float
    assigned: Assigned
    pairs: Indices
    multipliers: Floats


def new_stack(capacity: int, jobs: int, pairs: int) -> NodeStack:
    return NodeStack(
        state=record(StackState),
        nodes=np.zeros(capacity, record_type(Node)),
        assigned=np.zeros((capacity, jobs), np.int32),
        pairs=np.zeros((capacity, pairs), np.uint32),
        multipliers=np.zeros((capacity, jobs)),
    )


def push(stack: NodeStack, part: Part) -> None:
    top = stack.state.height
    stack.nodes[top] = part.bound, part.target, part.step, len(part.pairs)
    stack.assigned[top], stack.multipliers[top] = part.assigned, part.multipliers
    stack.pairs[top, : len(part.pairs)] = part.pairs
    stack.state.height += 1


def part_at(stack: NodeStack, slot: int) -> Part:
    bound, target, step, count = stack.nodes[slot].item()
    assigned, pairs = stack.assigned[slot].copy(), stack.pairs[slot, :count].copy()
    return Part(bound, target, step, assigned, pairs, stack.multipliers[slot].copy())


def live_slots(stack: NodeStack, cutoff: float) -> Ints:
    nodes = stack.nodes[: stack.state.height]
    return np.flatnonzero(~(nodes["bound"] > np.minimum(nodes["target"], cutoff)))


def as_subtree(instance: Instance, part: Part, deferred: bool = False) -> Subtree:
    header = _HEADER.pack(part.bound, part.target, part.step, len(part.pairs))
    multipliers = part.multipliers[part.assigned == FREE].astype("<f8")
    state = header + part.pairs.astype("<u4").tobytes() + multipliers.tobytes()
    return Subtree(as_objective(instance, part.bound), part.assigned, state, deferred)


def as_part(subtree: Subtree) -> Part:
    bound, target, step, count = _HEADER.unpack_from(subtree.state)
    pairs = np.frombuffer(subtree.state, "<u4", count, _HEADER.size)
    multipliers, free = np.zeros(len(subtree.fixed)), subtree.fixed == FREE
    multipliers[free] = np.frombuffer(subtree.state, "<f8", free.sum(), _HEADER.size + pairs.nbytes)
    return Part(bound, target, step, subtree.fixed.astype(np.int32), pairs, multipliers)


@routine
def top_node(stack: NodeStack) -> Node:
    node: Node = stack.nodes[stack.state.height - 1]
    return node


@routine
def duplicate_top(stack: NodeStack) -> None:
    top = stack.state.height - 1
    stack.nodes[top + 1] = stack.nodes[top]
    copy(stack.assigned[top], stack.assigned[top + 1])
    copy(stack.pairs[top][: top_node(stack).n_pairs], stack.pairs[top + 1])
    copy(stack.multipliers[top], stack.multipliers[top + 1])
    stack.state.height += 1
