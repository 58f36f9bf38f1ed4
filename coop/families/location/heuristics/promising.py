"""Large neighbourhood search over core problems, by branch-and-bound.

A core has the sites that good plans and the dual's relaxed solutions have lately had open. To solve
one is to relink all those plans at once, in the best way.
"""

import contextlib

import numpy as np

from coop.families.location.distances.tables import SparseTable
from coop.families.location.engines.uncapacitated.cores import search_core
from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.families.location.engines.uncapacitated.presolve.shortlists import owners
from coop.families.location.model.problem import FacilityLocation, part_of
from coop.protocol.data.arrays import CLOSED, OPEN, Array, Bools, Fixings
from coop.protocol.deadline import Resumable
from coop.protocol.errors import InputError
from coop.search.incumbent import IncumbentStore, Meter

_FADING = 0.97  # of a site's merit with each plan, so that the last few dozen count
_LEAST_MERIT = 0.01  # gives a chance to the sites that no plan has had open
_LEAST_LUCK = 0.3  # Each merit is scaled by a draw from here to 1, so that cores differ.
_EXTRA_SITES = 5  # count as the incumbent's, so that a plan with few sites still gets a choice
# A core's search ends after so many passes over its pairs, and so many operations more.
_PASSES, _LEAST_OPERATIONS = 3000, 20_000_000
_GROWTH = 1.15  # of the next core, up or down, which keeps cores at about the size that gets solved
_OPERATIONS_PER_PAIR = 5  # to pick out a core's pairs


class PromisingCores:
    """Keeps a merit for each site, and searches cores of the sites that have the most."""

    def __init__(
        self,
        problem: FacilityLocation,
        instance: Instance,
        best: IncumbentStore,
        rng: np.random.Generator,
        meter: Meter,
    ) -> None:
        self._problem, self._instance, self._best = problem, instance, best
        self._rng, self._meter = rng, meter
        self._merit = np.zeros(problem.n_sites)
        self._breadth = 1.0  # further sites for each of the incumbent's

    def note(self, plan: Array) -> None:
        """Credit the sites that a plan or a guide has open."""
        self._merit = _FADING * self._merit + plan

    def search(self, fixed: Fixings) -> Resumable[None]:
        """Search one core. The next is larger if this one gets solved, and smaller if not."""
        incumbent, problem = self._best.incumbent, self._problem
        assert incumbent is not None
        merit = (self._merit + _LEAST_MERIT) * self._rng.uniform(_LEAST_LUCK, 1, len(fixed))
        others = np.argsort(-np.where(incumbent | (fixed == CLOSED), 0, merit))
        chosen = incumbent | (fixed == OPEN)
        chosen[others[: int(self._breadth * (incumbent.sum() + _EXTRA_SITES))]] = True
        sites = np.flatnonzero(chosen & ~problem.forced_closed)

        def offer(solution: Bools) -> None:
            is_open = np.isin(np.arange(len(fixed)), sites[solution])
            self._best.keep(is_open, problem.cost(is_open))

        with contextlib.suppress(InputError):  # Weights may take costs past what can be stated.
            core, pairs = self._core(sites)
            work = _PASSES * pairs + _LEAST_OPERATIONS
            yield from self._meter.spend(_OPERATIONS_PER_PAIR * len(self._instance.by_site.costs))
            found = yield from search_core(
                core, incumbent[sites], offer, self._rng, self._meter, work
            )
            solved = found.stack.state.height == 0
            self._breadth *= _GROWTH if solved and len(sites) < len(fixed) / 2 else 1 / _GROWTH

    def _core(self, sites: Array) -> tuple[FacilityLocation, int]:
        """The problem with only these sites and their listed pairs, and the number of those."""
        instance, problem = self._instance, self._problem
        starts, listed, costs = instance.by_customer
        place = np.full(problem.n_sites, -1)
        place[sites] = np.arange(len(sites))
        kept = place[listed] >= 0
        shape = len(starts) - 1, len(sites)
        table = SparseTable(shape, owners(starts)[kept], place[listed[kept]], costs[kept])
        if not np.diff(table.starts).all():
            raise InputError("a customer lists none of these sites")
        core = part_of(problem, sites, opening_costs=instance.opening[sites], service_costs=table)
        return core, len(table.costs)
