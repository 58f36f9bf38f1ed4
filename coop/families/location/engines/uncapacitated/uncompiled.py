"""A solver in numpy alone, which proves a small problem sooner than the kernels compile.

It has the same relaxation, with subgradient steps in place of the bundle method.
"""

import math
from collections.abc import Sequence

import numpy as np

from coop.families.location.engines.uncapacitated.bounds.selection import Selection, select
from coop.families.location.engines.uncapacitated.presolve.model import SiteModel
from coop.families.location.model.problem import FacilityLocation, forced_sites
from coop.protocol.contracts.family import Solver
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Floats
from coop.protocol.wire.messages import Subtree
from coop.search.cutoff import cutoff_for
from coop.search.tree.plain import PlainAgent

MOST_PAIRS = 50_000
_ROOT_STEPS, _NODE_STEPS = 300, 40
_PATIENCE = 8  # steps without a gain, after which they are shortened
_OPERATIONS_PER_PAIR, _OPERATIONS_PER_STEP = 4, 40_000


class TableModel(SiteModel):
    def __init__(self, problem: FacilityLocation) -> None:
        self.problem = problem
        rows = problem.service_rows()
        allowed = (rows < np.inf) & ~problem.forced_closed
        weighted = np.where(allowed, rows, 0) * problem.weights[:, None]
        self.costs = np.where(allowed, weighted, np.inf)
        # No solution costs as much.
        self.span = 1 + 2 * float(
            np.abs(problem.opening_costs).sum() + np.abs(weighted).max(1).sum()
        )
        opening = np.where(
            problem.forced_open, problem.opening_costs, np.minimum(problem.opening_costs, 0)
        )
        self._floor = math.fsum([*opening[~problem.forced_closed], *self.costs.min(axis=1)])
        prices = np.append(weighted, problem.opening_costs)
        self._granularity = float(np.array_equal(prices, np.rint(prices)))

    def root(self) -> Subtree:
        return Subtree(self._floor, forced_sites(self.problem))

    def cutoff(self, objective: float | None) -> float:
        if objective is None:
            return self.span
        return -math.inf if objective <= self._floor else cutoff_for(objective, self._granularity)

    def sharpen(self, bound: float) -> float:
        return float(math.ceil(bound)) if self._granularity and math.isfinite(bound) else bound


class SubgradientAgent(PlainAgent):
    def __init__(self, model: TableModel, rng: np.random.Generator) -> None:
        self._problem, self._model = (problem := model.problem), model
        super().__init__(model, model.costs.min(axis=1))
        self._average = np.zeros(problem.n_sites)
        self._best = Selection(-np.inf, problem.forced_open, self._average)

    def bound(self, fixed: Fixings, multipliers: Floats) -> float:
        explorer, costs = self.explorer, self._model.costs
        if not (costs[:, fixed != CLOSED] < np.inf).any(axis=1).all():
            return np.inf
        is_root = explorer.work["nodes"] == 1
        best, trial, length, idle = -np.inf, multipliers.copy(), 1.0, 0
        self._average = np.zeros(len(fixed))
        for step in range(_ROOT_STEPS if is_root else _NODE_STEPS):
            bound, chosen, _ = selection = self._relax(fixed, trial)
            if bound == np.inf:
                return bound
            self._average += (chosen - self._average) / min(step + 1, 10)
            if step % 50 == 0:
                explorer.offer(self._descended(chosen) if is_root else chosen)
            idle += 1
            if bound > best:
                best, self._best, multipliers[:], idle = bound, selection, trial, 0
            slope = 1.0 - (costs[:, chosen] < trial[:, None]).sum(axis=1)
            if best > explorer.cutoff or not slope.any():
                explorer.offer(chosen)
                break
            length /= 2 if idle % _PATIENCE == _PATIENCE - 1 else 1
            aim = min(explorer.objective, self._model.span * 2)
            trial += length * (aim - bound) / (slope @ slope) * slope
        explorer.offer(self._best.chosen)
        return best

    def fix(self, fixed: Fixings) -> None:
        self._best.fix(fixed, self.explorer.cutoff)

    def branch(self, fixed: Fixings) -> Sequence[Fixings]:
        if not (fixed == FREE).any():
            self.explorer.offer(fixed == OPEN)
            return []
        site = np.where(fixed == FREE, np.abs(self._average - 0.6), np.inf).argmin()
        parts = [fixed.copy(), fixed.copy()]
        parts[0][site], parts[1][site] = CLOSED, OPEN
        return parts

    def _relax(self, fixed: Fixings, multipliers: Floats) -> Selection:
        costs = self._model.costs
        work = _OPERATIONS_PER_PAIR * costs.size + _OPERATIONS_PER_STEP
        self.explorer.counts.update(evaluations=1, operations=work)
        paid = np.maximum(multipliers[:, None] - costs, 0).sum(axis=0)
        return select(self._problem, fixed, multipliers, paid)

    def _descended(self, chosen: Bools) -> Bools:
        """The local optimum that best flips and swaps reach from these sites."""
        problem, is_open = self._problem, chosen.copy()
        costs, opening = np.minimum(self._model.costs, self._model.span), problem.opening_costs
        may_open = np.where(problem.forced_closed, np.inf, opening)
        for _ in range(2 * problem.n_sites):
            sites, none = np.flatnonzero(is_open), np.full((len(costs), 1), 2 * self._model.span)
            offered = np.hstack([costs[:, sites], none])
            nearest, (first, second) = offered.argmin(axis=1), np.sort(offered, axis=1)[:, :2].T
            # [a site to close, or the last row for none; a site to open, or the last column]
            others = np.hstack([costs, none])
            with_new = np.minimum(others, first[:, None])
            change = np.zeros((len(sites) + 1, others.shape[1]))
            np.add.at(change, nearest, np.minimum(others, second[:, None]) - with_new)
            change += with_new.sum(axis=0) - first.sum()
            change += np.append(np.where(is_open, np.inf, may_open), 0)
            change[:-1] += np.where(problem.forced_open, np.inf, -opening)[sites, None]
            change[-1, :-1] += np.inf if len(sites) >= problem.max_open else 0
            change[:-1, -1] += np.inf if len(sites) <= max(problem.min_open, 1) else 0
            closing, added = np.unravel_index(change.argmin(), change.shape)
            if not change[closing, added] < -1e-12 * abs(first.sum()):
                break
            is_open[sites[closing : closing + 1]] = False
            is_open[added : added + 1] = True
        return is_open


SOLVER = Solver(name="uflp", model=TableModel, dual=SubgradientAgent)
