"""Decides when each primal agent has a turn. It counts work, not time, so that runs repeat."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from coop.runtime.settings import SchedulerSettings

# What a primal step counts as if the agent reports no moves.
MOVES_PER_STEP = 250
# How many moves a primal agent may owe before the dual agents wait for it.
_SLACK = 2 * MOVES_PER_STEP
# A move or evaluation that takes more operations than this counts as several.
_ITERATION_OPERATIONS = 10_000

# What even a step without a move costs. Otherwise an agent with none would never use up its credit.
_STEP_OPERATIONS = 20_000
# What each side is taken to earn in any case: with no progress, the ratio is that of these.
_PRIMAL_BASE, _DUAL_BASE = 0.001, 0.06
# No primal agent is starved, and they get far more while there is no plan at all.
_LEAST_RATIO, _RATIO_WITHOUT_PLAN = 0.01, 0.5
# In a short run the dual agents find the optimum soon enough. Only after this may the ratio be 1.
_LONG_RUN = 2_000_000_000
# A better solution from a dual agent shows that there is more to find, and earns the others this.
_MISSED = 0.1
_MOST_SAVED = 100_000_000  # operations of credit, so that no agent saves up for a long run of steps


class Gains(NamedTuple):
    """The shares of the gap that one step has closed."""

    by_incumbent: float = 0.0
    by_bound: float = 0.0
    has_plan: bool = True  # Until there is an incumbent there is no gap.


class Scheduler(Protocol):
    """A policy that shares the work between each primal agent and the dual agents."""

    def join(self, agent: str, built_in: bool) -> None:
        """Takes on a primal agent."""

    def charge_primal(self, agent: str, work: Mapping[str, int], gains: Gains) -> None: ...

    def charge_dual(self, work: Mapping[str, int], gains: Gains) -> None: ...

    def is_due(self, agent: str, cpu_is_idle: bool = False) -> bool: ...

    def is_overdue(self, agent: str) -> bool:
        """Should the dual agents wait for it?"""


def new_scheduler(settings: SchedulerSettings) -> Scheduler:
    return ByRatio(settings) if settings.policy == "ratio" else ByEarnings(settings)


class ByEarnings:
    """Gives each side work in proportion to the share of the gap that it has closed of late.

    Earnings fade with the square of all work done, so "of late" is about the last half of the run.
    A better solution is worth more to users than a better bound, and counts with its square root.
    """

    def __init__(self, settings: SchedulerSettings) -> None:
        self._trial = settings.turn * _ITERATION_OPERATIONS
        self._credit: dict[str, float] = {}  # in operations
        self._earnings: defaultdict[str | None, float] = defaultdict(float)  # None: the duals
        self._operations = 0

    def join(self, agent: str, built_in: bool) -> None:
        """Gives a plug-in some credit, since it may need some steps before it earns anything."""
        self._credit[agent] = 0 if built_in else self._trial

    def charge_primal(self, agent: str, work: Mapping[str, int], gains: Gains) -> None:
        operations = work.get("operations") or work["moves"] * _ITERATION_OPERATIONS
        operations = max(operations, _STEP_OPERATIONS)
        if self._credit[agent] >= 0:  # Otherwise it ran on an idle CPU, for free.
            self._credit[agent] -= operations
        self._fade(operations)
        self._earnings[agent] += math.sqrt(gains.by_incumbent) + gains.by_bound

    def charge_dual(self, work: Mapping[str, int], gains: Gains) -> None:
        operations = (
            work.get("operations") or _iterations(work, "evaluations") * _ITERATION_OPERATIONS
        )
        self._fade(operations)
        self._earnings[None] += gains.by_bound + gains.by_incumbent
        for agent, credit in self._credit.items():
            self._earnings[agent] += _MISSED * math.sqrt(gains.by_incumbent)
            ratio = self.ratio(agent) if gains.has_plan else _RATIO_WITHOUT_PLAN
            self._credit[agent] = min(credit + ratio * operations, _MOST_SAVED)

    def is_due(self, agent: str, cpu_is_idle: bool = False) -> bool:
        return cpu_is_idle or self._credit[agent] >= 0

    def is_overdue(self, agent: str) -> bool:
        return False

    def ratio(self, agent: str) -> float:
        """The ratio of a primal agent's work to that of all dual agents."""
        ratio = (self._earnings[agent] + _PRIMAL_BASE) / (self._earnings[None] + _DUAL_BASE)
        return max(min(ratio, self._operations / _LONG_RUN, 1.0), _LEAST_RATIO)

    def _fade(self, operations: int) -> None:
        before, self._operations = self._operations, self._operations + operations
        for each in self._earnings:
            self._earnings[each] *= ((before + 1) / (self._operations + 1)) ** 2


class ByRatio:
    """The ratio goes geometrically from `start_ratio` to `end_ratio` in the first `turn` moves."""

    def __init__(self, settings: SchedulerSettings) -> None:
        self._settings = settings
        self._moves: Counter[str] = Counter()
        self._dual_iterations = 0

    def join(self, agent: str, built_in: bool) -> None:
        pass

    def charge_primal(self, agent: str, work: Mapping[str, int], gains: Gains) -> None:
        self._moves[agent] += _iterations(work, "moves")

    def charge_dual(self, work: Mapping[str, int], gains: Gains) -> None:
        self._dual_iterations += _iterations(work, self._settings.dual_iteration)

    def is_due(self, agent: str, cpu_is_idle: bool = False) -> bool:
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
