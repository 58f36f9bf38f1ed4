"""What a node holds, and its form as a subtree in messages."""

import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coop.families.assignment.presolve.instance import Instance
from coop.protocol.data.arrays import FREE, Floats, Indices, Ints
from coop.protocol.wire.messages import Subtree
from coop.search.scale import as_objective
from coop.search.tree.stack import NodeStack, push

Assigned = NDArray[np.int32]  # each job's resource, or FREE

# A subtree's state: its node's fields and the number of its pairs; those pairs; and the
# multipliers of its free jobs.
_HEADER = struct.Struct("<dddq")


class Node:
    bound: float  # as an excess
    target: float  # only solutions up to this excess are sought here
    step: float  # the bundle's, as the parent left it
    n_pairs: int


class Part(NamedTuple):
    """A node outside a stack."""

    bound: float
    target: float
    step: float
    assigned: Assigned
    pairs: Indices  # those still allowed, as resource * jobs + job, rising
    multipliers: Floats


def push_part(stack: NodeStack, part: Part) -> None:
    node = part.bound, part.target, part.step, len(part.pairs)
    push(stack, node, part.assigned, part.multipliers, part.pairs)


def part_at(stack: NodeStack, slot: int) -> Part:
    bound, target, step, count = stack.nodes[slot].item()
    assigned, pairs = stack.fixed[slot].copy(), stack.listed[slot, :count].copy()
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
