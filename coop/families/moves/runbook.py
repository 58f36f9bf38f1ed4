"""From an order to what an operator needs: waves, loads, and why a process must stop."""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from coop.families.moves.check import Step
from coop.families.moves.problem import NOWHERE, ProcessMoves, loads_of, whole_amounts
from coop.protocol.data.arrays import Ints

_MOST_REPLAYED = 2_000_000  # migrations, in all the replays for one answer


class Replay:
    """The room on each processor while some processes migrate. All other moves are interrupted."""

    def __init__(self, problem: ProcessMoves, migrating: Sequence[int]) -> None:
        units, rooms = whole_amounts(problem)
        self.sources, self.targets = problem.initial.tolist(), problem.final.tolist()
        self._sizes, chosen = units.tolist(), np.array(migrating, np.int64)
        self._free = (rooms - loads_of(units[chosen], problem.initial[chosen], len(rooms))).tolist()

    def fits(self, process: int) -> bool:
        return all(map(int.__le__, self._sizes[process], self._free[self.targets[process]]))

    def arrive(self, process: int) -> None:
        target = self.targets[process]
        self._free[target] = list(map(int.__sub__, self._free[target], self._sizes[process]))

    def leave(self, process: int) -> None:
        source = self.sources[process]
        self._free[source] = list(map(int.__add__, self._free[source], self._sizes[process]))


def waves_of(problem: ProcessMoves, order: Sequence[int]) -> list[list[int]]:
    """Groups an order into waves.

    Each target takes its arrivals in their order, in the first wave that has room for them.
    """
    replay, queues = Replay(problem, order), defaultdict[int, deque[int]](deque)
    for process in order:
        queues[replay.targets[process]].append(process)
    waves, freed = list[list[int]](), list(queues)
    while True:
        wave = []
        for queue in map(queues.__getitem__, freed):
            while queue and replay.fits(queue[0]):
                replay.arrive(queue[0])
                wave.append(queue.popleft())
        if not wave:
            return waves
        waves.append(sorted(wave))
        for process in wave:
            replay.leave(process)
        freed = [replay.sources[process] for process in wave]


def steps_of(
    problem: ProcessMoves, interrupted: Iterable[int], waves: Iterable[Iterable[int]]
) -> list[Step]:
    """The runbook's steps. The stops have a wave of their own, and so have the starts."""
    ending, starting = (each.tolist() for each in ending_and_starting(problem))
    groups = [
        [("stop", process) for process in (*ending, *interrupted)],
        *([("migrate", process) for process in wave] for wave in waves),
        [("restart", process) for process in interrupted]
        + [("start", process) for process in starting],
    ]
    return [
        Step(wave, *step) for wave, group in enumerate(filter(None, groups), 1) for step in group
    ]


def ending_and_starting(problem: ProcessMoves) -> tuple[Ints, Ints]:
    before, after = problem.initial != NOWHERE, problem.final != NOWHERE
    return np.flatnonzero(before & ~after), np.flatnonzero(after & ~before)


def peak_loads(
    problem: ProcessMoves, steps: Sequence[Step], resource: int
) -> list[dict[int, float]]:
    """For each processor, its greatest load in wave 0 and in each wave in which that changes."""
    sizes = problem.sizes[:, resource].tolist()
    loads = loads_of(problem.sizes, problem.initial, len(problem.capacities))[:, resource].tolist()
    peaks = [{0: load} for load in loads]
    for number, group in itertools.groupby(steps, lambda step: int(step.wave)):
        wave = list(group)
        for process in (step.process for step in wave if step.action != "stop"):
            loads[target := problem.final[process]] += sizes[process]
            peaks[target][number] = loads[target]
        for process in (step.process for step in wave if step.action in ("stop", "migrate")):
            loads[source := problem.initial[process]] -= sizes[process]
            peaks[source][number + 1] = loads[source]
    return peaks


def attempt(problem: ProcessMoves, wanted: Sequence[int]) -> tuple[list[int], list[int]]:
    """Migrates each process in its turn, or else as soon as it fits.

    Returns the gone and the stuck.
    """
    replay, gone = Replay(problem, wanted), list[int]()
    waiting = defaultdict[int, dict[int, None]](dict)  # by target, in their order
    for process in wanted:
        waiting[replay.targets[process]][process] = None
        candidates = [process]
        while candidates:
            mover = candidates.pop()
            if mover in waiting[replay.targets[mover]] and replay.fits(mover):
                del waiting[replay.targets[mover]][mover]
                replay.arrive(mover)
                replay.leave(mover)
                gone.append(mover)
                candidates += reversed(waiting[replay.sources[mover]])
    return gone, [process for own in waiting.values() for process in own]


def circle_among(problem: ProcessMoves, stuck: Sequence[int], first: int) -> list[int]:
    """A circle of stuck processes, each of which waits for room that the next one holds.

    The last waits for an earlier one. It is a shortest way from `first` back to itself, if there is
    one.
    """
    leaving = defaultdict(list)
    for process in stuck:
        leaving[problem.initial[process]].append(process)
    reached_from, queue = {first: first}, [first]
    for process in queue:
        if problem.final[process] == problem.initial[first]:
            way = [process]
            while way[-1] != first:
                way.append(reached_from[way[-1]])
            return way[::-1]
        fresh = [other for other in leaving[problem.final[process]] if other not in reached_from]
        reached_from |= dict.fromkeys(fresh, process)
        queue += fresh
    seen = {first: None}
    while (process := leaving[problem.final[next(reversed(seen))]][0]) not in seen:
        seen[process] = None
    return list(seen)


def deadlocks_broken(
    problem: ProcessMoves, order: list[int], interrupted: list[int]
) -> Iterator[list[int]]:
    """For each interruption, the circle that would be stuck without it, as far as is affordable."""
    for process in interrupted[: _MOST_REPLAYED // len(problem.costs) + 1]:
        stuck = attempt(problem, [*order, process])[1]
        yield (
            circle_among(problem, stuck, process if process in stuck else stuck[0]) if stuck else []
        )


def without_needless_stops(problem: ProcessMoves, order: list[int]) -> list[int]:
    """Adds to an order the free interruptions that can migrate: even those are worse than none."""
    free = np.setdiff1d(np.flatnonzero(problem.moving & (problem.costs == 0)), order).tolist()
    for process in free[: _MOST_REPLAYED // len(problem.costs) + 1]:
        gone, stuck = attempt(problem, [*order, process])
        order = order if stuck else gone
    return order
