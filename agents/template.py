"""The smallest useful plug-in. Copy it, and change how it moves.

coop solve examples/warehouses.txt --agent agents/template.py:Template
"""

from collections.abc import Iterator, Sequence

import numpy as np

import coop


class Template:
    """Descends by the best flips; at a local optimum, and now and then, flips some at random."""

    def __init__(self, problem: coop.FacilityLocation, rng: np.random.Generator, kicks: int = 3):
        self.search = coop.MoveEvaluator(problem)
        self.rng = rng
        self.kicks = kicks
        self.best = np.inf

    def step(self, inbox: Sequence[object]) -> Iterator[coop.Incumbent]:
        search = self.search
        for message in inbox:
            if isinstance(message, coop.Incumbent) and message.objective is not None:
                self.best = min(self.best, message.objective)
        for _ in range(100):  # Keep a step short: mail and limits wait for its end.
            costs = search.flip_costs()
            if not search.feasible or (costs.min() < 0 and self.rng.random() < 0.95):
                search.flip(int(costs.argmin()))
            else:
                for site in self.rng.integers(len(costs), size=self.kicks):
                    search.flip(site)
            if search.feasible and search.cost < self.best:
                self.best = search.cost
                yield coop.Incumbent(search.open)
