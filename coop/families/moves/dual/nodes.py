"""The tree of either method. A node's bound comes from a linear program with a pool of cuts."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from coop.families.moves.model import MovesStore
from coop.protocol.data.arrays import Bools, Fixings, Ints
from coop.protocol.data.rows import Rows
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Cuts, Message, Subtree
from coop.search.incumbent import Meter
from coop.search.linear.cutting import CutProgram, as_message, as_rows
from coop.search.linear.program import Basis, Outcome
from coop.search.scale import unit_of
from coop.search.tree.listed import ListAgent


@dataclass
class Node:
    bound: float
    values: Fixings  # of the linear program's columns
    basis: Basis | None = None


class MovesDual(ListAgent[Node]):
    """Branch-and-cut on a linear program whose first columns say which moves are interrupted."""

    upwards = 0.5  # Above this value, a column's 1 is tried first.

    def __init__(self, best: MovesStore, columns: Ints, rows: Rows) -> None:
        """`columns` are the program's among the model's, in rising order."""
        super().__init__(best)
        self.best, self.meter, self._columns = best, Meter(best.counts), columns
        costs = np.where(best.costs < np.inf, best.costs, 0)
        self._unit = unit_of(costs)
        self.cuts = CutProgram(
            np.pad(costs / self._unit, (0, len(columns) - len(costs))), rows, self.meter
        )

    @abstractmethod
    def separate(self, node: Node, outcome: Outcome) -> Resumable[bool]:
        """Offers what solutions it can, and looks for cuts. Are there new ones in use?"""

    @abstractmethod
    def settle(self, node: Node) -> Resumable[None]:
        """Offers the solution of a node that has no free column, if it has one."""

    @abstractmethod
    def choose_column(self, node: Node, outcome: Outcome) -> int:
        """Picks a free column to branch on."""

    @property
    def cutoff(self) -> float:
        return self.best.cutoff

    def as_node(self, subtree: Subtree) -> Node:
        """Reads a subtree.

        Fixings of columns that the program lacks are dropped, which only widens it.
        """
        values = np.full(len(self._columns), -1, np.int8)
        values[: len(self.best.processes)] = subtree.fixed[self.best.processes]
        literals = np.frombuffer(subtree.state, "<i8")
        places, known = self._places(literals >> 1)
        values[places[known]] = literals[known] & 1
        return Node(subtree.bound, values)

    def as_subtree(self, node: Node) -> Subtree:
        moves, fixed = len(self.best.processes), np.zeros(len(self.best.problem.costs), np.int8)
        fixed[self.best.processes] = node.values[:moves]
        others = moves + np.flatnonzero(node.values[moves:] >= 0)
        return Subtree(
            node.bound,
            fixed,
            (2 * self._columns[others] + node.values[others]).astype("<i8").tobytes(),
        )

    def take_cuts(self, cuts: Cuts) -> None:
        rows = as_rows(cuts)
        places, known = self._places(rows.columns)
        self.cuts.add(rows._replace(columns=places).taken(rows.sums(1.0 - known) == 0), told=True)

    def findings(self) -> Iterator[Message]:
        if (cuts := self.cuts.news()).size:
            yield as_message(cuts._replace(columns=self._columns[cuts.columns]))

    def expand(self, node: Node) -> Resumable[list[Node]]:
        if node.basis:
            self.cuts.linear.basis = node.basis
        while outcome := (yield from self._bound(node)):
            if self.is_paused(node) and not self.is_root(node):
                self.best.counts["paused"] += 1
                return [Node(node.bound, node.values, self.cuts.linear.basis)]
            if not (outcome.solved and (yield from self.separate(node, outcome))):
                break
        self.best.counts["nodes"] += 1
        if outcome is None or node.bound > self.cutoff:
            return []
        basis, column = self.cuts.linear.basis, self.choose_column(node, outcome)
        first, children = int(outcome.values[column] > self.upwards), []
        for value in (1 - first, first):
            children.append(Node(node.bound, node.values.copy(), basis))
            children[-1].values[column] = value
        return children

    def is_root(self, node: Node) -> bool:
        return not self.best.counts["nodes"] and not (node.values == 1).any()

    def as_cost(self, bound: float) -> float:
        return bound * self._unit

    def _bound(self, node: Node) -> Resumable[Outcome | None]:
        """Raises the node's bound and adds to its fixings. None if nothing better is left in it."""
        values, linear = node.values, self.cuts.linear
        if (values >= 0).all():
            yield from self.settle(node)
            return None
        linear.set_bounds(values == 1, values != 0)
        outcome = yield from linear.solve(self.cutoff / self._unit)
        node.bound = max(node.bound, self.as_cost(outcome.bound))
        self.cuts.note(outcome)
        self.best.guide = outcome.values[: len(self.best.processes)] > 0.5
        if node.bound > self.cutoff:
            return None
        dear = (outcome.bound + np.abs(outcome.reduced)) * self._unit > self.cutoff
        settled = np.flatnonzero(dear & (values < 0))
        values[settled] = outcome.reduced[settled] < 0
        return outcome if (values < 0).any() else (yield from self._bound(node))

    def _places(self, columns: Ints) -> tuple[Ints, Bools]:
        places = np.minimum(np.searchsorted(self._columns, columns), len(self._columns) - 1)
        return places, self._columns[places] == columns
