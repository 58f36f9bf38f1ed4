"""Simulated annealing, as a plug-in.

coop solve examples/warehouses.txt --agent agents/annealing.py:Annealing
"""

from collections.abc import Iterator, Sequence

import numpy as np

import coop

MOVES_PER_STEP = 200


class Annealing:
    """Simulated annealing without rejections, in rounds that each cool from hot to cold.

    All flips are priced at once, so one is drawn with weight exp(-cost / temperature) instead
    of being proposed and mostly refused. `hot` and `cold` are multiples of a typical cheap flip.
    """

    def __init__(
        self,
        problem: coop.FacilityLocation,
        rng: np.random.Generator,
        hot: float = 0.5,
        cold: float = 0.05,
        round_moves: int = 600,
    ) -> None:
        self.search = coop.MoveEvaluator(problem)
        self.rng = rng
        self.schedule = np.geomspace(hot, cold, round_moves)
        self.scale = 0.0
        self.best = np.inf
        self.work = {"moves": 0}

    def step(self, inbox: Sequence[object]) -> Iterator[coop.Incumbent]:
        search, found = self.search, None
        for message in inbox:
            if isinstance(message, coop.Incumbent) and message.objective is not None:
                self.best = min(self.best, message.objective)
            elif isinstance(message, coop.PartialSolution):
                search.fix(message.fixed)
        for _ in range(MOVES_PER_STEP):
            costs = search.flip_costs()
            if np.isinf(costs.min()):
                break
            # The least of the costs less Gumbel noise is a draw from the Boltzmann distribution.
            noise = self.temperature(costs) * self.rng.gumbel(size=len(costs))
            search.flip(int((costs - noise).argmin()))
            self.work["moves"] += 1
            if search.cost < self.best and search.feasible:
                self.best, found = search.cost, search.open
        if found is not None:
            yield coop.Incumbent(found)

    def temperature(self, costs: np.ndarray) -> float:
        """Local optima show the scale of the costs, so none has to be given."""
        if costs.min() >= 0:
            rank = np.isfinite(costs).sum() // 4
            typical = np.partition(costs, rank)[rank]
            self.scale = 0.9 * self.scale + 0.1 * typical if self.scale else typical
        return float(self.scale * self.schedule[self.work["moves"] % len(self.schedule)])
