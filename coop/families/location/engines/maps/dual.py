"""The dual agent of a large map. It bounds the root by scans, until few pairs are left to list."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from coop.families.location.engines.maps.ascent import Ascent
from coop.families.location.engines.maps.cores import Cores
from coop.families.location.engines.maps.model import MapModel
from coop.families.location.engines.uncapacitated.agent import LocationDual
from coop.families.location.engines.uncapacitated.root.settling import push_root, tighten_root
from coop.families.location.settings import DualSettings
from coop.protocol.data.arrays import CLOSED, Fixings, Floats
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter

# Lists are made once the scans have cost as much as so many passes over those lists.
_PASSES_BEFORE_LISTING = 4000
_CLIMBING = 3  # times the work of pricing all sites
_CORES_SHARE = 0.3
_SAMPLED_CUSTOMERS = 64


class MapDual(LocationDual):
    def __init__(self, model: MapModel, rng: np.random.Generator, settings: DualSettings) -> None:
        super().__init__(model, rng, settings)
        self._ground, self._meter = model.ground, Meter()

    @property
    def work(self) -> Mapping[str, int]:
        return Counter(self.explorer.work) + self._meter.counts

    def settle_root(self, bound: float, fixed: Fixings) -> Resumable[None]:
        explorer, stack, ground = self.explorer, self.explorer.stack, self._ground
        push_root(explorer, bound, fixed)
        prices = yield from self._scan(stack.fixed[0])
        if stack.nodes[0]["bound"] > explorer.cutoff:
            return
        multipliers = stack.multipliers[0]
        multipliers[ground.order] = (ground.weights * prices)[: len(multipliers)]
        stack.nodes[0]["step"] = 0.002 * multipliers.mean() or 1.0
        yield from explorer.reach(multipliers)
        yield from tighten_root(explorer)

    def _scan(self, fixed: Fixings) -> Resumable[Floats]:
        """Raises the root's bound and fixes its sites. Returns the prices."""
        explorer, meter, root = self.explorer, self._meter, self.explorer.stack.nodes[0]
        cores = Cores(self._ground, explorer, explorer.rng, meter)
        ascent = Ascent(self._ground, *(yield from cores.overview(fixed != CLOSED)), meter)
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
            explorer.space.relaxation.primal[:] = ascent.average > 0.1  # for guides
            if explorer.settings.polish and (began := meter.operations) >= next_core:
                yield from cores.improve(explorer.usable, np.flatnonzero(ascent.average > 0.02))
                next_core = began + (meter.operations - began) / _CORES_SHARE

    def _pairs_to_list(self, fixed: Fixings, prices: Floats) -> float:
        ground, customers = self._ground, len(self._ground.order)
        sample = np.linspace(0, customers - 1, _SAMPLED_CUSTOMERS).astype(np.int64)
        distances = ground.distances.rows(ground.order[sample])[:, ground.placed(fixed != CLOSED)]
        return float(((distances <= prices[sample, None]).sum(axis=1).mean() + 1) * customers)
