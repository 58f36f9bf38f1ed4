"""A node of a covering's tree, and how it is written: into messages, and into a certificate."""

import itertools
import math
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from coop.families.location.engines.cover.pattern import Pattern
from coop.protocol.data.arrays import Array, Bools, Fixings, Floats, Ints
from coop.protocol.wire.certificate import Step, as_fixings
from coop.search.proof.journal import Journal

# Opens a subtree's state. Read as a float it is NaN, so no Lagrangian node's state begins with it.
_MARK = b"cover\0\xf8\x7f"
_HEADER = struct.Struct("<8sd")

_TICKS = 2.0**32  # The certificate's format holds a multiplier as a whole number of 1 / this.


@dataclass
class Node:
    """A set of covers, given by fixings and added rows. Its sets of sites are packed into bits."""

    bound: float  # on the number of open sites
    fixed: Fixings
    residual: bytes = b""  # the sites that were free when the root was done; empty until then
    branch_rows: tuple[bytes, ...] = ()  # added by branching: one site of each must open
    basis: Any = None  # the parent's, with the number of its branch rows
    slot: int = 0  # in a certificate


def packed(sites: Bools) -> bytes:
    return np.packbits(sites).tobytes()


def unpacked(sites: bytes, count: int) -> Bools:
    return np.unpackbits(np.frombuffer(sites, np.uint8), count=count).astype(np.bool_)


def state_of(node: Node) -> bytes:
    return b"".join([_HEADER.pack(_MARK, node.bound), node.residual, *node.branch_rows])


def node_of(fixed: Fixings, state: bytes) -> Node:
    """Decode a subtree. One that another method wrote becomes a root with the same fixings."""
    if not state.startswith(_MARK):
        return Node(0, fixed.copy())
    width = math.ceil(len(fixed) / 8)
    sets = [state[start : start + width] for start in range(_HEADER.size, len(state), width)]
    return Node(_HEADER.unpack_from(state)[1], fixed.copy(), b"".join(sets[:1]), tuple(sets[1:]))


def on_grid(duals: Floats) -> Floats:
    """Round duals down to a certificate's ticks. No row that can be covered gains from over 1."""
    ticks: Floats = np.floor(duals.clip(0, 1) * _TICKS)
    return ticks / _TICKS


class CoverWriter:
    """Writes the steps of a covering's search into a certificate."""

    def __init__(self, journal: Journal, rows: int, sites: Ints) -> None:
        """The certificate's covering has so many rows, and the search has these of its sites."""
        self.journal, self.slots = journal, itertools.count(1)
        self._rows, self.sites = rows, sites

    def plain(self, node: Node) -> None:
        self.journal.write(Step.PLAIN, node.slot)

    def shares(self, node: Node, pattern: Pattern, shares: Floats) -> float:
        """Write a bound from shares that fit every site. Returns how many more must open."""
        self.bound(node, pattern.origins, rounded := on_grid(shares), np.zeros(0, np.int64))
        return float(rounded.sum())

    def bound(self, node: Node, origins: Array, duals: Floats, fixed: Ints) -> None:
        """Write a bound and the sites it fixed. The duals are of `origins`, then of branch rows."""
        rows = np.append(origins, self._rows + np.arange(len(duals) - len(origins)))
        used, fixings = duals > 0, as_fixings(self.sites[fixed], node.fixed[fixed])
        shares = used.sum(), rows[used], duals[used] * _TICKS
        self.journal.write(Step.BOUND, node.slot, *shares, fixings)

    def split(self, node: Node, some_open: Node, group: Ints) -> None:
        """Write a branching. The child in which the whole group is closed keeps the node's slot."""
        some_open.slot = next(self.slots)
        self.journal.write(Step.SPLIT, node.slot, some_open.slot, self.sites[group])

    def for_part(self, sites: Ints) -> "CoverWriter":
        return CoverWriter(Journal(), self._rows, self.sites[sites])

    def lemma(self, node: Node, part: "CoverWriter") -> None:
        """Write the finished search of an independent part as a lemma."""
        part.journal.end()
        self.journal.write(Step.PARTS, node.slot, part.sites)
        self.journal.append(part.journal.hand_in())
