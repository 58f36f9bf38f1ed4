"""p-center with capacities: at each radius on trial, can p sites serve everyone within it?

Without capacities a few witnesses decide most trials, and a hard one goes to a shared tree. Here
every customer's demand counts and no tree is shared, so a hard trial is put off and given more work
later. That takes a list of the radii, which the maps of `center/bracket.py` are too large for.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from coop.families.location.distances.pricing import Tariff, priced
from coop.families.location.distances.tables import blocks
from coop.families.location.engines.capacitated.model import FlowModel
from coop.families.location.engines.capacitated.solo import Outcome, search_alone
from coop.families.location.engines.center.model import CenterModel
from coop.families.location.model.center import FEWEST_SITES, CenterProblem
from coop.families.location.model.flows import flows_in, objective_of
from coop.families.location.model.growth import filled_up
from coop.families.location.model.problem import FacilityLocation, part_of, table_of
from coop.protocol.data.arrays import Array, Floats
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Lease, Subtree
from coop.search.incumbent import IncumbentStore
from coop.search.tree.agent import DualAgent

# What a trial may take at first. It grows when every radius that is left has had its turn.
_FIRST_OPERATIONS, _GROWTH = 50_000_000, 4
_BLOCKS_PER_STEP = 32


class CapacitatedCenterModel(FlowModel, CenterModel):
    """The model whose solutions are flows, and whose objective is a radius."""


class CapacitatedCenterDual(DualAgent):
    """Bisects the radius. Its one lease is the whole problem, and is never shared."""

    def __init__(self, model: CenterModel, rng: np.random.Generator, **options: Any) -> None:
        self._problem, self._options, self._best = model.problem, options, IncumbentStore()
        super().__init__(self._best)

    def trial(self, radius: float, operations: float) -> Resumable[bool]:
        """Keep a plan within a radius, if so much work finds one. Was the search complete?"""
        return _trial(self._problem, self._best, self._options, radius, operations)

    def search(self, lease: Lease) -> Resumable[list[Subtree]]:
        for least in _bisect(self._problem, self._best, lease.subtrees[0].bound, self.trial):
            if least is not None:
                self.report_bound(least)
            yield
        return []


def best_flows(
    problem: FacilityLocation, operations: float, start: Array | None = None
) -> Resumable[Outcome]:
    """Search without a coordinator, whatever the objective. It suits sites that are all fixed."""
    if isinstance(problem, CenterProblem):
        return _least_radius(problem, operations)
    return search_alone(problem, operations, IncumbentStore(), {}, start=start)


def _least_radius(problem: FacilityLocation, operations: float) -> Resumable[Outcome]:
    """Bisect the radius without a coordinator, for up to so many operations."""
    best = IncumbentStore()
    for _ in _bisect(problem, best, -math.inf, partial(_trial, problem, best, {})):
        if best.work["operations"] > operations:
            return Outcome(best.incumbent, proved=False)
        yield
    return Outcome(best.incumbent, proved=True)


def _bisect(
    problem: FacilityLocation,
    best: IncumbentStore,
    least: float,
    attempt: Callable[[float, float], Resumable[bool]],
) -> Iterator[float | None]:
    """Try radii until `best` is proved optimal or none is feasible. Yields each new bound."""
    radii, operations = (yield from _distances_from(problem, least)), _FIRST_OPERATIONS
    possible = untried = 0  # the first radius that is not ruled out, and not given up either
    while possible < (known := int(np.searchsorted(radii, best.objective))):
        if untried >= known:
            untried, operations = possible, _GROWTH * operations
        trial = known - 1 if best.incumbent is None else (untried + known) // 2
        proved = yield from attempt(float(radii[trial]), operations)
        if best.objective > radii[trial]:
            untried, possible = trial + 1, trial + 1 if proved else possible
        yield float(radii[min(possible, len(radii) - 1)])


def _trial(
    problem: FacilityLocation,
    best: IncumbentStore,
    options: Mapping[str, Any],
    radius: float,
    operations: float,
) -> Resumable[bool]:
    cover = cover_within(problem, radius)
    found, proved = yield from search_alone(
        cover, operations, best, options, below=problem.max_open + 1
    )
    if found is not None:
        keep_cover(best, problem, found)
    return proved


def cover_within(problem: FacilityLocation, radius: float) -> FacilityLocation:
    """The problem of serving everyone within a radius from the fewest sites."""
    within = priced(table_of(problem), Tariff(radius, rate=0.0))
    return part_of(problem, service_costs=within, demands=problem.demands, **FEWEST_SITES)


def keep_cover(best: IncumbentStore, problem: FacilityLocation, cover: Array) -> None:
    """Offer a solution of `cover_within` as a plan, with further sites open to make up p."""
    flows = flows_in(problem, cover)
    flows = flows._replace(is_open=filled_up(problem, flows.is_open, problem.min_open))
    best.keep(flows.as_solution(), objective_of(problem, flows))


def _distances_from(problem: FacilityLocation, least: float) -> Resumable[Floats]:
    """The values that the objective can take, rising."""
    pieces = []
    for block in blocks(np.arange(problem.n_customers), problem.n_sites):
        rows = table_of(problem).rows(block)[:, ~problem.forced_closed]
        pieces.append(np.unique(rows[(rows >= least) & (rows < math.inf)]))
        if len(pieces) % _BLOCKS_PER_STEP == 0:
            yield
    return np.unique(np.concatenate(pieces))
