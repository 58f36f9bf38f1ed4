"""Branch-and-cut on the order of every pair of moves, with the paper's inequalities by number.

`column[a, b]` is the variable that says that move a goes before move b, and `column[a, a]` the one
that says that a is interrupted. `point` is a relaxed solution in the same shape.
"""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from coop.families.moves.dual.nodes import MovesDual, Node
from coop.families.moves.model import MovesModel, MovesStore
from coop.families.moves.network import Lists, Network
from coop.protocol.data.arrays import FREE, Floats, Ints
from coop.protocol.data.rows import Rows, rows_of_entries
from coop.protocol.deadline import Resumable
from coop.protocol.errors import InputError
from coop.search.knapsack.solver import pack
from coop.search.knapsack.workspace import LARGEST_DENSE, Knapsack, new_knapsack
from coop.search.linear.program import Outcome

MOST_MOVES = 400  # The columns grow with their square, and a round's work with their cube.
_PATIENCE = 3  # The paper drops a slack cut at once, which can go round in circles.
_KNAPSACK_CELLS = 1 << 18  # in the table of the knapsack that separates covers
_MOVE_OPERATIONS = 300_000  # that a round is charged for each move

_MOST_CUTS = 100  # of each kind, in one round
_VIOLATED = 1e-4  # A cut that is violated by less hardly moves the bound.
_LEAST_COST = 1e-7  # of an item in a cover, so that one that is not needed is left out

Inequality = tuple[Ints, Ints, int]  # columns, coefficients and an upper limit


class OrderingDual(MovesDual):
    """The dual agent of the paper's method, on the linear ordering model."""

    def __init__(self, model: MovesModel) -> None:
        best, count = MovesStore(model), len(model.problem.costs)
        self._column = column = columns_for(len(best.processes))
        in_model = np.empty(column.size, np.int64)
        in_model[column] = count * (best.processes[:, None] + 1) + best.processes
        in_model[column.diagonal()] = best.processes
        super().__init__(best, in_model, as_rows([*capacities(best.network, column)]))
        self._sack = new_knapsack(len(column), _KNAPSACK_CELLS)

    def separate(self, node: Node, outcome: Outcome) -> Resumable[bool]:
        column, point = self._column, outcome.values[self._column]
        self._offer(point)
        self.cuts.retire(outcome.values, _PATIENCE)
        found = [
            *two_cliques(point, column),
            *one_unicycles(point, column),
            *transitivities(point, column),
            *covers(self.best.network, point, column, self._sack),
        ]
        self.cuts.add(as_rows(found))
        yield from self.meter.spend(5 * len(point) ** 3 + _MOVE_OPERATIONS * len(point))
        self.best.counts["cuts"] += (used := self.cuts.enforce(outcome.values, len(found)))
        return used > 0

    def settle(self, node: Node) -> Resumable[None]:
        self._offer(node.values[self._column].astype(np.float64))
        yield from ()

    def choose_column(self, node: Node, outcome: Outcome) -> int:
        """Picks the free column nearest to a half."""
        return int(np.where(node.values == FREE, np.abs(outcome.values - 0.5), np.inf).argmin())

    def _offer(self, point: Floats) -> None:
        """Offers the moves that a point mostly keeps, by how much goes before each.

        That is exact if the point is whole.
        """
        kept = np.flatnonzero(point.diagonal() < 0.5)
        order = kept[np.argsort(point[np.ix_(kept, kept)].sum(axis=0), kind="stable")]
        with contextlib.suppress(InputError):
            self.best.problem.cost(self.best.processes[order])
            self.best.offer(order)


def columns_for(moves: int) -> Ints:
    """Numbers the variables, with the interruptions first."""
    column = np.diag(np.arange(moves))
    column[~np.eye(moves, dtype=np.bool_)] = np.arange(moves, moves**2)
    return column


def as_rows(inequalities: Sequence[Inequality]) -> Rows:
    columns, values = (
        np.concatenate([np.zeros(0, np.int64), *(each[part] for each in inequalities)])
        for part in (0, 1)
    )
    owners = np.arange(len(inequalities)).repeat([len(each[0]) for each in inequalities])
    upper = np.array([each[2] for each in inequalities], np.float64)
    rows = rows_of_entries(
        owners, columns, values.astype(np.float64), np.full(len(upper), -np.inf), upper
    )
    return rows.with_entries(rows.values != 0)


def capacities(network: Network, column: Ints) -> Iterator[Inequality]:
    """(8): a move is interrupted, or fits beside those who have come and have not yet left."""
    for move, target in enumerate(network.targets.tolist()):
        coming, leaving = _of(network.arrivals, target, move), _of(network.departures, target, move)
        columns = np.concatenate([[move], column[coming, move], column[leaving, move], leaving])
        for sizes, room in zip(network.sizes.T, network.rooms[target].tolist(), strict=True):
            values = np.concatenate(
                [[-sizes[move]], sizes[coming], -sizes[leaving], -sizes[leaving]]
            )
            yield columns, values, room - int(sizes[leaving].sum() + sizes[move])


def two_cliques(point: Floats, column: Ints) -> Iterator[Inequality]:
    """(10): of two moves, one goes first or one is interrupted."""
    stopped = point.diagonal()
    for a, b in _most_violated(np.triu(1 - point - point.T - stopped - stopped[:, None], 1)):
        yield column[[a, b, a, b], [b, a, a, b]], np.full(4, -1), -1


def one_unicycles(point: Floats, column: Ints) -> Iterator[Inequality]:
    """(11): a move goes before another, or after it, or is interrupted."""
    violations = point + point.T + point.diagonal()[:, None] - 1
    np.fill_diagonal(violations, 0)
    for a, b in _most_violated(violations):
        yield column[[a, b, a], [b, a, a]], np.ones(3, np.int64), 1


def transitivities(point: Floats, column: Ints) -> Iterator[Inequality]:
    """(12): if a goes before b and b before c, so does a before c; nor is b interrupted."""
    found = []
    for b in range(len(point)):
        violations = point[:, b, None] + point[b] - point + point[b, b] - 1
        violations[b], violations[:, b] = 0, 0
        np.fill_diagonal(violations, 0)
        found += [(violations[a, c], a, b, c) for a, c in _most_violated(violations)]
    for _, a, b, c in sorted(found, reverse=True)[:_MOST_CUTS]:
        yield column[[a, b, a, b], [b, c, c, b]], np.array([1, 1, -1, 1]), 1


def covers(network: Network, point: Floats, column: Ints, sack: Knapsack) -> Iterator[Inequality]:
    """(14) on its source and (16) on its target: these cannot all be there with a move."""
    for move, ends in enumerate(
        zip(network.sources.tolist(), network.targets.tolist(), strict=True)
    ):
        going = 1 - point[move, move]
        for processor in ends if going > _VIOLATED else ():
            coming = _of(network.arrivals, processor, move)
            leaving = _of(network.departures, processor, move)
            columns = np.concatenate([column[coming, move], column[move, leaving]])
            absences = (going - np.concatenate([point[coming, move], point[move, leaving]])).clip(0)
            rooms = network.rooms[processor] - network.sizes[move]
            for sizes, room in zip(
                network.sizes[np.concatenate([coming, leaving])].T, rooms.tolist(), strict=True
            ):
                cover = _cheapest_cover(sack, absences, sizes, room)
                if cover.size and absences[cover].sum() < going - _VIOLATED:
                    yield (
                        np.append(columns[cover], move),
                        np.append(np.ones_like(cover), len(cover) - 1),
                        len(cover) - 1,
                    )


def _cheapest_cover(sack: Knapsack, costs: Floats, sizes: Ints, room: int) -> Ints:
    """Items that pass the room, if any do. A knapsack problem picks those that can be left out."""
    if (spare := int(sizes.sum()) - room - 1) < 0:
        return np.zeros(0, np.int64)
    left_out, items = np.zeros(len(sizes), np.float32), np.flatnonzero(sizes)
    sack.state.price, sack.state.sparse = 0.0, bool(sizes.max() > LARGEST_DENSE)
    pack(
        sack,
        costs[items] + _LEAST_COST,
        sizes[items].astype(np.float64),
        spare,
        0.0,
        left_out[: len(items)],
    )
    cover: Ints = items[left_out[: len(items)] == 0]
    return cover if sizes[cover].sum() > room else cover[:0]


def _of(lists: Lists, processor: int, but: int) -> Ints:
    moves: Ints = lists.moves[lists.starts[processor] : lists.starts[processor + 1]]
    return moves.compress(moves != but)


def _most_violated(violations: Floats) -> list[tuple[int, int]]:
    places = np.flatnonzero(violations > _VIOLATED)
    places = places[np.argsort(-violations.flat[places], kind="stable")[:_MOST_CUTS]]
    return [divmod(place, len(violations)) for place in places.tolist()]
