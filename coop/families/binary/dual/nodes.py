"""A node of the tree, and its form as a subtree in messages."""

import struct
from dataclasses import dataclass
from typing import NamedTuple

from coop.protocol.data.arrays import Fixings
from coop.protocol.wire.messages import Subtree
from coop.search.linear.program import Basis

UNPRESOLVED = -1  # as a depth
_STATE = struct.Struct("<qqdd")


class Branch(NamedTuple):
    """How a node came of its parent, to learn from once it has a bound of its own."""

    column: int = -1
    share: float = 0.0  # the column's value in the parent's relaxed solution
    before: float = 0.0  # the bound of that solution


@dataclass
class Node:
    bound: float
    fixed: Fixings  # of all the problem's columns
    depth: int
    branch: Branch = Branch()  # noqa: RUF009
    basis: Basis | None = None

    def raise_to(self, bound: float) -> None:
        self.bound = max(self.bound, bound)


def subtree_of(node: Node) -> Subtree:
    return Subtree(node.bound, node.fixed, _STATE.pack(node.depth, *node.branch))


def node_of(subtree: Subtree) -> Node:
    depth, *branch = _STATE.unpack(subtree.state) if subtree.state else (UNPRESOLVED,)
    return Node(subtree.bound, subtree.fixed.copy(), depth, Branch(*branch))
