"""The dual agent: the cheapest interruptions that break every deadlock, found as it goes."""

import numpy as np

from coop.families.moves.dual.deadlocks import find_deadlock, new_finder
from coop.families.moves.dual.learning import DEADLOCKED, ORDERED, UNDECIDED
from coop.families.moves.dual.nodes import MovesDual, Node
from coop.families.moves.model import MovesModel, MovesStore
from coop.protocol.data.arrays import FREE, Ints
from coop.protocol.data.rows import Rows, no_rows
from coop.protocol.deadline import Resumable
from coop.search.linear.program import Outcome

_PATIENCE = 100_000  # operations for the exact test of one set, unless a proof rests on it
_SHRINKING = 10_000_000  # operations to make one deadlock smaller, and so its cut stronger
_ROUND = 50_000_000  # operations, after which a round looks for no further deadlock
_TINY = 1e-6  # A value that is nearer than this to 0 or 1 counts as whole.
_MOST_CUTS = 50  # put to use in one round, which keeps the linear program small
_CUT_PATIENCE = 30  # bounds that do not rest on a cut, before it is retired
_JITTER = 0.7  # the least random factor on a reduced cost, so that rounds find other deadlocks


class DeadlockDual(MovesDual):
    """Branch-and-cut on a hitting set: each deadlock that it finds needs an interruption."""

    upwards = 0.0

    def __init__(self, model: MovesModel, rng: np.random.Generator) -> None:
        best = MovesStore(model)
        super().__init__(best, best.processes, no_rows())
        self._finder, self._rng = new_finder(best.network), rng

    def separate(self, node: Node, outcome: Outcome) -> Resumable[bool]:
        point = outcome.values
        self.cuts.retire(point, _CUT_PATIENCE)
        if self.cuts.enforce(point, _MOST_CUTS):
            return True
        is_whole = bool((np.abs(point - 0.5) > 0.5 - _TINY).all())
        if not (is_whole or self.is_root(node)):  # It is quicker to branch.
            return False
        # A deadlock among the moves that are dearest to interrupt raises the bound most.
        dearness = np.where(
            node.values == 0, np.inf, outcome.reduced * self._rng.uniform(_JITTER, 1, len(point))
        )
        ranked = np.lexsort((-dearness, point.round(6)))[: np.count_nonzero(point < 1 - _TINY)]
        yield from self._break_deadlocks(ranked, is_whole)
        found = self.cuts.enforce(point, _MOST_CUTS)
        self.best.counts["cuts"] += found
        return found > 0

    def settle(self, node: Node) -> Resumable[None]:
        yield from self._break_deadlocks(np.flatnonzero(node.values == 0), True)

    def choose_column(self, node: Node, outcome: Outcome) -> int:
        point = outcome.values
        scores = (point * (1 - point) + _TINY * (point + _TINY)) * (self.cuts.linear.costs + _TINY)
        return int(np.where(node.values == FREE, scores, -np.inf).argmax())

    def _break_deadlocks(self, ranked: Ints, to_the_end: bool) -> Resumable[None]:
        """Adds cuts: finds a deadlock, interrupts its last move, and so on until none is left.

        `to_the_end` decides at any cost whether the moves have a first deadlock.
        """
        finder, network, deadlocks = self._finder, self.best.network, list[Ints]()
        until, verdict, resume = self.meter.operations + _ROUND, DEADLOCKED, False
        while resume or (verdict == DEADLOCKED and self.meter.operations < until):
            began, patience = finder.work, _SHRINKING if resume else _PATIENCE
            verdict, size = find_deadlock(network, finder, ranked, patience, _SHRINKING, resume)
            if verdict == DEADLOCKED:
                deadlocks.append(finder.deadlock[:size].copy())
                ranked = ranked[ranked != deadlocks[-1][-1]]
            elif verdict == ORDERED:
                self.best.offer(finder.screen.order[: len(ranked)])
            resume = verdict == UNDECIDED and to_the_end and not deadlocks
            yield from self.meter.spend(finder.work - began + 40_000)
        if deadlocks:
            starts, columns = np.cumsum([0, *map(len, deadlocks)]), np.concatenate(deadlocks)
            sides = np.full(len(deadlocks), -np.inf), np.full(len(deadlocks), -1.0)
            self.cuts.add(Rows(starts, columns, np.full(len(columns), -1.0), *sides))
