"""Which variable to branch on."""

from typing import NamedTuple

import numpy as np

from coop.families.binary.dual.core import Core, fractional
from coop.families.binary.dual.nodes import Node
from coop.families.binary.presolve.best import Best
from coop.protocol.data.arrays import FREE, Fixings, Floats, Ints
from coop.protocol.deadline import Resumable
from coop.search.linear.program import Outcome

_RELIABLE = 3  # observations of each value
_LOOKAHEAD = 6  # Strong branching stops after so many trials that are no better.
_MOST_TRIALS = 20
_TRIAL_PIVOTS = 60
_TRIAL_SHARE, _TRIAL_ALLOWANCE = 0.6, 30_000_000  # of all operations, and beyond that
_OUTLIER_DEVIATIONS, _NEAR_HALF = 3.0, 0.1


class Choice(NamedTuple):
    column: int  # of the core
    first: int  # the value to try first
    settled: bool = False  # Is the other value ruled out?


class Pseudocosts:
    """How much the bound has risen for each unit by which a column was moved to 0, or to 1."""

    def __init__(self, columns: int) -> None:
        self._rises, self._counts = np.zeros((2, 2, columns))
        self._all_rises, self._all_counts = np.full((2, 2, 1), 1e-9)
        self._spent = 0

    def learn(self, node: Node, bound: float) -> None:
        """From the first bound of a node."""
        column, share, before = node.branch
        if column >= 0:
            self._note(column, int(node.fixed[column]), share, bound - before)

    def choose(
        self, core: Core, values: Fixings, outcome: Outcome, best: Best
    ) -> Resumable[Choice]:
        """By the product of the two rises. A column that is little known is tried out first."""
        candidates = fractional(values, outcome.values)
        columns, shares = core.program.columns[candidates], outcome.values[candidates]
        counts, usual = self._counts[:, columns], self._all_rises / self._all_counts
        rises = np.where(counts, self._rises[:, columns] / np.maximum(counts, 1), usual)
        rises *= (shares, 1 - shares)
        least = 1e-6 * usual.max() + 1e-100
        scores = np.maximum(rises, least).prod(axis=0)
        unknown, top, failures = counts.min(axis=0) < _RELIABLE, 0.0, 0
        order = np.argsort(-scores, kind="stable")[:_MOST_TRIALS].tolist()
        chosen, bound = order[0], core.as_objective(outcome.bound)
        for place in order:
            if unknown[place] and len(order) > 1 and self._can_afford(core):
                for value in (1, 0):
                    trial = yield from self._try(
                        core, values, candidates[place], value, best.cutoff
                    )
                    if trial is None:
                        return Choice(candidates[place], 1 - value, settled=True)
                    rises[value, place] = rise = best.capped(trial) - bound
                    self._note(columns[place], value, shares[place], rise)
                scores[place] = np.maximum(rises[:, place], least).prod()
            if scores[place] > top:
                chosen, top, failures = place, scores[place], 0
            elif (failures := failures + 1) >= _LOOKAHEAD:
                break
        return Choice(candidates[chosen], int(shares[chosen] > 0.3))

    def _can_afford(self, core: Core) -> bool:
        return self._spent < _TRIAL_SHARE * core.meter.operations + _TRIAL_ALLOWANCE

    def _try(
        self, core: Core, values: Fixings, column: int, value: int, cutoff: float
    ) -> Resumable[float | None]:
        """An estimate of the bound with that value. None if it is certain to pass the cutoff."""
        values, began = values.copy(), core.meter.operations
        values[column] = value
        if not core.propagate(values):
            return None
        basis = core.linear.basis
        core.linear.set_bounds(values == 1, values != 0)
        estimate, bound = yield from core.linear.estimate(core.in_units(cutoff), _TRIAL_PIVOTS)
        core.linear.basis = basis
        self._spent += core.meter.operations - began
        return None if core.as_objective(bound) > cutoff else core.as_objective(estimate)

    def _note(self, column: int, value: int, share: float, rise: float) -> None:
        if np.isfinite(rise):
            per_unit = max(rise, 0) / max(abs(value - share), 1e-3)
            self._rises[value, column] += per_unit
            self._counts[value, column] += 1
            self._all_rises[value] += per_unit
            self._all_counts[value] += 1


def by_costs(costs: Floats, candidates: Ints, point: Floats) -> Choice:
    """The paper's rule: a cost that stands out, or else the largest of those near a half."""
    sizes, distances = np.abs(costs), np.abs(point[candidates] - 0.5)
    outliers = sizes[candidates] > sizes.mean() + _OUTLIER_DEVIATIONS * sizes.std()
    among = candidates[outliers if outliers.any() else distances <= distances.min() + _NEAR_HALF]
    return Choice(among[sizes[among].argmax()], 1)


def without_fractions(core: Core, values: Fixings, outcome: Outcome) -> Choice:
    """Where the relaxation has failed, or has hidden a fault within its tolerances."""
    rows, ones = core.program.rows, outcome.values > 0.5
    activities = rows.activities(ones)
    suspects = rows.taken((activities < rows.lower) | (activities > rows.upper)).columns
    doubts = (
        np.bincount(suspects, minlength=len(values)) + 0.5 * ones + 0.25 * (core.program.costs != 0)
    )
    column = int(np.where(values == FREE, doubts, -1).argmax())
    return Choice(column, int(ones[column]))
