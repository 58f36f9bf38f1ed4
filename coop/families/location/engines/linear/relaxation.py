"""The linear relaxation over each customer's cheapest sites.

Whoever is sent to none of those pays its *horizon*, the cost of the next one, at a site that is
always open and has no limit. That is a relaxation for lists of any length, so they can be short.
"""

import numpy as np

from coop.families.location.distances.tables import SparseTable
from coop.families.location.formulation import Formulation
from coop.families.location.model.flows import capacities_of
from coop.families.location.model.problem import FacilityLocation, changed
from coop.families.location.model.question import Question
from coop.protocol.data.arrays import Floats, Ints
from coop.search.incumbent import Meter
from coop.search.linear.program import LinearProgram
from coop.search.scale import unit_of

# Lists start at this length, which suffices for most customers of a map, and double as needed.
_FIRST_LENGTH = 8
NOISE = 1e-6  # in a value that the simplex method gives


class Relaxation:
    """Its columns start with the sites."""

    def __init__(self, problem: FacilityLocation, meter: Meter) -> None:
        self._problem, self._meter = problem, meter
        costs = np.where(problem.forced_closed, np.inf, problem.service_rows())
        self._order = np.argsort(costs, axis=1, kind="stable")
        ranked = np.take_along_axis(costs, self._order, axis=1)
        self._ranked = np.pad(ranked, ((0, 0), (0, 1)), constant_values=np.inf)
        # With few sites open, a customer may have to go far.
        first = max(_FIRST_LENGTH, 2 * problem.n_sites // max(problem.max_open, 1))
        self._lengths = np.full(problem.n_customers, min(first, problem.n_sites))
        self._build()

    @property
    def n_pairs(self) -> int:
        return int(self._lengths.sum())

    def lengthen(self, values: Floats) -> bool:
        """Double the lists of the customers who pay their horizon. Were there any?"""
        pairs, beyond = self.formulation.pairs, values[self.formulation.serve] > NOISE
        short = pairs.customers[beyond & (pairs.sites == self._problem.n_sites)]
        if short.size:
            self._lengths[short] = np.minimum(2 * self._lengths[short], self._problem.n_sites)
            self._build()
        return bool(short.size)

    def _build(self) -> None:
        self.formulation = Formulation(Question(self._truncated()))
        model = self.formulation.for_solving()
        self.unit, self.lower, self.upper = unit_of(model.costs), model.lower > 0, model.upper > 0
        self.program = LinearProgram(model.costs / self.unit, model.rows.normalised(), self._meter)

    def _truncated(self) -> FacilityLocation:
        problem, sites = self._problem, self._problem.n_sites
        customers, ranks = np.nonzero(np.arange(sites + 1) <= self._lengths[:, None])
        listed = ranks < self._lengths[customers]
        serving: Ints = np.where(listed, self._order[customers, ranks * listed], sites)
        table = SparseTable(
            (problem.n_customers, sites + 1), customers, serving, self._ranked[customers, ranks]
        )
        return changed(
            problem,
            service_costs=table,
            opening_costs=np.append(problem.opening_costs, 0),
            min_open=max(problem.min_open, 1) + 1,
            max_open=problem.max_open + 1,
            forced_open=np.append(problem.forced_open, True),
            forced_closed=np.append(problem.forced_closed, False),
            site_names=None,
            capacities=np.append(capacities_of(problem), np.inf),
        )
