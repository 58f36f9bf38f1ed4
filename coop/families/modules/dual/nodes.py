"""A node of the tree: where each module may still go."""

import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coop.families.modules.dual.subsets import Subsets
from coop.families.modules.model import ModulesStore
from coop.families.modules.problem import measures_of
from coop.protocol.data.arrays import FREE, Bools, Floats, Ints
from coop.protocol.wire.messages import Subtree


class Lists(NamedTuple):
    """The strong bound's state at a node: the modules' prices and the lists of subsets."""

    prices: Floats
    subsets: Subsets | None = None
    complete: bool = False  # Do the subsets include all those of every better solution?
    error: float = 0.0  # at most, of a sum of their costs


@dataclass
class Node:
    bound: float
    allowed: Bools  # [module, processor]
    lists: Lists | None = None  # They do not travel with a subtree.

    @property
    def places(self) -> Ints:
        """Each module's processor, or FREE if it has a choice."""
        return np.where(self.allowed.sum(axis=1) == 1, self.allowed.argmax(axis=1), FREE)

    def propagate(self, best: ModulesStore) -> bool:
        """Bars the modules from where there is no room left. Can they all still fit?"""
        (sizes, capacities), allowed = measures_of(best.problem), self.allowed
        allowed &= best.instance.costs < np.inf
        while True:
            free = allowed.sum(axis=1) > 1
            rooms = capacities - sizes[:, ~free] @ allowed[~free]
            if rooms.min() < 0 or not allowed.any(axis=1).all():
                return False
            too_large = allowed & free[:, None] & (sizes[:, :, None] > rooms[:, None]).any(axis=0)
            if not too_large.any():
                units = sizes[0, free]
                return bool(np.minimum(rooms[0], units @ allowed[free]).sum() >= units.sum())
            allowed &= ~too_large

    def groups(self, kinds: Ints) -> Ints:
        """Each processor's group, from 0. Those of one group could swap all their modules."""
        if kinds[-1] == len(kinds) - 1:
            return kinds
        return numbered(np.column_stack([kinds, self.allowed.T]))


def kinds_of(best: ModulesStore) -> Ints:
    """A number for each processor, the same for those with equal capacities and costs."""
    return numbered(np.vstack([measures_of(best.problem).rooms, best.instance.costs]).T)


def numbered(rows: Floats | Ints) -> Ints:
    """Numbers the rows in order of appearance, with one number for equal rows."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows])


def leaders_of(groups: Ints) -> list[int]:
    """The first processor of each group."""
    return list(map(groups.tolist().index, range(groups.max() + 1)))


def as_subtree(node: Node) -> Subtree:
    state = zlib.compress(np.packbits(node.allowed).tobytes(), 1)
    return Subtree(node.bound, node.places.astype(np.int32), state)


def as_node(subtree: Subtree, processors: int) -> Node:
    fixed = subtree.fixed[:, None]
    allowed = (fixed == FREE) | (fixed == np.arange(processors))
    if subtree.state:
        bits = np.frombuffer(zlib.decompress(subtree.state), np.uint8)
        allowed &= np.unpackbits(bits, count=allowed.size).view(np.bool_).reshape(allowed.shape)
    return Node(subtree.bound, allowed)
