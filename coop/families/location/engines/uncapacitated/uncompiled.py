"""A solver in numpy alone, which answers while the kernels are yet to be compiled.

It has the same relaxation, with subgradient steps in place of the bundle method.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coop.families.location.engines.uncapacitated.bounds.selection import Selection, select
from coop.families.location.engines.uncapacitated.presolve.model import SiteModel
from coop.families.location.model.problem import FacilityLocation, forced_sites
from coop.protocol.contracts.family import Solver
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Floats, Ints, sums_by
from coop.protocol.wire.messages import Subtree
from coop.search.cutoff import cutoff_for
from coop.search.tree.plain import PlainAgent

# The root is bounded several times over, so that a plan and a bound are reported meanwhile.
_ROOT_VISITS, _ROOT_STEPS, _NODE_STEPS = 6, 50, 40
_HEADROOM = 0.5  # of a multiplier over its customer's least cost, within which pairs are listed
_DESCENT_PAIRS = 20_000_000  # that one descent may look at: some tenths of a second
_AVERAGED_STEPS = 10  # of which the averaged solution mostly consists
_BRANCHING_SHARE = 0.6  # A site that is open about this often moves the bound on both sides.
_NOISE = 1e-12  # of the service costs: a smaller gain is only rounding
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


class _Pairs(NamedTuple):
    """Those that cost less than their customer's horizon. No others matter to lower multipliers."""

    horizons: Floats
    customers: Ints
    sites: Ints
    costs: Floats


class SubgradientAgent(PlainAgent):
    def __init__(self, model: TableModel, rng: np.random.Generator) -> None:
        self._problem, self._model = (problem := model.problem), model
        self._least = model.costs.min(axis=1)
        super().__init__(model, self._least)
        self._average, self._root_length = np.zeros(problem.n_sites), 1.0
        self._best = Selection(-np.inf, problem.forced_open, self._average)

    def bound(self, fixed: Fixings, multipliers: Floats) -> float:
        explorer, usable = self.explorer, np.flatnonzero(fixed != CLOSED)
        costs, is_root = self._model.costs[:, usable], explorer.work["nodes"] <= _ROOT_VISITS
        if not (costs < np.inf).any(axis=1).all():
            return np.inf
        best, trial, idle = -np.inf, multipliers.copy(), 0
        length, pairs = self._root_length if is_root else 1.0, self._listed(costs, usable, trial)
        self._average = np.zeros(len(fixed))
        for step in range(_ROOT_STEPS if is_root else _NODE_STEPS):
            if (trial > pairs.horizons).any():
                pairs = self._listed(costs, usable, trial)
            offers = np.maximum(trial[pairs.customers] - pairs.costs, 0)
            paid = sums_by(pairs.sites, offers, len(fixed))
            bound, chosen, _ = selection = select(self._problem, fixed, trial, paid)
            self._count(len(offers), evaluations=1)
            if bound == np.inf:
                return bound
            self._average += (chosen - self._average) / min(step + 1, _AVERAGED_STEPS)
            if step == 0:
                explorer.offer(self._descended(chosen) if is_root else chosen)
            idle += 1
            if bound > best:
                best, self._best, multipliers[:], idle = bound, selection, trial, 0
            slope = 1 - sums_by(pairs.customers, chosen[pairs.sites] & (offers > 0), len(trial))
            if best > explorer.cutoff or not slope.any():
                explorer.offer(chosen)
                break
            length /= 2 if idle % _PATIENCE == _PATIENCE - 1 else 1
            aim = min(explorer.objective, self._model.span * 2)
            trial += length * (aim - bound) / (slope @ slope) * slope
        explorer.offer(self._best.chosen)
        self._root_length = length
        return best

    def fix(self, fixed: Fixings) -> None:
        self._best.fix(fixed, self.explorer.cutoff)

    def branch(self, fixed: Fixings) -> Sequence[Fixings]:
        if not (fixed == FREE).any():
            self.explorer.offer(fixed == OPEN)
            return []
        if self.explorer.work["nodes"] < _ROOT_VISITS:
            return [fixed]
        site = np.where(fixed == FREE, np.abs(self._average - _BRANCHING_SHARE), np.inf).argmin()
        parts = [fixed.copy(), fixed.copy()]
        parts[0][site], parts[1][site] = CLOSED, OPEN
        return parts

    def _listed(self, costs: Floats, sites: Ints, multipliers: Floats) -> _Pairs:
        """The pairs within reach of these multipliers. `costs` has a column for each of `sites`."""
        heights = np.maximum(multipliers - self._least, 0)
        horizons = multipliers + _HEADROOM * (heights + heights.mean())
        customers, columns = np.nonzero(costs < horizons[:, None])
        self._count(costs.size)
        return _Pairs(horizons, customers, sites[columns], costs[customers, columns])

    def _count(self, pairs: int, evaluations: int = 0) -> None:
        work = _OPERATIONS_PER_PAIR * pairs + _OPERATIONS_PER_STEP
        self.explorer.counts.update(evaluations=evaluations, operations=work)

    def _descended(self, chosen: Bools) -> Bools:
        """The local optimum that best flips and swaps reach from these sites."""
        problem, is_open = self._problem, chosen.copy()
        costs, opening = np.minimum(self._model.costs, self._model.span), problem.opening_costs
        may_open = np.where(problem.forced_closed, np.inf, opening)
        others = np.hstack([costs, none := np.full((len(costs), 1), 2 * self._model.span)])
        for _ in range(min(2 * problem.n_sites, _DESCENT_PAIRS // costs.size + 1)):
            sites = np.flatnonzero(is_open)
            offered = np.hstack([costs[:, sites], none])
            nearest, (first, second) = offered.argmin(axis=1), np.sort(offered, axis=1)[:, :2].T
            # [a site to close, or the last row for none; a site to open, or the last column]
            with_new = np.minimum(others, first[:, None])
            change = np.zeros((len(sites) + 1, others.shape[1]))
            order = np.argsort(nearest, kind="stable")
            served, firsts = np.unique(nearest[order], return_index=True)
            losses = np.minimum(others, second[:, None]) - with_new
            change[served] = np.add.reduceat(losses[order], firsts)
            self._count(others.size)
            change += with_new.sum(axis=0) - first.sum()
            change += np.append(np.where(is_open, np.inf, may_open), 0)
            change[:-1] += np.where(problem.forced_open, np.inf, -opening)[sites, None]
            change[-1, :-1] += np.inf if len(sites) >= problem.max_open else 0
            change[:-1, -1] += np.inf if len(sites) <= max(problem.min_open, 1) else 0
            closing, added = np.unravel_index(change.argmin(), change.shape)
            if not change[closing, added] < -_NOISE * abs(first.sum()):
                break
            is_open[sites[closing : closing + 1]] = False
            is_open[added : added + 1] = True
        return is_open


SOLVER = Solver(name="uflp", model=TableModel, dual=SubgradientAgent)
