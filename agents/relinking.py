"""Multistart with path relinking (after Resende and Werneck), as a plug-in.

coop solve examples/warehouses.txt --agent agents/relinking.py:Relinking
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

import coop

MOVES_PER_STEP = 200

Mask = NDArray[np.bool_]


class Relinking:
    """Multistart local search that relinks each local optimum with an elite solution.

    The search is one generator of flips, which `step` takes up where it left off.
    """

    def __init__(self, problem: coop.FacilityLocation, rng: np.random.Generator, elite: int = 8):
        self.search = coop.MoveEvaluator(problem)
        self.rng = rng
        self.elite_size = elite
        self.elite: list[tuple[float, Mask]] = []
        self.guide: Mask | None = None
        self.best = np.inf
        self.flips = self.restarts()
        self.work = {"moves": 0}

    def step(self, inbox: Sequence[object]) -> Iterator[coop.Incumbent | coop.GuideRequest]:
        search, found = self.search, None
        for message in inbox:
            if isinstance(message, coop.Incumbent) and message.objective is not None:
                self.best = min(self.best, message.objective)
                self.remember(message.objective, message.solution)
            elif isinstance(message, coop.PartialSolution):
                search.fix(message.fixed)
            elif isinstance(message, coop.GuidingSolution):
                self.guide = message.solution
        for _ in range(MOVES_PER_STEP):
            search.flip(next(self.flips))
            if search.cost < self.best and search.feasible:
                self.best, found = search.cost, search.open
        self.work["moves"] += MOVES_PER_STEP
        yield coop.GuideRequest() if found is None else coop.Incumbent(found)

    def restarts(self) -> Iterator[int]:
        while True:
            # The dual's relaxed solutions are good starts; without one, any site will do.
            self.search.reset([] if self.guide is None else self.guide)
            self.guide = None
            yield int(self.rng.integers(len(self.search.open)))
            yield from self.descend(greed=0.2)
            if self.elite:
                yield from self.relink(self.elite[self.rng.integers(len(self.elite))][1])
                yield from self.descend(greed=1.0)

    def descend(self, greed: float) -> Iterator[int]:
        """Take the best of a random share of the improving flips, while there are any."""
        search = self.search
        for _ in range(3 * len(search.open)):
            costs, before = search.flip_costs(), search.cost
            if search.feasible and costs.min() >= 0:
                break
            sampled = np.where(self.rng.random(len(costs)) < greed, costs, np.inf)
            was_feasible = search.feasible
            yield int((sampled if sampled.min() < 0 else costs).argmin())
            if was_feasible and not search.feasible:  # At a count limit: complete the swap.
                yield int(search.flip_costs().argmin())
                if search.cost >= before:
                    break
        if search.feasible:
            self.remember(search.cost, search.open)

    def relink(self, target: Mask) -> Iterator[int]:
        """Walk towards the target by the cheapest flips, and stay at the best point between."""
        search, best_cost, best_point = self.search, np.inf, self.search.open
        for _ in range(np.count_nonzero(search.open != target) - 1):
            yield int(np.where(search.open != target, search.flip_costs(), np.inf).argmin())
            if search.feasible and search.cost < best_cost:
                best_cost, best_point = search.cost, search.open
        search.reset(best_point)

    def remember(self, cost: float, solution: Mask) -> None:
        if not any(np.array_equal(solution, member) for _, member in self.elite):
            self.elite.append((cost, solution))
            self.elite = sorted(self.elite, key=lambda entry: entry[0])[: self.elite_size]
