"""The few customers who decide a radius. If p sites cannot cover them, they cannot cover all."""

import numpy as np

from coop.families.location.model.problem import FacilityLocation, table_of
from coop.protocol.data.arrays import Bools, Ints

# The first sample is as large as either of these allows.
_FEW_PAIRS = 1 << 15
_PER_OPEN_SITE = 100
# Growing by a share keeps the rounds few.
_GROWTH = 0.1


class Witnesses:
    """Starts as an even sample, and gains those whom a cover of it leaves farthest out."""

    def __init__(self, problem: FacilityLocation) -> None:
        self._problem = problem
        count = max(_FEW_PAIRS // problem.n_sites, _PER_OPEN_SITE * problem.max_open)
        self.customers: Ints = np.arange(0, problem.n_customers, -(-problem.n_customers // count))

    def learn(self, solution: Bools, radius: float) -> float:
        """Add the worst off at each of its sites, and some more. Returns its longest distance."""
        sites, distances = table_of(self._problem).nearest(solution)
        missed = np.flatnonzero(distances > radius)
        missed = missed[np.argsort(-distances[missed], kind="stable")]
        worst = missed[np.unique(sites[missed], return_index=True)[1]]
        spread = missed[:: len(missed) // (int(_GROWTH * len(self.customers)) + 1) + 1]
        self.customers = np.unique(np.concatenate([self.customers, worst, spread]))
        return float(distances.max())
