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
from coop.families.location.engines.uncapacitated.tree.node_loop import HELD, PAUSED, SPENT, explore
from coop.families.location.engines.uncapacitated.tree.workspace import new_workspace, operations
from coop.families.location.model.problem import FacilityLocation
from coop.families.location.settings import DualSettings, TabuSettings
from coop.protocol.data.arrays import CLOSED, FREE, Bools, Fixings, Floats
from coop.protocol.deadline import Resumable
from coop.search.cutoff import cutoff_for
from coop.search.proof.journal import Journal
from coop.search.proof.writer import no_writer
from coop.search.tree import compiled as tree
from coop.search.tree.compiled import NEVER, step_end

_STEP_OPERATIONS = (200_000, 35_000_000)  # up to some 40 ms
# Many short dives find solutions early; later, longer ones keep the pool small.
_DIVE_EVALUATIONS = 200
_DIVE_SHARE = 0.002  # of the evaluations so far, on top
# Of the work below the root, the shares that may go on local search and on longer lists.
_POLISH_SHARE = 0.02
_WIDENING_SHARE = 0.2
_PYTHON_OPERATIONS = 200_000  # for either, whatever the size
_RELIST_OPERATIONS = 30  # per pair
_DESCENT = TabuSettings(min_tenure=0, max_tenure=0, patience=10**12)


class Explorer(tree.Explorer):
    """Its `instance` starts as the shared one, and is replaced as its lists widen or shrink."""

    def __init__(
        self,
        problem: FacilityLocation,
        instance: Instance,
        rng: np.random.Generator,
        settings: DualSettings,
        cost: Callable[[Bools], float] | None = None,
        journal: Journal | None = None,
    ) -> None:
        """`cost` is the problem's, but faster."""
        self.problem = problem
        self.instance = instance
        self.rng = rng
        self.settings = settings
        self.space = new_workspace(
            instance, problem.weights, settings, journal.writer if journal else no_writer()
        )
        super().__init__(self.space.stack, cost or problem.cost, journal)
        self.usable = ~problem.forced_closed  # less the sites that no better solution opens
        self._surcharge = shortlists.dominance_surcharge(problem, presolve=True)
        self._next_polish = self._next_widening = 0

    @property
    def work(self) -> dict[str, int]:
        tally = self.space.tally
        return {
            "nodes": int(tally.nodes),
            "evaluations": int(tally.evaluations),
            "cached_cuts": int(tally.recalled),
            "operations": int(operations(self.space)),
        }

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

    def clear(self) -> None:
        self.stack.state.height, self.space.tally.in_node = 0, False

    def charge(self, work: int) -> None:
        self.space.relaxation.state.work += work

    def advance(self, order: str = "depth-first") -> int:
        """One step's worth of the node loop."""
        done, tally = self.operations, self.space.tally
        plunge = _DIVE_EVALUATIONS + int(_DIVE_SHARE * tally.evaluations)
        dive = {"best-first": -1, "plunge": plunge, "depth-first": NEVER}[order]
        tally.may_widen = done >= self._next_widening
        pause_at = step_end(done, *_STEP_OPERATIONS)
        outcome = explore(self.space, self.instance, pause_at, self.lease_end, dive)
        if self.journal:
            self.journal.empty_writer()
        self.keep(self.space.best.solution, self.space.best.state.objective)
        return outcome

    def branch(self, order: str) -> Resumable[None]:
        """Until the stack is empty or full, or the lease is spent."""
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
        instance, sites = self.instance, len(fixed)
        fixed = np.where(self.usable, fixed, CLOSED)
        moves = moves_at(instance, np.where(fixed == FREE, start, fixed))
        tabu = new_tabu(instance, _DESCENT, self.rng, moves)
        tabu.fixed[:], tabu.state.descending = fixed, True
        # The cap on moves guards against a descent that rounding sends round in circles.
        while tabu.state.clock < 20 * sites and search(tabu, instance, sites, _STEP_OPERATIONS[1]):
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
        yield from self.lengthen(partial & (multipliers - cheapest >= 0.9 * (horizon - cheapest)))
        return True

    def lengthen(self, short: Bools) -> Resumable[None]:
        yield from self.reach(np.where(short, self.instance.horizon, -np.inf))

    def reach(self, costs: Floats) -> Resumable[None]:
        """Lengthen the lists that do not go past these."""
        old = self.instance.by_customer, self.instance.horizon
        job = shortlists.widened(Ranking(self.problem, self.usable), *old, costs, self._surcharge)
        yield from self.relist((yield from job))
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
