"""A dual agent's search: runs the node loop, and does between its calls what needs allocation."""

import contextlib

import numpy as np

from coop.location import lists
from coop.location.instance import relisted
from coop.location.lists import Job, Piece
from coop.location.model import instance_of
from coop.location.moves import rebuild
from coop.location.problem import FacilityLocation
from coop.location.rounding import cutoff_for
from coop.location.settings import DualSettings, TabuSettings
from coop.location.tabu import new_tabu, search
from coop.location.tree import HELD, PAUSED, explore
from coop.location.workspace import new_workspace, operations
from coop.protocol.arrays import CLOSED, Bools, Fixings
from coop.protocol.errors import InputError

NEVER = 2**62
# Steps start short, so that the scheduler's early ratios hold, and grow to some 25 ms.
_STEP_OPERATIONS = (200_000, 20_000_000)
# A plunge lasts for this share of the evaluations so far, within these limits.
_DIVE_SHARE = 0.1
_LONGEST_DIVE = 2000
# Of the work below the root, the shares that may go on local search and on longer lists.
_POLISH_SHARE = 0.02
_RELIST_SHARE = 0.2
_RELIST_OPERATIONS = 30  # per pair
_DESCENT = TabuSettings(min_tenure=0, max_tenure=0, patience=10**12)


class Explorer:
    """Its `instance` starts as the shared one, and is replaced as its lists widen or shrink."""

    def __init__(
        self, problem: FacilityLocation, rng: np.random.Generator, settings: DualSettings
    ) -> None:
        self.problem = problem
        self.settings = settings
        self.instance = instance_of(problem)
        self.space = new_workspace(self.instance, settings)
        self.lease_end = NEVER  # in operations
        self.usable = ~problem.forced_closed  # less the sites that no better solution opens
        self.cores = 0  # handed to HiGHS
        self._rng = rng
        self._surcharge = lists.dominance_surcharge(problem, presolve=True)
        self._next_polish = self._next_widening = 0

    @property
    def operations(self) -> int:
        return int(operations(self.space))

    @property
    def cutoff(self) -> float:
        return float(self.space.best.state.cutoff)

    def learn(self, objective: float) -> bool:
        """Of a solution found elsewhere. Is it the best?"""
        best = self.space.best.state
        if better := objective < best.objective:
            best.objective = objective
            best.cutoff = cutoff_for(objective, self.instance.granularity)
        return bool(better)

    def offer(self, solution: Bools) -> None:
        with contextlib.suppress(InputError):
            if self.learn(self.problem.cost(solution)):
                self.space.best.solution[:] = solution
                self.space.best.state.found += 1

    def advance(self, order: str = "depth-first", lease_end: int = NEVER) -> int:
        """One step's worth of the node loop."""
        done, tally = self.operations, self.space.tally
        shortest, longest = _STEP_OPERATIONS
        plunge = min(int(_DIVE_SHARE * tally.evaluations), _LONGEST_DIVE)
        dive = {"best-first": 0, "plunge": plunge, "depth-first": NEVER}[order]
        tally.may_widen = done >= self._next_widening
        pause_at = done + min(max(done // 2, shortest), longest)
        return explore(self.space, self.instance, pause_at, lease_end, dive)

    def branch(self, order: str, until: int | None = None) -> Job[None]:
        """Until the stack is empty, or the operations reach `until`: by default, the lease's end."""
        stack = self.space.stack
        while (outcome := self.advance(order, until or self.lease_end)) in (PAUSED, HELD):
            if outcome == HELD:
                yield from self.widen()
            yield
            if outcome == PAUSED and self.operations >= self._next_polish:
                yield from self.polish(stack.fixed[stack.state.height - 1] * 0 - 1)

    def polish(self, fixed: Fixings) -> Job[None]:
        """Round the last averaged solution at random, and descend from it by flips and swaps."""
        if not self.settings.polish:
            return
        instance, space = self.instance, self.space
        tabu = new_tabu(instance, _DESCENT, self._rng)
        tabu.state.descending = True
        np.copyto(tabu.fixed, fixed, where=fixed >= 0)
        tabu.fixed[~self.usable] = CLOSED
        threshold = self._rng.uniform(0.3, 0.7, len(fixed))
        tabu.moves.is_open[:] = np.where(tabu.fixed < 0, space.average > threshold, tabu.fixed)
        rebuild(tabu.moves, instance)
        most_moves = 20 * len(fixed)
        while (
            search(tabu, instance, most_moves - tabu.state.clock, _STEP_OPERATIONS[1])
            and tabu.state.clock < most_moves
        ):
            yield
        if tabu.moves.state.cost < space.best.state.objective:
            self.offer(tabu.moves.is_open)
        work = int(tabu.moves.state.work) + 100_000
        space.relaxation.state.work += work
        self._next_polish = self.operations + int(work / _POLISH_SHARE)

    def widen(self) -> Job[bool]:
        """Lengthen the lists that the top node's multipliers have reached, or nearly."""
        instance, stack = self.instance, self.space.stack
        multipliers, horizon = stack.multipliers[stack.state.height - 1], instance.horizon
        partial = horizon < np.inf
        if not (partial & (multipliers >= horizon)).any():
            return False
        short = partial & (multipliers - instance.cheapest >= 0.9 * (horizon - instance.cheapest))
        pieces = yield from lists.widened(
            self.problem, instance.by_customer, horizon, short, self.usable
        )
        yield from self.relist(pieces)
        self.space.cache.state.stored = 0  # Its cuts counted on the old horizons.
        return True

    def relist(self, pieces: list[Piece]) -> Job[None]:
        self.instance = yield from relisted(self.instance, pieces, self._surcharge)
        work = _RELIST_OPERATIONS * len(self.instance.by_customer.costs) + 100_000
        self.space.relaxation.state.work += work
        self._next_widening = self.operations + int(work / _RELIST_SHARE)
