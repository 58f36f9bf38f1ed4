"""The work at a node: bound, fix and cut in turns, look for solutions, and branch."""

import dataclasses
from collections.abc import Callable

import numpy as np

from coop.families.binary.dual.branching import Choice, Pseudocosts, by_costs, without_fractions
from coop.families.binary.dual.core import Core, fractional
from coop.families.binary.dual.ground import Ground
from coop.families.binary.dual.heuristics import Heuristics
from coop.families.binary.dual.nodes import UNPRESOLVED, Branch, Node
from coop.families.binary.dual.separation import Separator
from coop.families.binary.presolve.best import Best
from coop.families.binary.presolve.program import Program
from coop.families.binary.settings import CutSettings
from coop.protocol.data.arrays import FREE, Fixings
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter
from coop.search.linear.program import Outcome

_WIDE = 10  # columns for each row. Then an early solution fixes most, and cuts come cheaper after.
_POLISH_ROUNDS = 5


class Search:
    def __init__(
        self,
        program: Program,
        best: Best,
        settings: CutSettings,
        rng: np.random.Generator,
        meter: Meter,
        is_paused: Callable[[Node], bool] = lambda node: False,
    ) -> None:
        self.ground = Ground(program, meter, settings.probing)
        self._best, self._settings, self._rng, self._meter = best, settings, rng, meter
        self._is_paused = is_paused
        self._separator = Separator(settings, rng)
        self._heuristics = Heuristics(best, settings, self._polish)
        self._pseudocosts = Pseudocosts(len(program.fixed))

    def expand(self, node: Node) -> Resumable[list[Node]]:
        """Its parts, the most promising last. A node that is to be taken up again has one."""
        ground = self.ground
        if node.depth == UNPRESOLVED:
            fixed = yield from ground.presolve(node.fixed[ground.columns])
            return [] if fixed is None else [Node(node.bound, fixed.copy(), 0)]
        yield from ground.refresh(self._best.cutoff)
        if ground.exhausted or ground.contradicts(node.fixed):
            return []
        np.maximum(node.fixed, ground.fixed, out=node.fixed)
        if not (ground.core and ground.free):
            self._best.offer(node.fixed)
            return []
        if node.basis:
            ground.core.linear.basis = node.basis
        return (yield from self._work_on(node, ground.core))

    def _work_on(self, node: Node, core: Core) -> Resumable[list[Node]]:
        values, is_root, has_looked = node.fixed[core.program.columns], node.depth == 0, False
        looks_first = is_root and len(values) > _WIDE * core.program.rows.size
        self._separator.begin(is_root)
        while outcome := (yield from self._bound(node, core, values)):
            node.fixed = core.program.widened(values)
            if self._must_wait(node, outcome):
                return [dataclasses.replace(node, basis=core.linear.basis)]
            if outcome.solved and not looks_first and self._separator.add_cuts(core, outcome):
                continue
            node.basis, cutoff = core.linear.basis, self._best.cutoff
            if outcome.solved and not has_looked:
                yield from self._heuristics.run(core, values, outcome, always=is_root)
                again, has_looked, looks_first = looks_first, True, False
                core.linear.basis = node.basis
                if again or self._best.cutoff < cutoff:
                    continue
            choice = yield from self._choose(core, values, outcome)
            if not choice.settled:
                self._best.guide = core.program.widened(outcome.values > 0.5) == 1
                return _children(node, core, outcome, choice)
            values[choice.column], core.linear.basis = choice.first, node.basis
        return []

    def _bound(self, node: Node, core: Core, values: Fixings) -> Resumable[Outcome | None]:
        """Raises the node's bound and adds to its fixings. None if nothing better is left in it."""

        def raise_bound(bound: float) -> None:
            node.raise_to(core.as_objective(bound))

        best, outcome = self._best, None
        while core.propagate(values):
            if not (free := values == FREE).any():
                best.offer(core.program.widened(values))
                break
            if outcome and (free | (np.abs(values - outcome.values) < 1e-6)).all():
                return outcome
            outcome = yield from core.solve(values, best.cutoff, raise_bound)
            raise_bound(outcome.bound)
            core.cuts.note(outcome)
            self._pseudocosts.learn(node, best.capped(core.as_objective(outcome.bound)))
            node.branch = Branch()
            if node.bound > best.cutoff:
                break
            if not fractional(values, outcome.values).size:
                best.offer(core.program.widened(outcome.values > 0.5))
                if node.bound > best.cutoff or best.is_beyond(core.program.widened(values)):
                    break
            if not core.fix_by_reduced_costs(values, outcome, best.cutoff):
                return outcome
        return None

    def _must_wait(self, node: Node, outcome: Outcome) -> bool:
        """A root that has shrunk waits for another presolve, and any other node for the target."""
        if node.depth == 0:
            self.ground.note_root(node.fixed, outcome)
            return self.ground.has_shrunk
        self._meter.counts["paused"] += (paused := self._is_paused(node))
        return paused

    def _choose(self, core: Core, values: Fixings, outcome: Outcome) -> Resumable[Choice]:
        if not (outcome.solved and (candidates := fractional(values, outcome.values)).size):
            return without_fractions(core, values, outcome)
        if self._settings.branching == "costs":
            return by_costs(core.program.costs, candidates, outcome.values)
        return (yield from self._pseudocosts.choose(core, values, outcome, self._best))

    def _polish(self, program: Program, values: Fixings, operations: float) -> Resumable[None]:
        """A short search of its own, whose cuts and fixings hold only there."""
        brief = dataclasses.replace(self._settings, polish=False, root_rounds=_POLISH_ROUNDS)
        inner = Search(program, self._best, brief, self._rng, self._meter)
        nodes = [Node(-np.inf, program.widened(values), UNPRESOLVED)]
        until = self._meter.operations + operations
        while nodes and self._meter.operations < until:
            if not (node := nodes.pop()).bound > self._best.cutoff:
                nodes += yield from inner.expand(node)


def _children(node: Node, core: Core, outcome: Outcome, choice: Choice) -> list[Node]:
    column, share = int(core.program.columns[choice.column]), float(outcome.values[choice.column])
    branch, children = Branch(column, share, core.as_objective(outcome.bound)), []
    for value in (1 - choice.first, choice.first):
        children.append(Node(node.bound, node.fixed.copy(), node.depth + 1, branch, node.basis))
        children[-1].fixed[column] = value
    return children
