"""The bounds that any size of problem can afford: the stars', and at the root a spectral one."""

import numpy as np

from coop.families.modules.dual.ascent import begin, target_above
from coop.families.modules.dual.nodes import Node
from coop.families.modules.dual.stars import ascend_stars, new_stars, rounding_error
from coop.families.modules.model import Instance, ModulesStore, weight_table
from coop.protocol.data.arrays import Floats
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter

_SLICE = 20_000_000  # operations between two pauses
_FEWEST, _MOST = 30, 2000  # evaluations at a node, and the most that the root adds, by its size
_DEAREST = 500_000_000  # for one evaluation, which cannot pause
_PRECISION = 0.002  # of the gap: an ascent that promises less ends

_MOST_SPECTRAL_MODULES = 1500  # The eigenvalues take cubic time, and cannot pause.
_LIGHTEST = 0.05  # of the mean size: the least mass, since the Laplacian is divided by the masses
_NOISE = 1e-9  # as a share, far above the rounding of an eigenvalue or a sum


class CheapBound:
    """Raises a node's bound by an ascent over the stars' multipliers."""

    def __init__(self, best: ModulesStore, meter: Meter) -> None:
        self._best, self._meter = best, meter
        self._stars, self._bundle = new_stars(best.instance)

    def ascend(self, node: Node, is_root: bool) -> Resumable[tuple[Floats, Floats]]:
        """Raises the node's bound. Returns each module's price, and each placement's own bound."""
        best, stars, bundle = self._best, self._stars, self._bundle
        instance, allowed, places = best.instance, node.allowed, node.places
        work = 10 * np.diff(instance.starts) @ (allowed.sum(axis=1) + 2)
        work += 4 * (len(bundle.metric) + allowed.size) + 500
        evaluations = _FEWEST + is_root * min(len(places) ** 2 // 10, _MOST)
        if is_root and len(places) <= _MOST_SPECTRAL_MODULES:
            node.bound = max(node.bound, best.as_cost(spectral_bound(instance)))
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
        """Each module's share on each processor, in the last relaxed solution."""
        return self._stars.choices.reshape(self._stars.values.shape).astype(np.float64)


def spectral_bound(instance: Instance) -> float:
    """The Donath-Hoffman bound on the cost of the links alone, from eigenvalues.

    The processors' sets are orthogonal, so each pays its load times another eigenvalue. It helps
    where each module's neighbours would fit beside it, but not all modules together.
    """
    weights, sizes = weight_table(instance), instance.sizes
    masses = np.maximum(sizes, _LIGHTEST * (sizes.mean() or 1))
    laplacian = (np.diag(weights.sum(axis=1)) - weights) / np.sqrt(np.outer(masses, masses))
    eigenvalues = np.linalg.eigvalsh(laplacian)
    safe = np.maximum(eigenvalues - _NOISE * eigenvalues[-1], 0)[: len(instance.rooms)]
    rooms = np.sort(instance.rooms)[::-1][: len(safe)] + (masses - sizes).sum()
    loads = np.diff(np.minimum(rooms.cumsum() * (1 + _NOISE), masses.sum()), prepend=0)
    return float(loads @ safe) / 2 * (1 - _NOISE)
