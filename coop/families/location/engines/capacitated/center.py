"""p-center with capacities: at each radius on trial, can p sites serve everyone within it?"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from coop.families.location.distances.pricing import Tariff, priced
from coop.families.location.distances.tables import blocks
from coop.families.location.engines.capacitated.model import FlowModel
from coop.families.location.engines.capacitated.solo import Outcome, search_alone
from coop.families.location.engines.center.model import CenterModel
from coop.families.location.model.flows import flows_in, objective_of
from coop.families.location.model.growth import filled_up
from coop.families.location.model.problem import FacilityLocation, table_of
from coop.protocol.data.arrays import Array, Floats
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Lease, Subtree
from coop.search.incumbent import IncumbentStore
from coop.search.tree.agent import DualAgent

# What a trial may take at first. It grows when every radius that is left has had its turn.
_FIRST_OPERATIONS, _GROWTH = 50_000_000, 4


class CapacitatedCenterModel(FlowModel, CenterModel):
    """Its solutions are flows, and its objective a radius."""


class CenterDual(DualAgent):
    """Bisects the radius. Its one lease is the whole problem, and is never shared."""

    def __init__(
        self, model: CapacitatedCenterModel, rng: np.random.Generator, **options: Any
    ) -> None:
        self._problem, self._options, self._best = model.problem, options, IncumbentStore()
        super().__init__(self._best)

    def search(self, lease: Lease) -> Resumable[list[Subtree]]:
        for least in _bisect(self._problem, self._best, lease.subtrees[0].bound, self._options):
            if least is not None:
                self.report_bound(least)
            yield
        return []


def least_radius(problem: FacilityLocation, operations: float) -> Resumable[Outcome]:
    """The same search without a coordinator."""
    best = IncumbentStore()
    for _ in _bisect(problem, best, -math.inf, {}):
        if best.work["operations"] > operations:
            return Outcome(best.incumbent, proved=False)
        yield
    return Outcome(best.incumbent, proved=True)


def _bisect(
    problem: FacilityLocation, best: IncumbentStore, least: float, options: Mapping[str, Any]
) -> Iterator[float | None]:
    """Until `best` is proved optimal, or there is no solution. Yields each new bound."""
    radii, operations = (yield from _distances_from(problem, least)), _FIRST_OPERATIONS
    possible = untried = 0  # the first radius that is not ruled out, and not given up either
    while possible < (known := int(np.searchsorted(radii, best.objective))):
        if untried >= known:
            untried, operations = possible, _GROWTH * operations
        trial = known - 1 if best.incumbent is None else (untried + known) // 2
        cover = cover_within(problem, float(radii[trial]))
        found, proved = yield from search_alone(
            cover, operations, best, options, below=problem.max_open + 1
        )
        if found is not None:
            keep_cover(best, problem, found)
        else:
            untried, possible = trial + 1, trial + 1 if proved else possible
        yield float(radii[min(possible, len(radii) - 1)])


def cover_within(problem: FacilityLocation, radius: float) -> FacilityLocation:
    within = priced(table_of(problem), Tariff(radius, rate=0.0))
    kept = ("forced_open", "forced_closed", "capacities", "demands", "single_source")
    return FacilityLocation(1, within, **{name: getattr(problem, name) for name in kept})


def keep_cover(best: IncumbentStore, problem: FacilityLocation, cover: Array) -> None:
    flows = flows_in(problem, cover)
    flows = flows._replace(is_open=filled_up(problem, flows.is_open, problem.min_open))
    best.keep(flows.as_solution(), objective_of(problem, flows))


def _distances_from(problem: FacilityLocation, least: float) -> Resumable[Floats]:
    """The values that the objective can take, rising."""
    pieces = []
    for block in blocks(np.arange(problem.n_customers), problem.n_sites):
        rows = table_of(problem).rows(block)[:, ~problem.forced_closed]
        pieces.append(np.unique(rows[(rows >= least) & (rows < math.inf)]))
        if len(pieces) % 32 == 0:
            yield
    return np.unique(np.concatenate(pieces))
