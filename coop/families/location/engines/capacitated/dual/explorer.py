"""A dual agent's search: runs the node loop, and routes the choices of sites that come of it."""

from functools import partial

import numpy as np

from coop.families.location.engines.capacitated.dual.bounding import begin_node, raise_bound
from coop.families.location.engines.capacitated.dual.branching import finish_node
from coop.families.location.engines.capacitated.dual.workspace import (
    Workspace,
    is_pruned,
    new_workspace,
    operations,
)
from coop.families.location.engines.capacitated.model import cutoff_of
from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.families.location.engines.capacitated.transportation.rounding import rounded
from coop.families.location.engines.capacitated.transportation.router import Router
from coop.families.location.model.flows import Flows, flows_in, objective_of
from coop.families.location.model.problem import FacilityLocation
from coop.families.location.settings import FlowSettings
from coop.protocol.data.arrays import OPEN, Array, Bools
from coop.protocol.deadline import Resumable
from coop.search.lagrangian.explorer import (
    LagrangianExplorer,
)
from coop.search.lagrangian.node_loop import (
    HELD,
    node_loop,
)
from coop.search.scale import as_excess
from coop.search.tree.compiled import NEVER
from coop.search.tree.stack import top_slot

# The tree's work for each of rounding's: after a success, and at most.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 1.0, 20.0
_BACK_OFF = 1.1  # the factor on that pause after a rounding that gains nothing
_ROUNDING_OPERATIONS = 60_000  # in Python
_FIRST_ROUNDING = 20  # in operations per pair: routing from poor prices is slow

explore = node_loop(
    begin_node=begin_node,
    raise_bound=raise_bound,
    finish_node=finish_node,
    is_pruned=is_pruned,
    operations=operations,
    spare_slots=2,  # A split pushes one node, and choosing the next borrows a slot.
)


class Explorer(LagrangianExplorer[Workspace, Instance]):
    def __init__(
        self,
        problem: FacilityLocation,
        instance: Instance,
        settings: FlowSettings,
        rng: np.random.Generator,
    ) -> None:
        space = new_workspace(instance, settings)
        super().__init__(explore, space, instance, partial(_objective, problem))
        self.problem, self.router = problem, Router(instance, rng)
        self.space.tally.round_at = _FIRST_ROUNDING * len(instance.sites)
        self._tried: set[int] = set()
        self._pause = _SHORTEST_PAUSE

    @property
    def operations(self) -> int:
        return int(operations(self.space)) + self.router.operations

    @property
    def cutoff(self) -> float:
        return float(self.space.tally.cutoff)

    def learn(self, solution: Array, objective: float) -> bool:
        if better := super().learn(solution, objective):
            self.seek_below(objective)
        return better

    def seek_below(self, objective: float) -> None:
        self.objective = objective
        self.space.tally.cutoff = as_excess(self.instance, cutoff_of(self.instance, objective))

    def relaxed_solution(self) -> Bools:
        """The sites of the last averaged solution, rounded to hold the demand."""
        return rounded(self.instance, self.space.average[: self.problem.n_sites])

    def advance(self, dive: int, until: int = NEVER) -> Resumable[int]:
        """Run a step's worth of the node loop, and of all the routing that it asks for."""
        tally, pause_at = self.space.tally, self.next_pause(until)
        while True:
            outcome = self.run_loop(pause_at, dive, unseen=self.router.operations)
            asked = outcome == HELD or tally.found or tally.averaged
            if outcome == HELD:  # The top node has no free site.
                yield from self._route(self.stack.fixed[top_slot(self.stack)] == OPEN)
                self.stack.state.height -= 1
            if tally.found:
                yield from self._take_candidate()
            if tally.averaged:
                yield from self._round()
            tally.found = tally.averaged = False
            if not asked or self.operations >= pause_at:
                return outcome

    def _take_candidate(self) -> Resumable[None]:
        sites, serving = np.split(self.space.candidate, [self.problem.n_sites])
        if self.instance.single_source:
            self.offer(Flows.whole(sites == OPEN, serving).as_solution())
        else:
            yield from self._route(sites == OPEN)

    def _route(self, is_open: Bools) -> Resumable[None]:
        split = yield from self.router.split(is_open, self.space.relaxation.prices, self.cutoff)
        if split and (flows := (yield from self.router.unsplit(split, self.cutoff))):
            # Not `offer`: a leaf whose flows were refused must not pass for one without any.
            self.keep(flows.as_solution(), objective_of(self.problem, flows))

    def _round(self) -> Resumable[None]:
        """Route the rounded averaged solution, unless it has been tried, and set the next time."""
        before, objective, is_open = self.router.operations, self.objective, self.relaxed_solution()
        if (key := hash(is_open.tobytes())) not in self._tried:
            self._tried.add(key)
            yield from self._route(is_open)
        improved = self.objective < objective
        self._pause = _SHORTEST_PAUSE if improved else min(_BACK_OFF * self._pause, _LONGEST_PAUSE)
        self.charge(_ROUNDING_OPERATIONS)
        spent = self.router.operations - before + _ROUNDING_OPERATIONS
        self.space.tally.round_at = operations(self.space) + int(self._pause * spent)


def _objective(problem: FacilityLocation, solution: Array) -> float:
    return objective_of(problem, flows_in(problem, solution))
