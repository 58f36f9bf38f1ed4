"""What a search in Python keeps: its best solution, and a count of its work."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping

from coop.protocol.data.arrays import Array
from coop.protocol.wire.messages import Incumbent

_STEP_OPERATIONS = 20_000_000  # between pauses, which keeps a step short enough for limits to hold


class IncumbentStore:
    """Keeps a search's best solution, and counts its work."""

    def __init__(self) -> None:
        self.incumbent: Array | None = None
        self.objective = math.inf
        self.counts: Counter[str] = Counter()
        self._improved = False

    @property
    def work(self) -> Mapping[str, int]:
        return self.counts

    def learn(self, solution: Array, objective: float) -> bool:
        """Take in a solution that was found elsewhere. Is it the new best?"""
        if better := bool(objective < self.objective):
            self.incumbent, self.objective = solution.copy(), float(objective)
        return better

    def keep(self, solution: Array, objective: float) -> bool:
        """Take in a solution that was found here, to be passed on. Is it the new best?"""
        self._improved |= (better := self.learn(solution, objective))
        return better

    def improvement(self) -> Incumbent | None:
        """The best solution, if a better one was found here since the last call."""
        fresh, self._improved = self.incumbent if self._improved else None, False
        return None if fresh is None else Incumbent(fresh, self.objective)

    def relaxed_solution(self) -> Array | None:
        """The latest relaxed solution, to guide the primal agents; None if there is none."""


class Meter:
    """Counts the work of a `Resumable`, and pauses it whenever a step's worth is done."""

    def __init__(self, counts: Counter[str] | None = None) -> None:
        self.counts: Counter[str] = Counter() if counts is None else counts
        self._paused_at = self.operations

    @property
    def operations(self) -> int:
        return self.counts["operations"]

    def spend(self, operations: float) -> Iterator[None]:
        """Count work, and pause if a step is over. Steps start short and grow with the total."""
        self.counts["operations"] += int(operations)
        if self.operations - self._paused_at >= min(self._paused_at // 2, _STEP_OPERATIONS):
            self._paused_at = self.operations
            yield
