"""The state of a search for an order, and what follows from each choice in it.

Each move has a *flag* for every other move that enters or leaves its target. A true flag puts the
other out of its way, by leaving before it or arriving after it: that is an arc of a graph, which
must have no cycle. The moves of its false flags are on the target with it, and must fit there.
The literal 2f + v says that flag f has the value v.
"""

from typing import NamedTuple

import numpy as np

from coop.families.moves.network import Network
from coop.protocol.data.arrays import FREE, Ints
from coop.search.jit.kernels import record, routine

NONE = -1
CHOSEN, BY_ROOM = -1, -2  # as reasons; any other is the place of a clause
HEADER = 3  # A clause is its length, the next clause for each of its two watches, and its literals.


class Flags(NamedTuple):
    owners: Ints
    others: Ints
    tails: Ints  # of its arc
    heads: Ints
    next_arcs: Ints  # from the same tail
    values: Ints
    phases: Ints  # the latest value
    levels: Ints
    reasons: Ints
    places: Ints  # on the trail
    marks: Ints
    # A list that has the flags of the latest conflicts last:
    earlier: Ints
    later: Ints
    stamps: Ints


class Vertices(NamedTuple):
    """The graph's state for each move."""

    first_flags: Ints
    end_flags: Ints
    first_arcs: Ints
    visits: Ints
    entering: Ints  # the arc by which it was reached
    queue: Ints
    blamed: Ints  # 1 if a conflict has rested on it


class PrecedenceState:
    count: int  # of flags
    assigned: int
    propagated: int
    level: int
    stored: int  # entries of `clauses`
    conflict: int  # the length of the clause in `lesson`
    conflicts: int
    visit: int
    stamp: int
    latest: int  # the end of the flags' list
    cursor: int  # No later flag in it is free.
    work: int


class Precedences(NamedTuple):
    flags: Flags
    vertices: Vertices
    slacks: Ints  # [move, resource]: the room on its target beside it and its false flags
    trail: Ints  # of flags
    watches: Ints  # for each literal, the first clause
    clauses: Ints
    lesson: Ints
    state: PrecedenceState


def new_precedences(network: Network, flags: int, entries: int) -> Precedences:
    columns = np.zeros((len(Flags._fields), flags), np.int64)
    vertices = Vertices(*np.zeros((len(Vertices._fields), len(network.sources)), np.int64))
    trail, watches, clauses, lesson = (
        np.zeros(n, np.int64) for n in (flags, 2 * flags, entries + flags + HEADER, flags + 1)
    )
    return Precedences(
        Flags(*columns),
        vertices,
        network.sizes.copy(),
        trail,
        watches,
        clauses,
        lesson,
        record(PrecedenceState),
    )


@routine
def assign(search: Precedences, literal: int, reason: int) -> None:
    flags, state, flag = search.flags, search.state, literal >> 1
    flags.values[flag], flags.levels[flag], flags.reasons[flag] = literal & 1, state.level, reason
    flags.places[flag], search.trail[state.assigned] = state.assigned, flag
    state.assigned += 1


@routine
def propagate(network: Network, search: Precedences) -> bool:
    """Draws what follows from the trail; False for a conflict.

    After a conflict, `lesson` holds a clause whose literals are all false.
    """
    flags, state = search.flags, search.state
    while state.propagated < state.assigned:
        flag = search.trail[state.propagated]
        state.propagated, state.work = state.propagated + 1, state.work + 40
        if flags.values[flag]:
            holds = _add_arc(search, flag)
        else:
            _count_in(network, search, flag, -1)
            holds = make_room(network, search, flags.owners[flag])
        if not (holds and _visit_watches(search, 2 * flag + 1 - flags.values[flag])):
            return False
    return True


@routine
def backtrack(network: Network, search: Precedences, level: int) -> None:
    flags, state = search.flags, search.state
    while state.assigned and flags.levels[search.trail[state.assigned - 1]] > level:
        state.assigned -= 1
        flag = search.trail[state.assigned]
        if state.assigned < state.propagated and flags.values[flag]:
            search.vertices.first_arcs[flags.tails[flag]] = flags.next_arcs[flag]
        elif state.assigned < state.propagated:
            _count_in(network, search, flag, 1)
        flags.phases[flag], flags.values[flag] = flags.values[flag], FREE
        state.cursor = flag if flags.stamps[flag] > flags.stamps[state.cursor] else state.cursor
    state.level, state.propagated = level, min(state.propagated, state.assigned)


@routine
def make_room(network: Network, search: Precedences, move: int) -> bool:
    """Puts whatever no longer fits beside a move out of its way. False for a conflict."""
    flags = search.flags
    first = search.vertices.first_flags[move]
    end = search.vertices.end_flags[move]
    search.state.work += 3 * (end - first) * search.slacks.shape[1]
    for resource in range(search.slacks.shape[1]):
        slack, count = search.slacks[move, resource], 0
        for flag in range(first, end):
            if slack < 0 and flags.values[flag] == 0:
                search.lesson[count], count = 2 * flag + 1, count + 1
            elif (
                flags.values[flag] == FREE
                and network.sizes[flags.others[flag], resource] > slack >= 0
            ):
                assign(search, 2 * flag + 1, BY_ROOM)
        if slack < 0:
            search.state.conflict = count
            return False
    return True


@routine
def _count_in(network: Network, search: Precedences, flag: int, sign: int) -> None:
    owner, other = search.flags.owners[flag], search.flags.others[flag]
    for resource in range(search.slacks.shape[1]):
        search.slacks[owner, resource] += sign * network.sizes[other, resource]


@routine
def _add_arc(search: Precedences, arc: int) -> bool:
    """Adds an arc; False if it closes a cycle. Breadth-first search finds the shortest one."""
    flags, vertices, state = search.flags, search.vertices, search.state
    tail, head = flags.tails[arc], flags.heads[arc]
    flags.next_arcs[arc], vertices.first_arcs[tail] = vertices.first_arcs[tail], arc
    state.visit += 1
    vertices.queue[0], vertices.visits[head], vertices.entering[head] = head, state.visit, arc
    taken, count = 0, 1
    while taken < count and vertices.visits[tail] != state.visit:
        onward, taken = vertices.first_arcs[vertices.queue[taken]], taken + 1
        while onward != NONE:
            reached, state.work = flags.heads[onward], state.work + 4
            if vertices.visits[reached] != state.visit:
                vertices.visits[reached], vertices.entering[reached] = state.visit, onward
                vertices.queue[count], count = reached, count + 1
            onward = flags.next_arcs[onward]
    if vertices.visits[tail] != state.visit:
        return True
    search.lesson[0], state.conflict = 2 * arc, 1
    while tail != head:
        search.lesson[state.conflict] = 2 * vertices.entering[tail]
        tail, state.conflict = flags.tails[vertices.entering[tail]], state.conflict + 1
    return False


@routine
def _visit_watches(search: Precedences, false: int) -> bool:
    """Propagates the clauses by their two watched literals.

    Each clause that watches this literal finds another, or else its other watch must be true.
    """
    clauses, values, state = search.clauses, search.flags.values, search.state
    clause, search.watches[false], holds = search.watches[false], NONE, True
    while clause != NONE:
        side, first = int(clauses[clause + HEADER + 1] == false), clause + HEADER
        following = clauses[clause + 1 + side]
        other = clauses[first + 1 - side]
        end = first + clauses[clause]
        state.work += 10
        if holds and values[other >> 1] != other & 1:
            place = first + 2
            while place < end and values[clauses[place] >> 1] == 1 - (clauses[place] & 1):
                place += 1
            if place < end:
                clauses[first + side], clauses[place] = clauses[place], false
            elif values[other >> 1] == FREE:
                assign(search, other, clause)
            else:
                holds, state.conflict = False, end - first
                for place in range(first, end):
                    search.lesson[place - first] = clauses[place]
        watch(search, clause, side)
        clause = following
    return holds


@routine
def watch(search: Precedences, clause: int, side: int) -> None:
    literal = search.clauses[clause + HEADER + side]
    search.clauses[clause + 1 + side], search.watches[literal] = search.watches[literal], clause
