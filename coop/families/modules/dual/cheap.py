"""A node's bound from the stars, which any size of problem can afford."""

import numpy as np

from coop.families.modules.dual import spectral
from coop.families.modules.dual.ascent import begin, target_above
from coop.families.modules.dual.nodes import Node
from coop.families.modules.dual.stars import ascend_stars, new_stars, rounding_error
from coop.families.modules.presolve.best import Best
from coop.protocol.data.arrays import Floats
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter

_SLICE = 20_000_000  # operations
_FEWEST, _MOST = 30, 2000  # evaluations
_DEAREST = 500_000_000  # for one evaluation, which cannot pause
_PRECISION = 0.002


class CheapBound:
    def __init__(self, best: Best, meter: Meter) -> None:
        self._best, self._meter = best, meter
        self._stars, self._bundle = new_stars(best.instance)

    def ascend(self, node: Node, is_root: bool) -> Resumable[tuple[Floats, Floats]]:
        """Raises the node's bound. Returns each module's price, and each placement's own bound."""
        best, stars, bundle = self._best, self._stars, self._bundle
        instance, allowed, places = best.instance, node.allowed, node.places
        work = 10 * np.diff(instance.starts) @ (allowed.sum(axis=1) + 2)
        work += 4 * (len(bundle.metric) + allowed.size) + 500
        evaluations = _FEWEST + is_root * min(len(places) ** 2 // 10, _MOST)
        if is_root and len(places) <= spectral.MOST_MODULES:
            node.bound = max(node.bound, best.as_cost(spectral.spectral_bound(instance)))
        if work > _DEAREST:  # Each module's cheapest processor is then all that is left.
            return np.zeros(len(places)), instance.costs
        begin(bundle)
        while True:
            chunk, target = min(_SLICE // work + 1, evaluations), target_above(best.most)
            made, promising = ascend_stars(
                instance, allowed, places, stars, bundle, target, _PRECISION, chunk
            )
            bound = bundle.state.value - rounding_error(instance, stars, bundle.centre, allowed)
            node.bound = max(node.bound, best.as_cost(bound))
            best.counts["evaluations"] += made
            yield from self._meter.spend(made * work + 100_000)
            if not promising or (evaluations := evaluations - chunk) <= 0:
                prices = stars.values.min(axis=1)
                return prices, bound + stars.values - prices[:, None]

    @property
    def shares(self) -> Floats:
        """Of each module on each processor, in the last relaxed solution."""
        return self._stars.choices.reshape(self._stars.values.shape).astype(np.float64)
