"""The work at a node: bound, fix and cut in turns, look for solutions, and branch."""

import dataclasses
from collections.abc import Callable

import numpy as np

from coop.families.binary.dual.branching import (
    UNPRESOLVED,
    Branch,
    Choice,
    Node,
    Pseudocosts,
    by_costs,
    without_fractions,
)
from coop.families.binary.dual.heuristics import Heuristics
from coop.families.binary.dual.relaxation import INTEGRALITY, GlobalState, Relaxation, fractional
from coop.families.binary.dual.separation import Separator
from coop.families.binary.presolve.model import BinaryStore
from coop.families.binary.presolve.program import Program
from coop.families.binary.settings import CutSettings
from coop.protocol.data.arrays import FREE, Fixings
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter
from coop.search.linear.program import Outcome

_WIDE = 10  # columns for each row. Then an early solution fixes most, and cuts come cheaper after.
_POLISH_ROUNDS = 5  # of cuts at a neighbourhood's root, so that its work goes into nodes


class Search:
    """Branch-and-cut on one program: the whole one, or a neighbourhood's."""

    def __init__(
        self,
        program: Program,
        best: BinaryStore,
        settings: CutSettings,
        rng: np.random.Generator,
        meter: Meter,
        is_paused: Callable[[Node], bool] = lambda node: False,
    ) -> None:
        self.global_state = GlobalState(program, meter, settings.probing)
        self._best, self._settings, self._rng, self._meter = best, settings, rng, meter
        self._is_paused = is_paused
        self._separator = Separator(settings, rng)
        self._heuristics = Heuristics(best, settings, self._polish)
        self._pseudocosts = Pseudocosts(len(program.fixed))

    def expand(self, node: Node) -> Resumable[list[Node]]:
        """Works on a node and returns its parts, the most promising last.

        A node that is to be taken up again has one.
        """
        state = self.global_state
        if node.depth == UNPRESOLVED:
            fixed = yield from state.presolve(node.fixed[state.columns])
            return [] if fixed is None else [Node(node.bound, fixed.copy(), 0)]
        yield from state.refresh(self._best.cutoff)
        if state.exhausted or state.contradicts(node.fixed):
            return []
        np.maximum(node.fixed, state.fixed, out=node.fixed)
        if not (state.lp and state.free):
            self._best.offer(node.fixed)
            return []
        if node.basis:
            state.lp.linear.basis = node.basis
        return (yield from self._work_on(node, state.lp))

    def _work_on(self, node: Node, lp: Relaxation) -> Resumable[list[Node]]:
        values, is_root, has_looked = node.fixed[lp.program.columns], node.depth == 0, False
        looks_first = is_root and len(values) > _WIDE * lp.program.rows.size
        self._separator.begin(is_root)
        while outcome := (yield from self._bound(node, lp, values)):
            node.fixed = lp.program.widened(values)
            if self._must_wait(node, outcome):
                return [dataclasses.replace(node, basis=lp.linear.basis)]
            if outcome.solved and not looks_first and self._separator.add_cuts(lp, outcome):
                continue
            node.basis, cutoff = lp.linear.basis, self._best.cutoff
            if outcome.solved and not has_looked:
                yield from self._heuristics.run(lp, values, outcome, always=is_root)
                again, has_looked, looks_first = looks_first, True, False
                lp.linear.basis = node.basis
                if again or self._best.cutoff < cutoff:
                    continue
            choice = yield from self._choose(lp, values, outcome)
            if not choice.settled:
                self._best.guide = lp.program.widened(outcome.values > 0.5) == 1
                return _children(node, lp, outcome, choice)
            values[choice.column], lp.linear.basis = choice.first, node.basis
        return []

    def _bound(self, node: Node, lp: Relaxation, values: Fixings) -> Resumable[Outcome | None]:
        """Raises the node's bound and adds to its fixings. None if nothing better is left in it."""

        def raise_bound(bound: float) -> None:
            node.raise_to(lp.as_objective(bound))

        best, outcome = self._best, None
        while lp.propagate(values):
            if not (free := values == FREE).any():
                best.offer(lp.program.widened(values))
                break
            if outcome and (free | (np.abs(values - outcome.values) < INTEGRALITY)).all():
                return outcome
            outcome = yield from lp.solve(values, best.cutoff, raise_bound)
            raise_bound(outcome.bound)
            lp.cuts.note(outcome)
            self._pseudocosts.learn(node, best.capped(lp.as_objective(outcome.bound)))
            node.branch = Branch()
            if node.bound > best.cutoff:
                break
            if not fractional(values, outcome.values).size:
                best.offer(lp.program.widened(outcome.values > 0.5))
                if node.bound > best.cutoff or best.is_beyond(lp.program.widened(values)):
                    break
            if not lp.fix_by_reduced_costs(values, outcome, best.cutoff):
                return outcome
        return None

    def _must_wait(self, node: Node, outcome: Outcome) -> bool:
        """Is the node to be put back?

        A root that has shrunk waits for another presolve, and any other node for the target.
        """
        if node.depth == 0:
            self.global_state.note_root(node.fixed, outcome)
            return self.global_state.has_shrunk
        self._meter.counts["paused"] += (paused := self._is_paused(node))
        return paused

    def _choose(self, lp: Relaxation, values: Fixings, outcome: Outcome) -> Resumable[Choice]:
        if not (outcome.solved and (candidates := fractional(values, outcome.values)).size):
            return without_fractions(lp, values, outcome)
        if self._settings.branching == "costs":
            return by_costs(lp.program.costs, candidates, outcome.values)
        return (yield from self._pseudocosts.choose(lp, values, outcome, self._best))

    def _polish(self, program: Program, values: Fixings, operations: float) -> Resumable[None]:
        """Searches a neighbourhood by branch-and-cut, whose cuts and fixings hold only there."""
        brief = dataclasses.replace(self._settings, polish=False, root_rounds=_POLISH_ROUNDS)
        inner = Search(program, self._best, brief, self._rng, self._meter)
        nodes = [Node(-np.inf, program.widened(values), UNPRESOLVED)]
        until = self._meter.operations + operations
        while nodes and self._meter.operations < until:
            if not (node := nodes.pop()).bound > self._best.cutoff:
                nodes += yield from inner.expand(node)


def _children(node: Node, lp: Relaxation, outcome: Outcome, choice: Choice) -> list[Node]:
    column, share = int(lp.program.columns[choice.column]), float(outcome.values[choice.column])
    branch, children = Branch(column, share, lp.as_objective(outcome.bound)), []
    for value in (1 - choice.first, choice.first):
        children.append(Node(node.bound, node.fixed.copy(), node.depth + 1, branch, node.basis))
        children[-1].fixed[column] = value
    return children
