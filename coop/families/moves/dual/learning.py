"""The exact test of a set of moves: conflict-driven clause learning over their precedences."""

from coop.families.moves.dual.precedences import (
    BY_ROOM,
    CHOSEN,
    HEADER,
    NONE,
    Precedences,
    assign,
    backtrack,
    make_room,
    propagate,
    watch,
)
from coop.families.moves.network import Network
from coop.protocol.data.arrays import FREE, Ints
from coop.search.jit.kernels import routine

ORDERED, DEADLOCKED, UNDECIDED = 0, 1, 2
_RESTART_CONFLICTS = 100  # A restart keeps the clauses, and drops early choices that were poor.


@routine
def begin(network: Network, search: Precedences, moves: Ints, present: Ints) -> bool:
    """Sets up the search for these moves; False if there are too many flags.

    `present` is 0 for all moves, before and after.
    """
    state, vertices = search.state, search.vertices
    state.count = state.assigned = state.propagated = 0
    state.level = state.stored = state.conflicts = 0
    for move in moves:
        present[move] = 1
    for move in moves:
        vertices.first_flags[move] = state.count
        vertices.first_arcs[move] = NONE
        vertices.blamed[move] = 0
        target = network.targets[move]
        for lists in (network.departures, network.arrivals):
            for place in range(
                lists.starts[target], lists.starts[target + 1] * (state.count < len(search.trail))
            ):
                other = lists.moves[place]
                if present[other] and other != move and state.count < len(search.trail):
                    _add_flag(search, move, other, network.targets[other] == target)
        vertices.end_flags[move] = state.count
        for resource in range(network.sizes.shape[1]):
            search.slacks[move, resource] = (
                network.rooms[target, resource] - network.sizes[move, resource]
            )
    for move in moves:
        present[move] = 0
    state.work += 40 * state.count
    if state.count == len(search.trail):
        return False
    state.latest = state.cursor = state.stamp = state.count - 1
    for move in moves:
        make_room(network, search, move)
    return True


@routine
def _add_flag(search: Precedences, owner: int, other: int, arrives: bool) -> None:
    flags, flag = search.flags, search.state.count
    flags.owners[flag], flags.others[flag] = owner, other
    flags.tails[flag], flags.heads[flag] = (owner, other) if arrives else (other, owner)
    flags.values[flag], flags.phases[flag], flags.marks[flag] = FREE, 0, 0
    flags.earlier[flag], flags.later[flag], flags.stamps[flag] = flag - 1, flag + 1, flag
    search.watches[2 * flag] = search.watches[2 * flag + 1] = NONE
    search.state.count += 1


@routine
def go_on(network: Network, search: Precedences, work: int) -> int:
    """Searches for about so much work, and returns a verdict.

    If the moves are deadlocked, those that are blamed are so too.
    """
    flags, state = search.flags, search.state
    until = state.work + work
    while True:
        if not propagate(network, search):
            if not state.level:
                _blame_the_rest(search)
                return DEADLOCKED
            _learn(network, search)
        elif state.assigned == state.count:
            return ORDERED
        elif state.work > until:
            return UNDECIDED
        elif state.conflicts >= _RESTART_CONFLICTS or _is_full(search):
            _restart(network, search)
        else:
            while flags.values[state.cursor] != FREE:
                state.cursor = flags.earlier[state.cursor]
            state.level += 1
            assign(search, 2 * state.cursor + flags.phases[state.cursor], CHOSEN)


@routine
def _is_full(search: Precedences) -> bool:
    return 2 * search.state.stored > len(search.clauses)


@routine
def _restart(network: Network, search: Precedences) -> None:
    """Takes back every choice.

    With the store full, all clauses are forgotten. What they have fixed for good remains.
    """
    backtrack(network, search, search.state.level * 0)
    search.state.conflicts = 0
    if _is_full(search):
        search.state.stored = 0
        for flag in range(search.state.count):
            search.watches[2 * flag] = search.watches[2 * flag + 1] = NONE


@routine
def _learn(network: Network, search: Precedences) -> None:
    """Traces the conflict back to one flag of the latest level, which then changes its value."""
    flags, state, lesson = search.flags, search.state, search.lesson
    state.conflicts += 1
    waiting = 0
    for place in range(state.conflict):
        waiting += _mark(search, lesson[place] >> 1)
    place = state.assigned
    while True:
        place -= 1
        flag = search.trail[place]
        if flags.marks[flag] and waiting == 1:
            break
        if flags.marks[flag]:
            flags.marks[flag], waiting = 0, waiting - 1 + _mark_reason(search, flag)
    length, level = 0, 0
    while place >= 0 and flags.levels[search.trail[place]]:
        flag, place = search.trail[place], place - 1
        if flags.marks[flag]:
            lesson[length], flags.marks[flag] = 2 * flag + 1 - flags.values[flag], 0
            level, length = flags.levels[flag] if length == 1 else level, length + 1
    state.work += 2 * (state.assigned - place) + 100
    if state.stored + HEADER + length > len(search.clauses):
        _restart(network, search)
        return
    backtrack(network, search, level)
    assign(search, lesson[0], _store(search, length))


@routine
def _store(search: Precedences, length: int) -> int:
    """Stores the lesson as a clause, and returns the reason that it gives.

    A single literal needs no clause: it is true for good.
    """
    if length == 1:
        return CHOSEN
    clause = search.state.stored
    search.clauses[clause] = length
    for place in range(length):
        search.clauses[clause + HEADER + place] = search.lesson[place]
    for side in range(2):
        watch(search, clause, side)
    search.state.stored += HEADER + length
    return clause


@routine
def _mark(search: Precedences, flag: int) -> int:
    """Marks a flag as part of a conflict. Returns 1 if it is new, and of the latest level."""
    flags, state = search.flags, search.state
    if flags.marks[flag]:
        return 0
    flags.marks[flag] = 1
    search.vertices.blamed[flags.owners[flag]] = search.vertices.blamed[flags.others[flag]] = 1
    state.work += 20
    if flag != state.latest:
        if flags.earlier[flag] != NONE:
            flags.later[flags.earlier[flag]] = flags.later[flag]
        flags.earlier[flags.later[flag]] = flags.earlier[flag]
        flags.earlier[flag], flags.later[state.latest] = state.latest, flag
        state.latest, state.stamp = flag, state.stamp + 1
        flags.stamps[flag] = state.stamp
    return int(flags.levels[flag] == state.level)


@routine
def _mark_reason(search: Precedences, flag: int) -> int:
    flags, reason, count = search.flags, search.flags.reasons[flag], 0
    if reason == BY_ROOM:
        owner = flags.owners[flag]
        for other in range(search.vertices.first_flags[owner], search.vertices.end_flags[owner]):
            if flags.values[other] == 0 and flags.places[other] < flags.places[flag]:
                count += _mark(search, other)
    elif reason != CHOSEN:
        for place in range(reason + HEADER, reason + HEADER + search.clauses[reason]):
            if search.clauses[place] >> 1 != flag:
                count += _mark(search, search.clauses[place] >> 1)
    return count


@routine
def _blame_the_rest(search: Precedences) -> None:
    """Blames the moves behind the flags that are fixed for good, which are traced only now.

    Clauses may have been forgotten, but all their moves were blamed when they were learnt. So it is
    enough to trace what the room has fixed between moves that are both blamed.
    """
    flags = search.flags
    for place in range(search.state.conflict):
        _mark(search, search.lesson[place] >> 1)
    for place in range(search.state.assigned - 1, -1, -1):
        flag = search.trail[place]
        blamed = search.vertices.blamed
        if (
            flags.reasons[flag] == BY_ROOM
            and blamed[flags.owners[flag]]
            and blamed[flags.others[flag]]
        ):
            _mark_reason(search, flag)


@routine
def write_order(search: Precedences, moves: Ints, order: Ints) -> None:
    """Writes a topological order of the moves, which keeps to all the arcs."""
    flags, vertices, count = search.flags, search.vertices, 0
    unmet = vertices.entering
    for move in moves:
        unmet[move] = 0
    for flag in range(search.state.count):
        unmet[flags.heads[flag]] += flags.values[flag]
    for move in moves:
        if not unmet[move]:
            order[count], count = move, count + 1
    for place in range(len(moves)):
        arc = vertices.first_arcs[order[place]]
        while arc != NONE:
            unmet[flags.heads[arc]] -= 1
            if not unmet[flags.heads[arc]]:
                order[count], count = flags.heads[arc], count + 1
            arc = flags.next_arcs[arc]
