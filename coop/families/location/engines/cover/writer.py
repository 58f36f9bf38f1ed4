"""Writes the steps of a covering's search into a certificate."""

import itertools

import numpy as np

from coop.families.location.engines.cover.nodes import Node
from coop.families.location.engines.cover.pattern import Pattern
from coop.protocol.data.arrays import Array, Floats, Ints
from coop.protocol.wire.certificate import Step, as_fixings
from coop.search.proof.journal import Journal

_TICKS = 2.0**32


def on_grid(duals: Floats) -> Floats:
    """As a certificate holds them. A row that can be covered gains nothing from more than 1."""
    ticks: Floats = np.floor(duals.clip(0, 1) * _TICKS)
    return ticks / _TICKS


class CoverWriter:
    def __init__(self, journal: Journal, rows: int, sites: Ints) -> None:
        """The certificate's covering has so many rows, and the search has these of its sites."""
        self.journal, self.slots = journal, itertools.count(1)
        self._rows, self.sites = rows, sites

    def plain(self, node: Node) -> None:
        self.journal.write(Step.PLAIN, node.slot)

    def shares(self, node: Node, pattern: Pattern, shares: Floats) -> float:
        """They add up to at most 1 at every site. Returns how many more sites they call for."""
        self.bound(node, pattern.origins, rounded := on_grid(shares), np.zeros(0, np.int64))
        return float(rounded.sum())

    def bound(self, node: Node, origins: Array, duals: Floats, fixed: Ints) -> None:
        """The duals are of these rows and then of the node's demands. It has fixed these sites."""
        rows = np.append(origins, self._rows + np.arange(len(duals) - len(origins)))
        used, fixings = duals > 0, as_fixings(self.sites[fixed], node.fixed[fixed])
        shares = used.sum(), rows[used], duals[used] * _TICKS
        self.journal.write(Step.BOUND, node.slot, *shares, fixings)

    def split(self, node: Node, some_open: Node, group: Ints) -> None:
        """The part in which all of the group are closed keeps the node's slot."""
        some_open.slot = next(self.slots)
        self.journal.write(Step.SPLIT, node.slot, some_open.slot, self.sites[group])

    def for_part(self, sites: Ints) -> "CoverWriter":
        return CoverWriter(Journal(), self._rows, self.sites[sites])

    def lemma(self, node: Node, part: "CoverWriter") -> None:
        """The part's search has ended."""
        part.journal.end()
        self.journal.write(Step.PARTS, node.slot, part.sites)
        self.journal.append(part.journal.hand_in())
