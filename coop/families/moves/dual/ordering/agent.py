"""The dual agent of the paper's method. It has a variable for each ordered pair of moves."""

import contextlib

import numpy as np

from coop.families.moves.dual.nodes import MovesDual, Node
from coop.families.moves.dual.ordering import inequalities
from coop.families.moves.presolve.best import Best
from coop.families.moves.presolve.model import MovesModel
from coop.protocol.data.arrays import FREE, Floats
from coop.protocol.deadline import Resumable
from coop.protocol.errors import InputError
from coop.search.knapsack.workspace import new_knapsack
from coop.search.linear.program import Outcome

MOST_MOVES = 400
_PATIENCE = 3  # The paper drops a slack cut at once, which can go round in circles.
_KNAPSACK_CELLS = 1 << 18
_MOVE_OPERATIONS = 300_000  # in one round


class OrderingDual(MovesDual):
    def __init__(self, model: MovesModel) -> None:
        best, count = Best(model), len(model.problem.costs)
        self._column = column = inequalities.columns_for(len(best.processes))
        in_model = np.empty(column.size, np.int64)
        in_model[column] = count * (best.processes[:, None] + 1) + best.processes
        in_model[column.diagonal()] = best.processes
        super().__init__(
            best, in_model, inequalities.as_rows([*inequalities.capacities(best.network, column)])
        )
        self._sack = new_knapsack(len(column), _KNAPSACK_CELLS)

    def separate(self, node: Node, outcome: Outcome) -> Resumable[bool]:
        column, point = self._column, outcome.values[self._column]
        self._offer(point)
        self.cuts.retire(outcome.values, _PATIENCE)
        found = [
            *inequalities.two_cliques(point, column),
            *inequalities.one_unicycles(point, column),
            *inequalities.transitivities(point, column),
            *inequalities.covers(self.best.network, point, column, self._sack),
        ]
        self.cuts.add(inequalities.as_rows(found))
        yield from self.meter.spend(5 * len(point) ** 3 + _MOVE_OPERATIONS * len(point))
        self.best.counts["cuts"] += (used := self.cuts.enforce(outcome.values, len(found)))
        return used > 0

    def settle(self, node: Node) -> Resumable[None]:
        self._offer(node.values[self._column].astype(np.float64))
        yield from ()

    def choose_column(self, node: Node, outcome: Outcome) -> int:
        """The one nearest to a half."""
        return int(np.where(node.values == FREE, np.abs(outcome.values - 0.5), np.inf).argmin())

    def _offer(self, point: Floats) -> None:
        """The moves that it mostly keeps, by how much goes before each: exact, if it is whole."""
        kept = np.flatnonzero(point.diagonal() < 0.5)
        order = kept[np.argsort(point[np.ix_(kept, kept)].sum(axis=0), kind="stable")]
        with contextlib.suppress(InputError):
            self.best.problem.cost(self.best.processes[order])
            self.best.offer(order)
