"""Keeps each primal agent's iterations in a set ratio to those of the dual agents."""

import math
from collections import Counter
from collections.abc import Mapping

from coop.runtime.settings import SchedulerSettings

# What a primal step counts as if the agent reports no moves.
MOVES_PER_STEP = 250
# How many moves a primal agent may owe before the dual agents wait for it.
_SLACK = 2 * MOVES_PER_STEP
# A move or evaluation that takes more operations than this counts as several.
_ITERATION_OPERATIONS = 10_000


class Scheduler:
    """The ratio goes geometrically from `start_ratio` to `end_ratio` in the first `turn` moves."""

    def __init__(self, settings: SchedulerSettings) -> None:
        self._settings = settings
        self._moves: Counter[str] = Counter()
        self._dual_iterations = 0

    def charge_primal(self, agent: str, work: Mapping[str, int]) -> None:
        self._moves[agent] += _iterations(work, "moves")

    def charge_dual(self, work: Mapping[str, int]) -> None:
        self._dual_iterations += _iterations(work, self._settings.dual_iteration)

    def is_due(self, agent: str) -> bool:
        return self._dual_iterations >= self.dual_share(self._moves[agent])

    def is_overdue(self, agent: str) -> bool:
        return self._dual_iterations > self.dual_share(self._moves[agent] + _SLACK)

    def dual_share(self, moves: int) -> float:
        """The dual iterations that go with so many moves: the integral of 1 / ratio."""
        start, end, turn = self._settings.start_ratio, self._settings.end_ratio, self._settings.turn
        early, rate = min(moves, turn), math.log(start / end) / turn
        while_turning = math.expm1(rate * early) / rate if rate else early
        return while_turning / start + (moves - early) / end


def _iterations(work: Mapping[str, int], counter: str) -> int:
    by_size = 0 if counter == "nodes" else work.get("operations", 0) // _ITERATION_OPERATIONS
    return max(work.get(counter, 0), by_size)
