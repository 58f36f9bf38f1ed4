"""The dual agent of a large map. It bounds the root by scans, until few pairs are left to list."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from coop.families.location.engines.maps.ascent import Ascent
from coop.families.location.engines.maps.cores import CoarseCores
from coop.families.location.engines.maps.model import MapModel
from coop.families.location.engines.uncapacitated.agent import LocationDual
from coop.families.location.engines.uncapacitated.root.settling import push_root, tighten_root
from coop.families.location.settings import DualSettings
from coop.protocol.data.arrays import CLOSED, Fixings, Floats
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter

# Lists are made once the scans have cost as much as so many passes over those lists.
_PASSES_BEFORE_LISTING = 4000
_CLIMBING = 3  # Work on a working set, for each unit spent on pricing all sites.
_CORES_SHARE = 0.3  # of the work, for plans: a better cutoff fixes more sites
_SAMPLED_CUSTOMERS = 64  # to estimate the length of the lists
# A site is in a guide, or in a core, if the relaxed solutions have it open this much on average.
_IN_GUIDE, _IN_CORE = 0.1, 0.02
_FIRST_STEP = 0.002  # on the lists, as a share of the mean multiplier: short, since they are close


class MapDual(LocationDual):
    def __init__(self, model: MapModel, rng: np.random.Generator, settings: DualSettings) -> None:
        super().__init__(model, rng, settings)
        self._tiled, self._meter = model.tiled, Meter()

    @property
    def work(self) -> Mapping[str, int]:
        return Counter(self.explorer.work) + self._meter.counts

    def settle_root(self, bound: float, fixed: Fixings) -> Resumable[None]:
        explorer, stack, tiled = self.explorer, self.explorer.stack, self._tiled
        push_root(explorer, bound, fixed)
        prices = yield from self._scan(stack.fixed[0])
        if stack.nodes[0]["bound"] > explorer.cutoff:
            return
        multipliers = stack.multipliers[0]
        multipliers[tiled.order] = (tiled.weights * prices)[: len(multipliers)]
        stack.nodes[0]["step"] = _FIRST_STEP * multipliers.mean() or 1.0
        yield from explorer.reach(multipliers)
        yield from tighten_root(explorer)

    def _scan(self, fixed: Fixings) -> Resumable[Floats]:
        """Raises the root's bound and fixes its sites. Returns the prices."""
        explorer, meter, root = self.explorer, self._meter, self.explorer.stack.nodes[0]
        cores = CoarseCores(self._tiled, explorer, explorer.rng, meter)
        ascent = Ascent(self._tiled, *(yield from cores.overview(fixed != CLOSED)), meter)
        next_core = 0.0
        while True:
            began = meter.operations
            whole = yield from ascent.price_all(fixed)
            root["bound"] = max(root["bound"], whole.selection.bound)
            whole.selection.fix(fixed, explorer.cutoff)
            explorer.usable = fixed != CLOSED
            gap, pairs = explorer.cutoff - root["bound"], self._pairs_to_list(fixed, ascent.prices)
            if gap < 0 or meter.operations > _PASSES_BEFORE_LISTING * pairs:
                return ascent.prices
            yield from ascent.climb(fixed, whole, gap, _CLIMBING * (meter.operations - began))
            explorer.space.relaxation.primal[:] = ascent.average > _IN_GUIDE
            if explorer.settings.polish and (began := meter.operations) >= next_core:
                yield from cores.improve(explorer.usable, np.flatnonzero(ascent.average > _IN_CORE))
                next_core = began + (meter.operations - began) / _CORES_SHARE

    def _pairs_to_list(self, fixed: Fixings, prices: Floats) -> float:
        """Estimate how many pairs are within their customers' prices."""
        tiled, customers = self._tiled, len(self._tiled.order)
        sample = np.linspace(0, customers - 1, _SAMPLED_CUSTOMERS).astype(np.int64)
        distances = tiled.distances.rows(tiled.order[sample])[:, tiled.placed(fixed != CLOSED)]
        return float(((distances <= prices[sample, None]).sum(axis=1).mean() + 1) * customers)
