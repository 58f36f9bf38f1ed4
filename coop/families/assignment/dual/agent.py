"""The dual agent: Lagrangian branch-and-bound on the subtrees that it is leased."""

from collections.abc import Iterator

import numpy as np

from coop.families.assignment.dual import nodes
from coop.families.assignment.dual.explorer import Explorer
from coop.families.assignment.dual.polish import Polisher
from coop.families.assignment.dual.recording import coarsened, new_journal
from coop.families.assignment.dual.rounds import Rounds
from coop.families.assignment.presolve.model import AssignmentModel
from coop.families.assignment.settings import RoundSettings
from coop.protocol.data.arrays import Ints
from coop.protocol.deadline import Resumable
from coop.protocol.wire.certificate import Step
from coop.protocol.wire.messages import Lease, Subtree
from coop.search.lagrangian.node_loop import SPENT
from coop.search.scale import as_objective
from coop.search.tree.compiled import TreeAgent


class AssignmentDual(TreeAgent):
    def __init__(
        self,
        model: AssignmentModel,
        rng: np.random.Generator,
        settings: RoundSettings,
        certify: bool = False,
    ) -> None:
        problem, instance = model.problem, coarsened(model.instance) if certify else model.instance
        journal = new_journal(problem, instance) if certify else None
        self._explorer = explorer = Explorer(problem, instance, settings, journal)
        self._rounds = Rounds(explorer, settings.rising_target)
        self._polisher = Polisher(explorer, rng, settings)
        super().__init__(explorer)

    @property
    def work(self) -> dict[str, int]:
        work = self._explorer.work
        return work | {"operations": work["operations"] + self._polisher.operations}

    def enter(self, lease: Lease) -> Resumable[list[Subtree]]:
        explorer, first = self._explorer, lease.subtrees[0]
        if first.state and not first.deferred:
            for subtree in reversed(lease.subtrees):
                nodes.push_part(explorer.stack, nodes.as_part(subtree))
            return []
        if self.journal:  # Each round is a tree of its own.
            self.journal.write(Step.BEGIN, explorer.instance.divisors)
        part, rest = yield from self._rounds.open_next(first)
        if part:
            nodes.push_part(explorer.stack, part)
            self.report_bound(as_objective(explorer.instance, part.bound))
        return [rest] if rest else []

    def explore(self, lease: Lease) -> Iterator[None]:
        explorer = self._explorer
        while explorer.stack.state.height:
            target, began = float(explorer.stack.nodes[0]["target"]), explorer.operations
            outcome = explorer.advance()
            self._rounds.work[target] += explorer.operations - began
            if outcome == SPENT:
                return
            yield
            yield from self._polisher.when_due()

    def report(self, live: Ints) -> None:
        """Send nothing: what holds under a round's target need not hold against the incumbent."""

    def live_slots(self) -> Ints:
        return nodes.live_slots(self._explorer.stack, self._explorer.cutoff)

    def subtree_at(self, slot: int) -> Subtree:
        return nodes.as_subtree(self._explorer.instance, nodes.part_at(self._explorer.stack, slot))
