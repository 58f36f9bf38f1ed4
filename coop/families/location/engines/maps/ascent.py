"""The bundle method on a large map, where each evaluation is a scan.

Its variables are *prices*: multipliers per unit of weight, which are distances. Most evaluations
look at a *working set* of sites only, and merely steer. Those of all sites give the bounds.
"""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.maps.ground import Ground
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

_CUTS = 16
_FIRST_STEP = 0.01  # as a share of the prices
_FEWEST_SITES, _SITES_PER_OPEN_SITE = 200, 35
_CUSTOMER_OPERATIONS = 25  # in each iteration, beside the scans
# A step is too short if it promises less than this share of the gap.
_NEGLIGIBLE = 0.002


class Evaluation(NamedTuple):
    selection: Selection
    reduced: Floats  # per site


class Ascent:
    def __init__(self, ground: Ground, prices: Floats, average: Floats, meter: Meter) -> None:
        self._ground, self._meter, self.average = ground, meter, average
        self._bundle = bundle = new_bundle(_CUTS, len(prices), len(average))
        self._highest = np.full(len(prices), ground.fallback)
        bundle.centre[:] = prices.clip(0, self._highest)
        typical = bundle.centre.reshape(-1, TILE).mean(axis=1).repeat(TILE)
        typical += 0.1 * (typical.mean() or 1)
        # The slopes are weighted, and in single precision must not be far from 1.
        self._unit = ground.weights.mean() or 1.0
        self._shares = (ground.weights / self._unit).astype(np.float32)
        self._size = typical.mean()
        bundle.metric[:] = typical / self._size / np.maximum(self._shares, 1e-3)
        bundle.state.step, bundle.state.overshoot = _FIRST_STEP * self._size, 3

    @property
    def prices(self) -> Floats:
        return self._bundle.centre

    def price_all(self, fixed: Fixings) -> Resumable[Evaluation]:
        """At the best prices so far."""
        ground, state = self._ground, self._bundle.state
        _, certain = yield from ground.nearest(fixed == OPEN, self._meter)
        np.minimum(self._highest, certain, out=self._highest)
        np.minimum(self.prices, self._highest, out=self.prices)
        whole = yield from self._evaluate(fixed, self.prices)
        value = whole.selection.bound / self._unit
        errors = self._bundle.errors
        errors[:], state.value = np.maximum(errors + state.value - value, 0), value
        return whole

    def climb(self, fixed: Fixings, whole: Evaluation, gap: float, work: float) -> Resumable[None]:
        """After `price_all`, for so many operations, and no fewer iterations than it has cuts."""
        bundle, meter, until = self._bundle, self._meter, self._meter.operations + work
        working, iterations = self._working_set(fixed, whole), 0
        while meter.operations < until or iterations < _CUTS:
            trial = bundle.trial if bundle.state.cuts else bundle.centre
            np.clip(trial, 0, self._highest, out=trial)
            selection, _ = yield from self._evaluate(working, trial)
            slope = yield from self._slope(self._ground.placed(selection.chosen), trial)
            iterate(bundle, selection.bound / self._unit, slope, selection.chosen.astype("f"))
            if promised_gain(bundle.state, 1.0) * self._unit < _NEGLIGIBLE * gap:
                bundle.state.step = min(1.3 * bundle.state.step, 100 * self._size)
            iterations += 1
            yield from meter.spend(_CUSTOMER_OPERATIONS * (len(trial) + len(fixed)) + 200_000)
        cuts = bundle.state.cuts
        self.average = (bundle.weights[:cuts, None] * bundle.primals[:cuts]).sum(axis=0)

    def _working_set(self, fixed: Fixings, whole: Evaluation) -> Fixings:
        """Closes all free sites but those lately chosen, and the best of each run of neighbours."""
        sites, chosen = self._ground.placed(fixed == FREE), whole.selection.chosen
        run = max(len(sites) // max(_FEWEST_SITES, _SITES_PER_OPEN_SITE * chosen.sum()), 1)
        reduced = np.pad(whole.reduced[sites], (0, -len(sites) % run), constant_values=np.inf)
        kept = chosen | (self.average > 0) | (fixed != FREE)
        kept[sites[reduced.reshape(-1, run).argmin(axis=1) + np.arange(0, len(sites), run)]] = True
        return np.where(kept, fixed, CLOSED)

    def _evaluate(self, fixed: Fixings, prices: Floats) -> Resumable[Evaluation]:
        """The prices are such that no customer pays towards a site that is fixed open."""
        ground, problem = self._ground, self._ground.problem
        sites, paid = ground.placed(fixed == FREE), np.zeros(len(fixed))
        paid[sites] = yield from ground.payments(sites, prices, self._meter)
        self._meter.counts["evaluations"] += 1
        selection = select(problem, fixed, ground.weights * prices, paid)
        return Evaluation(selection, problem.opening_costs - paid)

    def _slope(self, chosen: Ints, prices: Floats) -> Resumable[Singles]:
        unserved = 1 - (yield from self._ground.service(chosen, prices, self._meter))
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
