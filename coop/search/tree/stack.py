"""The open nodes that one dual agent holds."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coop.protocol.data.arrays import Fixings, Floats, Indices
from coop.search.jit.kernels import record, record_type, routine
from coop.search.jit.vectors import copy, swap

# A full stack ends the lease, and so hands its nodes to the coordinator's pool.
_BYTES = 32 << 20
_LEAST_NODES = 64  # It must hold a whole lease.


class StackState:
    height: int


class NodeStack(NamedTuple):
    """Open nodes. The top one is being worked on, and stays until it is settled or split."""

    state: StackState
    nodes: Any  # an array of the family's records, each with a "bound"
    fixed: Fixings  # [node, variable]
    multipliers: Floats  # [node, constraint]
    listed: Indices  # [node, place]: a list of the family's own, such as the pairs still allowed


def new_stack(
    node: type, fixed: Fixings, constraints: int, longest_list: int = 0, most: int = 1024
) -> NodeStack:
    """An empty stack, for nodes whose fixings have the length and the type of `fixed`."""
    size = fixed.nbytes + 8 * constraints + 4 * longest_list
    capacity = int(np.clip(_BYTES // size, _LEAST_NODES, most))
    return NodeStack(
        state=record(StackState),
        nodes=np.zeros(capacity, record_type(node)),
        fixed=np.empty((capacity, len(fixed)), fixed.dtype),
        multipliers=np.empty((capacity, constraints)),
        listed=np.empty((capacity, longest_list), np.uint32),
    )


def push(
    stack: NodeStack, node: Any, fixed: Fixings, multipliers: Floats, listed: ArrayLike = ()
) -> None:
    top = stack.state.height
    stack.nodes[top], stack.fixed[top], stack.multipliers[top] = node, fixed, multipliers
    stack.listed[top, : np.size(listed)] = listed
    stack.state.height += 1


@routine
def top_slot(stack: NodeStack) -> int:
    return stack.state.height - 1


@routine
def top_node(stack: NodeStack) -> Any:
    return stack.nodes[stack.state.height - 1]


@routine
def duplicate_top(stack: NodeStack, list_length: int) -> None:
    top = stack.state.height - 1
    stack.nodes[top + 1] = stack.nodes[top]
    copy(stack.fixed[top], stack.fixed[top + 1])
    copy(stack.multipliers[top], stack.multipliers[top + 1])
    copy(stack.listed[top][:list_length], stack.listed[top + 1])
    stack.state.height += 1


@routine
def lift_best(stack: NodeStack) -> int:
    """Swap the node of least bound to the top. Returns its old slot, and borrows a spare one."""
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
    swap(stack.listed[best], stack.listed[top])
    return best
