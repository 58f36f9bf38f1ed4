"""Cliques: literals of which at most one is true.

Conflicts are found by propagation, so they may run through several rows. The smallest cliques are
the disaggregated plant-location rows: from x1 + ... + xn <= n y, each x <= y.
"""

from typing import NamedTuple

import numpy as np

from coop.families.binary.presolve.knapsacks import Knapsacks, Trail, assume, undo
from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.search.jit.kernels import kernel, routine
from coop.search.linear.harvest import Harvest, add_entry, end_cut, has_room

_MOST_LITERALS = 1000  # in the conflict graph, whose table grows with their square
_MOST_PAIRS = 3  # for each fractional literal, with those that are true
_MOST_LIFTED = 30  # literals added to one clique, each at the price of a propagation
_TINY, _LEAST_VIOLATION = 1e-6, 0.01  # A cut that is violated by less hardly moves the bound.


class Graph(NamedTuple):
    """The conflicts among the literals that are fractional in a relaxed solution."""

    shares: Floats  # of all literals
    literals: Ints  # the vertices, by falling share
    vertices: Ints  # of all literals, or -1
    adjacent: Bools
    covered: Bools  # the vertices that are in a cut
    members: Ints  # of the clique at hand, as literals
    votes: Ints  # for each literal, the members that conflict with it


def graph_for(sacks: Knapsacks, point: Floats) -> Graph:
    """The vertices of the conflict graph at a point. Separation finds the edges."""
    shares = np.column_stack([1 - point, point]).ravel()
    usable = (shares > _TINY) & (shares < 1 - _TINY) & (np.diff(sacks.use_starts) > 0)
    literals = np.flatnonzero(usable)
    literals = literals[np.argsort(-shares[literals], kind="stable")[:_MOST_LITERALS]]
    count, vertices = len(literals), np.full(len(shares), -1)
    vertices[literals] = np.arange(count)
    marks = np.zeros((count, count), np.bool_), np.zeros(count, np.bool_)
    return Graph(
        shares,
        literals,
        vertices,
        *marks,
        np.zeros(count + _MOST_LIFTED + 2, np.int64),
        np.zeros_like(vertices),
    )


@kernel
def separate_cliques(
    sacks: Knapsacks, trail: Trail, graph: Graph, harvest: Harvest, work: int
) -> None:
    """Harvests violated clique cuts. They hold at every node, since the trail is emptied first."""
    undo(sacks, trail, trail.state.count * 0)
    until = trail.state.work + work
    for vertex in range(len(graph.literals)):
        if trail.state.work < until:
            _find_edges(sacks, trail, graph, vertex, harvest)
    until += work
    for vertex in range(len(graph.literals)):
        if not graph.covered[vertex]:
            size = _grow(graph, vertex)
            harvest.state.work += 2 * len(graph.literals)
            if size and trail.state.work < until:
                size = _lift(sacks, trail, graph, size)
            _write(graph.members[:size], harvest)


@routine
def _find_edges(
    sacks: Knapsacks, trail: Trail, graph: Graph, vertex: int, harvest: Harvest
) -> None:
    """Finds a vertex's conflicts by propagation.

    A conflict with a literal that is true makes a cut at once.
    """
    literal, pairs, before = graph.literals[vertex], 0, trail.state.count
    if not assume(sacks, trail, literal) and has_room(harvest, 1):
        add_entry(harvest, literal >> 1, 2.0 * (literal & 1) - 1)
        end_cut(harvest, (literal & 1) - 1.0)
    for place in range(1, trail.state.count):
        rival = trail.literals[place] ^ 1
        other = graph.vertices[rival]
        if other >= 0:
            graph.adjacent[vertex, other] = graph.adjacent[other, vertex] = True
        elif (
            pairs < _MOST_PAIRS
            and graph.shares[literal] + graph.shares[rival] > 1 + _LEAST_VIOLATION
        ):
            graph.members[0], graph.members[1], pairs = literal, rival, pairs + 1
            _write(graph.members[:2], harvest)
    undo(sacks, trail, before)


@routine
def _grow(graph: Graph, vertex: int) -> int:
    """Grows a clique greedily from a vertex.

    Returns the clique's size if it is violated, or else 0.
    """
    size, total = 1, graph.shares[graph.literals[vertex]]
    graph.members[0] = graph.literals[vertex]
    for other in range(len(graph.literals)):
        rivals = 0
        while rivals < size and graph.adjacent[graph.vertices[graph.members[rivals]], other]:
            rivals += 1
        if rivals == size:
            graph.members[size] = graph.literals[other]
            size, total = size + 1, total + graph.shares[graph.literals[other]]
    if total < 1 + _LEAST_VIOLATION:
        return 0
    for member in graph.members[:size]:
        graph.covered[graph.vertices[member]] = True
    return size


@routine
def _lift(sacks: Knapsacks, trail: Trail, graph: Graph, size: int) -> int:
    """Adds literals that conflict with all the members. Returns the new size."""
    most, before = size + _MOST_LIFTED, trail.state.count
    for literal in range(len(graph.votes)):
        graph.votes[literal] = 0
    trail.state.work += len(graph.votes)
    voters = 0
    while voters < size < most:
        assume(sacks, trail, graph.members[voters])
        voters += 1
        for place in range(1, trail.state.count):
            rival = trail.literals[place] ^ 1
            graph.votes[rival] += 1
            if graph.votes[rival] == voters == size and _is_new(graph.members[:size], rival):
                graph.members[size] = rival
                size += 1
        undo(sacks, trail, before)
    return size


@routine
def _is_new(members: Ints, literal: int) -> bool:
    fresh = True
    for member in members:
        fresh &= member >> 1 != literal >> 1
    return fresh


@routine
def _write(members: Ints, harvest: Harvest) -> None:
    if len(members) and has_room(harvest, len(members)):
        limit = 1.0
        for literal in members:
            add_entry(harvest, literal >> 1, 2.0 * (literal & 1) - 1)
            limit -= 1 - (literal & 1)
        end_cut(harvest, limit)
