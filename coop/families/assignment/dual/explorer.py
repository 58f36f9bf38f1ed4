"""A dual agent's search: runs the node loop, and costs exactly the solutions that it finds."""

import math
from typing import NamedTuple

import numpy as np

from coop.families.assignment.dual import nodes
from coop.families.assignment.dual.bounding import begin_node, raise_bound
from coop.families.assignment.dual.branching import finish_node
from coop.families.assignment.dual.nodes import Part
from coop.families.assignment.dual.workspace import Workspace, is_pruned, new_workspace, operations
from coop.families.assignment.presolve.instance import Instance
from coop.families.assignment.presolve.model import cutoff_of
from coop.families.assignment.problem import Assignment
from coop.families.assignment.settings import RoundSettings
from coop.protocol.data.arrays import FREE, Array, Singles
from coop.protocol.deadline import Resumable
from coop.search.lagrangian.explorer import (
    LagrangianExplorer,
)
from coop.search.lagrangian.node_loop import (
    HELD,
    PAUSED,
    node_loop,
)
from coop.search.proof.journal import Journal
from coop.search.proof.writer import no_writer
from coop.search.scale import as_excess
from coop.search.tree.compiled import NEVER

# The root is bounded first on each job's few most promising pairs, where that is much cheaper.
_PROMISING_RANKS = 3
_WORTH_A_SKETCH = 0.6  # of all pairs, at most
_FINISHING_SHARE = 0.06  # of the iterations, on all pairs afterwards
_FIRST_STEP = 0.02  # of the spread; the bundle method corrects it

explore = node_loop(
    begin_node=begin_node,
    raise_bound=raise_bound,
    finish_node=finish_node,
    is_pruned=is_pruned,
    operations=operations,
    spare_slots=1,  # A split pushes one node, and the search is always depth first.
)


class Root(NamedTuple):
    part: Part
    shares: Singles  # [resource, job]: the average of its relaxed solutions


class Explorer(LagrangianExplorer[Workspace, Instance]):
    def __init__(
        self,
        problem: Assignment,
        instance: Instance,
        settings: RoundSettings,
        journal: Journal | None = None,
    ) -> None:
        space = new_workspace(instance, settings, journal.writer if journal else no_writer())
        super().__init__(explore, space, instance, problem.cost, journal)
        self.problem = problem
        self._root_iterations = settings.root_iterations
        self.root: Root | None = None

    @property
    def operations(self) -> int:
        return int(operations(self.space))

    @property
    def cutoff(self) -> float:
        return float(self.space.tally.cutoff)

    def whole(self) -> Part:
        """The root, with the linear relaxation's multipliers."""
        instance, jobs = self.instance, self.problem.n_jobs
        pairs = np.flatnonzero(instance.excess < np.inf).astype(np.uint32)
        assigned = np.full(jobs, FREE, np.int32)
        step = _FIRST_STEP * instance.spread
        return Part(0.0, math.inf, step, assigned, pairs, instance.multipliers)

    def learn(self, solution: Array, objective: float) -> bool:
        if better := super().learn(solution.astype(np.int64), objective):
            self.space.tally.cutoff = as_excess(self.instance, cutoff_of(self.instance, objective))
        return better

    def advance(self, hold: bool = False, until: int = NEVER) -> int:
        """Run one step's worth of the node loop, and return why it stopped."""
        tally = self.space.tally
        tally.hold = hold
        outcome = self.run_loop(self.next_pause(until))
        if tally.found:
            tally.found = False
            self.offer(self.space.candidate)
        return outcome

    def bound_root(self) -> Resumable[Root | None]:
        """Bound the root closely. None if no solution beats the incumbent."""
        instance, whole, iterations = self.instance, self.whole(), self._root_iterations
        priced = instance.excess + instance.prices[:, None] * instance.usage
        ranked = np.sort(priced, axis=0)[:_PROMISING_RANKS]
        promising = (priced <= np.maximum(ranked[-1], ranked[0] + instance.spread)).flat[
            whole.pairs
        ]
        shares = np.zeros(priced.shape, np.float32)
        sketch = None
        if promising.mean() <= _WORTH_A_SKETCH:
            self.space.writer.state.on = False
            sketch = yield from self.bound(whole._replace(pairs=whole.pairs[promising]), iterations)
            self.space.writer.state.on = bool(self.journal)
        if sketch:  # Only its multipliers count: its bound holds for those pairs alone.
            shares.flat[sketch.pairs] = self.space.average[: len(sketch.pairs)]
            whole = whole._replace(multipliers=sketch.multipliers, step=sketch.step)
            iterations = math.ceil(_FINISHING_SHARE * iterations)
        if not (part := (yield from self.bound(whole, iterations))):
            return None
        if not sketch:
            shares.flat[part.pairs] = self.space.average[: len(part.pairs)]
        self.root = Root(part, shares)
        return self.root

    def bound(self, part: Part, close_iterations: int = 0) -> Resumable[Part | None]:
        """The part with its bound raised and its pairs priced; None if it is settled."""
        self.clear()
        nodes.push_part(self.space.stack, part)
        self.space.tally.close_iterations = close_iterations
        while (outcome := self.advance(hold=True)) == PAUSED:
            yield
        bounded = nodes.part_at(self.space.stack, 0) if outcome == HELD else None
        self.clear()
        return bounded

    def clear(self) -> None:
        super().clear()
        self.space.tally.close_iterations = 0

    def relaxed_solution(self) -> Array:
        """For each job, a resource that took it in the last evaluation, or FREE."""
        residual, stack = self.space.residual, self.space.stack
        if not self.space.tally.in_node:
            return np.full(self.problem.n_jobs, FREE, np.int32)
        solution = stack.fixed[stack.state.height - 1].copy()
        taken = np.flatnonzero(self.space.relaxation.taken[: residual.state.n_pairs])
        resources = np.searchsorted(residual.starts, taken, side="right") - 1
        solution[residual.jobs[residual.pair_places[taken]]] = resources
        return solution  # type: ignore[no-any-return]
