"""The bundle method on a large map, where each evaluation is a scan.

Its variables are *prices*: multipliers per unit of weight, which are distances. Most evaluations
look at a *working set* of sites only, and merely steer. Those of all sites give the bounds.
"""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.maps.model import TiledMap
from coop.families.location.engines.maps.scans import TILE
from coop.families.location.engines.uncapacitated.bounds.selection import Selection, select
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Fixings, Floats, Ints, Singles
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter
from coop.search.jit.kernels import kernel
from coop.search.lagrangian.bundle import (
    Bundle,
    absorb,
    new_bundle,
    promised_gain,
    propose,
    restart,
)

_CUTS = 16  # in the bundle. Each is as long as the customers.
_FIRST_STEP, _LONGEST_STEP = 0.01, 100  # in typical prices
_OVERSHOOT = 3  # the error of a new cut, in promised gains, that shows a step to be too long
# A step is too short if it promises less than this share of the gap, and then grows by this factor.
_NEGLIGIBLE, _GROWTH = 0.002, 1.3
# The metric has floors, so that a price of 0 can move and a customer of no weight moves finitely.
_LEAST_PRICE, _LEAST_WEIGHT = 0.1, 1e-3  # as shares of the means
# The size of a working set: enough for each open site to have others around it to move to.
_FEWEST_SITES, _SITES_PER_OPEN_SITE = 200, 35
_CUSTOMER_OPERATIONS, _ITERATION_OPERATIONS = 25, 200_000  # in each iteration, beside the scans


class Evaluation(NamedTuple):
    selection: Selection
    reduced: Floats  # per site


class Ascent:
    """Raises the Lagrangian bound of a map. `average` is that of its relaxed solutions."""

    def __init__(self, tiled: TiledMap, prices: Floats, average: Floats, meter: Meter) -> None:
        self._tiled, self._meter, self.average = tiled, meter, average
        self._bundle = bundle = new_bundle(_CUTS, len(prices), len(average))
        self._highest = np.full(len(prices), tiled.fallback)
        bundle.centre[:] = prices.clip(0, self._highest)
        typical = bundle.centre.reshape(-1, TILE).mean(axis=1).repeat(TILE)
        typical += _LEAST_PRICE * (typical.mean() or 1)
        # The slopes are weighted, and in single precision must not be far from 1.
        self._unit = tiled.weights.mean() or 1.0
        self._shares = (tiled.weights / self._unit).astype(np.float32)
        self._size = typical.mean()
        bundle.metric[:] = typical / self._size / np.maximum(self._shares, _LEAST_WEIGHT)
        bundle.state.step, bundle.state.overshoot = _FIRST_STEP * self._size, _OVERSHOOT

    @property
    def prices(self) -> Floats:
        return self._bundle.centre

    def price_all(self, fixed: Fixings) -> Resumable[Evaluation]:
        """Evaluate all sites at the best prices so far, which gives a safe bound."""
        tiled, state = self._tiled, self._bundle.state
        _, to_open = yield from tiled.nearest(fixed == OPEN, self._meter)
        np.minimum(self._highest, to_open, out=self._highest)
        np.minimum(self.prices, self._highest, out=self.prices)
        whole = yield from self._evaluate(fixed, self.prices)
        value = whole.selection.bound / self._unit
        errors = self._bundle.errors
        errors[:], state.value = np.maximum(errors + state.value - value, 0), value
        return whole

    def climb(self, fixed: Fixings, whole: Evaluation, gap: float, work: float) -> Resumable[None]:
        """Iterate on the working set of `whole`: for `work` operations, and once per cut."""
        bundle, meter, until = self._bundle, self._meter, self._meter.operations + work
        working, iterations = self._working_set(fixed, whole), 0
        while meter.operations < until or iterations < _CUTS:
            trial = bundle.trial if bundle.state.cuts else bundle.centre
            np.clip(trial, 0, self._highest, out=trial)
            selection, _ = yield from self._evaluate(working, trial)
            slope = yield from self._slope(self._tiled.placed(selection.chosen), trial)
            iterate(bundle, selection.bound / self._unit, slope, selection.chosen.astype("f"))
            if promised_gain(bundle.state, 1.0) * self._unit < _NEGLIGIBLE * gap:
                bundle.state.step = min(_GROWTH * bundle.state.step, _LONGEST_STEP * self._size)
            iterations += 1
            entries = len(trial) + len(fixed)
            yield from meter.spend(_CUSTOMER_OPERATIONS * entries + _ITERATION_OPERATIONS)
        cuts = bundle.state.cuts
        self.average = (bundle.weights[:cuts, None] * bundle.primals[:cuts]).sum(axis=0)

    def _working_set(self, fixed: Fixings, whole: Evaluation) -> Fixings:
        """Closes all free sites but those lately chosen, and the best of each run of neighbours."""
        sites, chosen = self._tiled.placed(fixed == FREE), whole.selection.chosen
        run = max(len(sites) // max(_FEWEST_SITES, _SITES_PER_OPEN_SITE * chosen.sum()), 1)
        reduced = np.pad(whole.reduced[sites], (0, -len(sites) % run), constant_values=np.inf)
        kept = chosen | (self.average > 0) | (fixed != FREE)
        kept[sites[reduced.reshape(-1, run).argmin(axis=1) + np.arange(0, len(sites), run)]] = True
        return np.where(kept, fixed, CLOSED)

    def _evaluate(self, fixed: Fixings, prices: Floats) -> Resumable[Evaluation]:
        """Solve the relaxation, at prices such that nobody pays a site that is fixed open."""
        tiled, problem = self._tiled, self._tiled.problem
        sites, paid = tiled.placed(fixed == FREE), np.zeros(len(fixed))
        paid[sites] = yield from tiled.payments(sites, prices, self._meter)
        self._meter.counts["evaluations"] += 1
        selection = select(problem, fixed, tiled.weights * prices, paid)
        return Evaluation(selection, problem.opening_costs - paid)

    def _slope(self, chosen: Ints, prices: Floats) -> Resumable[Singles]:
        unserved = 1 - (yield from self._tiled.service(chosen, prices, self._meter))
        unserved[(unserved > 0) & (prices >= self._highest)] = 0
        return unserved * self._shares


@kernel
def iterate(bundle: Bundle, value: float, slope: Singles, primal: Singles) -> None:
    """Take in an evaluation, and propose the next trial."""
    if bundle.state.cuts:
        absorb(bundle, value, slope, primal, _CUTS)
    else:
        restart(bundle, value, slope, primal)
    propose(bundle)
