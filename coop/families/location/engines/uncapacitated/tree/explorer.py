"""A dual agent's search: runs the node loop, and does between its calls what needs allocation."""

from collections.abc import Callable

import numpy as np

from coop.families.location.engines.uncapacitated.bounds.rounding import spread_out
from coop.families.location.engines.uncapacitated.local.crossover import recombined
from coop.families.location.engines.uncapacitated.local.moves import Moves, moves_at
from coop.families.location.engines.uncapacitated.local.tabu import new_tabu, search
from coop.families.location.engines.uncapacitated.presolve import shortlists
from coop.families.location.engines.uncapacitated.presolve.instance import Instance, relisted
from coop.families.location.engines.uncapacitated.presolve.ranking import Ranking
from coop.families.location.engines.uncapacitated.presolve.shortlists import Piece
from coop.families.location.engines.uncapacitated.tree.bounding import begin_node, raise_bound
from coop.families.location.engines.uncapacitated.tree.branching import finish_node
from coop.families.location.engines.uncapacitated.tree.workspace import (
    Workspace,
    is_pruned,
    is_scouting,
    new_workspace,
    operations,
)
from coop.families.location.model.problem import FacilityLocation
from coop.families.location.settings import DualSettings, TabuSettings
from coop.protocol.data.arrays import CLOSED, FREE, Bools, Fixings, Floats
from coop.protocol.deadline import Resumable
from coop.search.cutoff import cutoff_for
from coop.search.lagrangian.explorer import (
    PLUNGE_EVALUATIONS,
    LagrangianExplorer,
    dive_for,
)
from coop.search.lagrangian.node_loop import (
    HELD,
    PAUSED,
    SPENT,
    node_loop,
)
from coop.search.proof.journal import Journal
from coop.search.proof.writer import no_writer

# Dives grow by this share of the evaluations so far, since longer ones keep the pool small.
_DIVE_SHARE = 0.002
# Of the work below the root, the shares that may go on local search and on longer lists.
_POLISH_SHARE = 0.02
_WIDENING_SHARE = 0.2
_PYTHON_OPERATIONS = 200_000  # for either, whatever the size
_RELIST_OPERATIONS = 30  # per pair
_DESCENT = TabuSettings(min_tenure=0, max_tenure=0, patience=10**12)
_MOST_MOVES_PER_SITE = 20  # guards against a descent that rounding sends round in circles
_NEARLY_REACHED = 0.9  # of the way to its horizon: such a list is lengthened with the cramped ones

explore = node_loop(
    begin_node=begin_node,
    raise_bound=raise_bound,
    finish_node=finish_node,
    is_pruned=is_pruned,
    operations=operations,
    spare_slots=3,  # A split pushes two nodes at most, and choosing the next borrows a slot.
    is_pinned=is_scouting,
    finish_at_once=True,
)


class Explorer(LagrangianExplorer[Workspace, Instance]):
    """A search whose `instance` starts as the shared one, and is replaced as its lists change."""

    step_operations = (200_000, 35_000_000)  # up to some 40 ms

    def __init__(
        self,
        problem: FacilityLocation,
        instance: Instance,
        rng: np.random.Generator,
        settings: DualSettings,
        cost: Callable[[Bools], float] | None = None,
        journal: Journal | None = None,
    ) -> None:
        """Set up a search. `cost`, if given, is the problem's own but faster."""
        writer = journal.writer if journal else no_writer()
        space = new_workspace(instance, problem.weights, settings, writer)
        super().__init__(explore, space, instance, cost or problem.cost, journal)
        self.problem, self.rng, self.settings = problem, rng, settings
        self.usable = ~problem.forced_closed  # less the sites that no better solution opens
        self._surcharge = shortlists.dominance_surcharge(problem, presolve=True)
        self._next_polish = self._next_widening = 0

    @property
    def operations(self) -> int:
        return int(operations(self.space))

    @property
    def work(self) -> dict[str, int]:
        return super().work | {"cached_cuts": int(self.space.tally.recalled)}

    @property
    def cutoff(self) -> float:
        return float(self.space.best.state.cutoff)

    def learn(self, solution: Bools, objective: float) -> bool:
        if better := super().learn(solution, objective):
            best = self.space.best.state
            best.objective = objective
            cutoff = cutoff_for(objective, self.instance.granularity, self.instance.exact)
            best.cutoff = min(best.cutoff, cutoff)
        return better

    def relaxed_solution(self) -> Bools:
        return self.space.relaxation.primal > 0

    def advance(self, order: str = "depth-first") -> int:
        """Run one step's worth of the node loop, and return why it stopped."""
        tally = self.space.tally
        tally.may_widen = self.operations >= self._next_widening
        plunge = PLUNGE_EVALUATIONS + int(_DIVE_SHARE * tally.evaluations)
        outcome = self.run_loop(self.next_pause(), dive_for(order, plunge))
        self.keep(self.space.best.solution, self.space.best.state.objective)
        return outcome

    def branch(self, order: str) -> Resumable[None]:
        """Search until the stack is empty or full, or the lease is spent."""
        while (outcome := self.advance(order)) != SPENT:
            if outcome == HELD:
                yield from self.widen()
            yield
            if outcome == PAUSED and self.operations >= self._next_polish:
                yield from self.polish(self.instance.fixed)

    def polish(self, fixed: Fixings) -> Resumable[None]:
        """Round the last averaged solution at random, descend, and cross with the incumbent."""
        if self.settings.polish:
            average, multipliers = self.space.average, self.space.bundle.centre
            yield from self.descend(
                spread_out(self.instance, average, multipliers, self.rng), fixed
            )

    def descend(self, start: Bools, fixed: Fixings) -> Resumable[None]:
        """Run a local search from these sites, and offer its result or a crossover with it."""
        instance, sites = self.instance, len(fixed)
        fixed = np.where(self.usable, fixed, CLOSED)
        moves = moves_at(instance, np.where(fixed == FREE, start, fixed))
        tabu = new_tabu(instance, _DESCENT, self.rng, moves)
        tabu.fixed[:], tabu.state.descending = fixed, True
        most_moves, step = _MOST_MOVES_PER_SITE * sites, self.step_operations[1]
        while tabu.state.clock < most_moves and search(tabu, instance, sites, step):
            yield
        if moves.state.cost < self.objective:
            self.offer(moves.is_open)
        else:
            self._cross(moves)
        work = int(moves.state.work) + _PYTHON_OPERATIONS
        self.charge(work)
        self._next_polish = self.operations + int(work / _POLISH_SHARE)

    def widen(self) -> Resumable[bool]:
        """Lengthen the lists that the top node's multipliers have reached, or nearly."""
        horizon, cheapest, stack = self.instance.horizon, self.instance.cheapest, self.space.stack
        multipliers, partial = stack.multipliers[stack.state.height - 1], horizon < np.inf
        if not (partial & (multipliers >= horizon)).any():
            return False
        near = multipliers - cheapest >= _NEARLY_REACHED * (horizon - cheapest)
        yield from self.lengthen(partial & near)
        return True

    def lengthen(self, short: Bools) -> Resumable[None]:
        yield from self.reach(np.where(short, self.instance.horizon, -np.inf))

    def reach(self, costs: Floats) -> Resumable[None]:
        """Lengthen the lists that do not go past these costs."""
        old = self.instance.by_customer, self.instance.horizon
        ranking = Ranking(self.problem, self.usable)
        pieces = yield from shortlists.widened(ranking, *old, costs, self._surcharge)
        yield from self.relist(pieces)
        self.space.cache.state.stored = 0  # Its cuts counted on the old horizons.

    def relist(self, pieces: list[Piece]) -> Resumable[None]:
        self.instance = yield from relisted(self.instance, pieces, self._surcharge)
        work = _RELIST_OPERATIONS * len(self.instance.by_customer.costs) + _PYTHON_OPERATIONS
        self.charge(work)
        self._next_widening = self.operations + int(work / _WIDENING_SHARE)

    def _cross(self, moves: Moves) -> None:
        if (best := self.incumbent) is not None:
            child = recombined(moves_at(self.instance, best), moves, self.instance)
            if child is not None:
                self.offer(child)
