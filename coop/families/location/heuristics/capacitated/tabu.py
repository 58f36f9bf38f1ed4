"""The primal agent with capacities: tabu search over the choice of sites, from the dual's guides.

Each move takes one open site in turn, and closes it, swaps it for another, or opens another beside
it. Prices pick the few candidates that are worth routing.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from coop.families.location.engines.capacitated.model import CapacitatedModel, cutoff_of
from coop.families.location.engines.capacitated.transportation.rounding import rounded
from coop.families.location.engines.capacitated.transportation.router import Routed, Router
from coop.families.location.heuristics.capacitated.estimates import estimate_openings
from coop.families.location.heuristics.capacitated.greedy import fill_greedily
from coop.families.location.model.flows import Flows, objective_of
from coop.families.location.settings import SiteSettings
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Array, Bools, Fixings, Floats
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Incumbent
from coop.search.heuristics.agent import PrimalAgent
from coop.search.incumbent import IncumbentStore
from coop.search.scale import as_excess

_STEP_OPERATIONS = 2_000_000
_MOVE_OPERATIONS = 100_000  # in Python
_FIRST_SLACK = 0.15  # of the demand, as spare capacity in the first plan
_SWAPS_TRIED = 2  # for each open site. Each takes a transportation problem.
# In spreads: what a move must gain to beat rounding, and what it may lose after a round with none.
_LEAST_GAIN, _LOSS = 1e-9, 2.0
# The noise on the sites' scores grows after each choice that cannot hold everyone.
_FIRST_NOISE, _NOISE_GROWTH, _MOST_NOISE = 0.1, 1.5, 5
_FIXED_SCORE = 9  # beyond any score with noise
_LEAST_DEMAND = 1e-9  # so that customers draw sites even if none has any demand


class SiteTabu(PrimalAgent):
    def __init__(self, model: CapacitatedModel, rng: np.random.Generator, **options: Any) -> None:
        problem, instance = self._problem, self._instance = model.problem, model.instance
        self._rng, self._settings = rng, SiteSettings(**options)
        self._router, self._best = Router(instance, rng), IncumbentStore()
        self._fixed = instance.fixed[: problem.n_sites]
        self._resting_until = np.zeros(problem.n_sites, np.int64)
        self._moves = self._operations = self._stagnant = 0
        self._steps = self._begin()

    @property
    def work(self) -> dict[str, int]:
        return {"moves": self._moves, "operations": self._operations + self._router.operations}

    def search(self) -> Incumbent | None:
        end = self.work["operations"] + _STEP_OPERATIONS
        while self.work["operations"] < end:
            next(self._steps)
        return self._best.improvement()

    def learn(self, solution: Array, objective: float) -> None:
        if self._best.learn(solution, objective):
            self.follow(solution)

    def fix(self, fixed: Fixings) -> None:
        self._fixed = np.where(self._fixed == FREE, fixed[: len(self._fixed)], self._fixed)

    def follow(self, guide: Array) -> None:
        self._steps = self._search_from(guide[: len(self._fixed)].astype(np.float64))

    def wants_guide(self) -> bool:
        if stagnant := self._stagnant >= self._settings.patience:
            self._stagnant = 0
        return stagnant

    def _begin(self) -> Iterator[None]:
        """Offer a greedy plan at once, however large the problem, and then search."""
        instance, scores = self._instance, self._first_choice()
        if flows := fill_greedily(instance, rounded(instance, scores, _FIRST_SLACK)):
            self._keep(flows)
        self._operations += _STEP_OPERATIONS
        yield
        yield from self._search_from(scores)

    def _first_choice(self) -> Floats:
        """Score each site up to a half, for being the nearest to much demand, large and cheap."""
        instance = self._instance
        nearest = instance.sites[instance.starts[:-1]]
        drawn = np.bincount(nearest, instance.demands + _LEAST_DEMAND, len(self._fixed))
        dearness = np.abs(instance.opening) + instance.spread
        worth: Floats = (drawn + drawn.mean()) * instance.capacities**0.5 / dearness
        return worth * (0.5 / float(worth.max() or 1))

    def _search_from(self, scores: Floats) -> Iterator[None]:
        """Round scores to a choice of sites that can hold everyone, and search from there."""
        noise, prices = 0.0, np.zeros(len(scores))
        while True:
            self._count_move()
            shaken = scores + noise * self._rng.random(len(scores))
            shaken[self._fixed == OPEN], shaken[self._fixed == CLOSED] = _FIXED_SCORE, -_FIXED_SCORE
            current = yield from self._router.split(rounded(self._instance, shaken), prices, np.inf)
            if current:
                yield from self._wander(current)
            noise = min(_NOISE_GROWTH * noise + _FIRST_NOISE, _MOST_NOISE)
            yield

    def _wander(self, current: Routed) -> Iterator[None]:
        yield from self._keep_if_best(current)
        stuck = False
        while True:
            before, sites = current.excess, np.flatnonzero(current.flows.is_open)
            for site in self._rng.permutation(sites).tolist():
                limit = current.excess + self._instance.spread * (_LOSS if stuck else -_LEAST_GAIN)
                if moved := (yield from self._move(current, site, limit)):
                    rest = self._rng.integers(1 + self._settings.tenure * len(sites))
                    changed = moved.flows.is_open != current.flows.is_open
                    self._resting_until[changed] = self._moves + rest
                    current, stuck = moved, False
                    yield from self._keep_if_best(current)
                yield
            stuck = current.excess >= before

    def _move(self, current: Routed, site: int, limit: float) -> Resumable[Routed | None]:
        """The best move around a site, if its excess is within the limit."""
        self._count_move()
        best = None
        for is_open in self._candidates(current, site):
            if self._instance.min_open <= is_open.sum() <= self._instance.max_open:
                best = (yield from self._router.split(is_open, current.prices, limit)) or best
                limit = best.excess if best else limit
        return best

    def _candidates(self, current: Routed, site: int) -> Iterator[Bools]:
        """The choices worth routing: without this site, with another for it, and with both."""
        instance, is_open = self._instance, current.flows.is_open
        sites = np.arange(len(self._fixed))
        movable = (self._fixed == FREE) & (self._resting_until <= self._moves)
        may_close = bool(is_open[site] and (movable[site] or self._fixed[site] == CLOSED))
        without = is_open & ((sites != site) | (not may_close))
        short = instance.demand - instance.capacities[without].sum()
        if may_close and short <= 0:
            yield without
        changes, loads = np.empty((2, len(sites)))
        self._operations += estimate_openings(instance, without, current.prices, changes, loads)
        may_open = ~is_open & (movable | (self._fixed == OPEN)) & (instance.capacities >= short)
        entering = sites[may_open][np.argsort(changes[may_open])[:_SWAPS_TRIED]].tolist()
        yield from (without | (sites == other) for other in entering)
        if may_close and entering and changes[entering[0]] < 0:
            yield is_open | (sites == entering[0])

    def _count_move(self) -> None:
        self._moves += 1
        self._stagnant += 1
        self._operations += _MOVE_OPERATIONS

    def _keep_if_best(self, split: Routed) -> Resumable[None]:
        known = None if self._best.incumbent is None else self._best.objective
        cutoff = as_excess(self._instance, cutoff_of(self._instance, known))
        if split.excess <= cutoff and (flows := (yield from self._router.unsplit(split, cutoff))):
            self._keep(flows)

    def _keep(self, flows: Flows) -> None:
        if self._best.keep(flows.as_solution(), objective_of(self._problem, flows)):
            self._stagnant = 0
