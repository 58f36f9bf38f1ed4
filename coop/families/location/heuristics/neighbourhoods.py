"""The primal agent for questions with rules: a large neighbourhood search.

It frees some of the incumbent's facilities, some closed ones that the relaxation's prices favour,
and those on which a dual agent's relaxed solution differs. The rest stay as they are, and what is
free is searched by branch-and-bound, which keeps to every rule. Until there is a plan, it dives.
"""

import math
from typing import Any

import numpy as np

from coop.families.location.engines.ruled.model import RuledModel
from coop.families.location.engines.ruled.nodes import Node
from coop.families.location.engines.ruled.tree import Tree
from coop.families.location.model.flows import flows_in
from coop.families.location.settings import RuledSettings
from coop.protocol.data.arrays import FREE, OPEN, Array, Bools, Fixings, Floats
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Incumbent
from coop.search.heuristics.agent import PrimalAgent
from coop.search.incumbent import IncumbentStore
from coop.search.lagrangian.explorer import resized

_FIRST_SIZE, _CLOSED_FOR_EACH = 4, 3  # open facilities are freed, and closed ones for each of those
_EVEN_RANKS = 3  # A closed one's chance falls with its rank, to which so many are added.
_GUIDED = 0.5  # of the neighbourhoods


class Neighbourhoods(PrimalAgent):
    def __init__(self, model: RuledModel, rng: np.random.Generator, **settings: Any) -> None:
        self._model, self._rng, self._best = model, rng, IncumbentStore()
        self._steps, self._known, self._wants_guide = self._searching(), model.root().fixed, False
        self._guide: Array | None = None

    @property
    def work(self) -> dict[str, int]:
        return {"moves": self._best.counts["nodes"], "operations": self._best.counts["operations"]}

    def search(self) -> Incumbent | None:
        self.finished = next(self._steps, True) is True
        return self._best.improvement()

    def learn(self, solution: Array, objective: float) -> None:
        self._best.learn(solution, objective)

    def fix(self, fixed: Fixings) -> None:
        self._known = np.where(fixed == FREE, self._known, fixed).astype(np.int8)

    def follow(self, guide: Array) -> None:
        self._guide = guide

    def wants_guide(self) -> bool:
        wanted, self._wants_guide = self._wants_guide, False
        return wanted

    def _searching(self) -> Resumable[None]:
        """Each search may take as much work as the root did."""
        tree, size = Tree(self._model, RuledSettings(), self._best), float(_FIRST_SIZE)
        yield from tree.begin(root := tree.bounder.root(-math.inf, self._known))
        effort = tree.meter.operations
        yield from tree.bounder.bound(root, tree.cutoff, iterations=1)
        losses = tree.bounder.space.relaxation.selection.if_open.copy()
        while root.bound <= tree.cutoff:
            start = root.with_fixed(known := self._known != FREE, self._known[known])
            if self._best.incumbent is None:
                likely = np.flatnonzero((start.fixed == FREE) & (root.average > 0))
                start.fixed[self._rng.permutation(likely)[:1]] = OPEN
                yield from tree.explore(start, effort, diving=True, until_better=True)
            else:
                around = self._around(self._facilities(self._best.incumbent), start, losses, size)
                size = resized(size, (yield from tree.explore(around, effort)), len(losses))
                self._wants_guide = True
            yield

    def _around(self, is_open: Bools, start: Node, losses: Floats, size: float) -> Node:
        rng, kept = self._rng, start.fixed == FREE
        opened, closed = np.flatnonzero(is_open & kept), np.flatnonzero(~is_open & kept)
        draws = (losses[closed].argsort().argsort() + _EVEN_RANKS) * rng.exponential(
            size=len(closed)
        )
        kept[rng.permutation(opened)[: round(size)]] = False
        kept[closed[draws.argsort()[: round(_CLOSED_FOR_EACH * size)]]] = False
        if self._guide is not None and rng.random() < _GUIDED:
            kept[: len(self._guide)] &= self._guide == is_open[: len(self._guide)]
        return start.with_fixed(kept, is_open[kept])

    def _facilities(self, solution: Array) -> Bools:
        problem, is_open = self._model.problem, np.equal(self._model.root().fixed, OPEN)
        is_open[: problem.n_sites] = self._model.sites_in(solution)
        if problem.plants:
            is_open[problem.n_sites + flows_in(problem, solution).supply.plants] = True
        return is_open
