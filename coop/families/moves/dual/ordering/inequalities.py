"""The paper's inequalities, by its numbers.

`column[a, b]` is the variable that says that move a goes before move b, and `column[a, a]` the one
that says that a is interrupted. `point` is a relaxed solution in the same shape.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from coop.families.moves.presolve.network import Lists, Network
from coop.protocol.data.arrays import Floats, Ints
from coop.protocol.data.rows import Rows, rows_of_entries
from coop.search.knapsack.solver import pack
from coop.search.knapsack.workspace import LARGEST_DENSE, Knapsack

_MOST = 100  # of each kind, in one round
_VIOLATED = 1e-4

Inequality = tuple[Ints, Ints, int]  # columns, coefficients and an upper limit


def columns_for(moves: int) -> Ints:
    """The interruptions come first."""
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
    for _, a, b, c in sorted(found, reverse=True)[:_MOST]:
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
        costs[items] + 1e-7,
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
    places = places[np.argsort(-violations.flat[places], kind="stable")[:_MOST]]
    return [divmod(place, len(violations)) for place in places.tolist()]
