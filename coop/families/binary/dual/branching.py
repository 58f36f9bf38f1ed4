"""The nodes of the tree, their form in messages, and the rules that choose where to branch."""

import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coop.families.binary.dual.relaxation import Relaxation, fractional
from coop.families.binary.presolve.model import BinaryStore
from coop.protocol.data.arrays import FREE, Fixings, Floats, Ints
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Subtree
from coop.search.linear.program import Basis, Outcome

UNPRESOLVED = -1  # as a depth
_STATE = struct.Struct("<qqdd")

_RELIABLE = 3  # observations of each value, after which a pseudocost needs no strong branching
_LOOKAHEAD = 6  # Strong branching stops after so many trials that are no better.
_MOST_TRIALS, _TRIAL_PIVOTS = 20, 60  # at one node, and for one trial: it need only rank columns
# Strong branching may take this share of all operations, and so many more to get started.
_TRIAL_SHARE, _TRIAL_ALLOWANCE = 0.6, 30_000_000
_OUTLIER_DEVIATIONS, _NEAR_HALF = 3.0, 0.1  # what stands out, and what is near, in `by_costs`
_UP_FIRST = 0.3  # Above this value a column's 1 is tried first, since a 1 tends to fix more.
_LEAST_RISE = 1e-6  # of the usual rise, so that a product still ranks columns with a rise of 0
_LEAST_MOVE = 1e-3  # of a column's value, lest a tiny move make a huge pseudocost


class Branch(NamedTuple):
    """How a node came of its parent, to learn from once it has a bound of its own."""

    column: int = -1
    share: float = 0.0  # the column's value in the parent's relaxed solution
    before: float = 0.0  # the bound of that solution


@dataclass
class Node:
    """An open part of the search space, with a basis to start from if one is at hand."""

    bound: float
    fixed: Fixings  # of all the problem's columns
    depth: int
    branch: Branch = Branch()  # noqa: RUF009
    basis: Basis | None = None

    def raise_to(self, bound: float) -> None:
        self.bound = max(self.bound, bound)


def subtree_of(node: Node) -> Subtree:
    return Subtree(node.bound, node.fixed, _STATE.pack(node.depth, *node.branch))


def node_of(subtree: Subtree) -> Node:
    depth, *branch = _STATE.unpack(subtree.state) if subtree.state else (UNPRESOLVED,)
    return Node(subtree.bound, subtree.fixed.copy(), depth, Branch(*branch))


class Choice(NamedTuple):
    """A column to branch on."""

    column: int  # of the presolved program
    first: int  # the value to try first
    settled: bool = False  # Is the other value ruled out?


class Pseudocosts:
    """How much the bound has risen for each unit by which a column was moved to 0, or to 1."""

    def __init__(self, columns: int) -> None:
        self._rises, self._counts = np.zeros((2, 2, columns))
        self._all_rises, self._all_counts = np.full((2, 2, 1), 1e-9)
        self._spent = 0

    def learn(self, node: Node, bound: float) -> None:
        """Updates the pseudocost of the branch that made a node, from the node's first bound."""
        column, share, before = node.branch
        if column >= 0:
            self._note(column, int(node.fixed[column]), share, bound - before)

    def choose(
        self, lp: Relaxation, values: Fixings, outcome: Outcome, best: BinaryStore
    ) -> Resumable[Choice]:
        """Reliability branching: picks the column with the greatest product of its two rises.

        A column that is little known is tried out first.
        """
        candidates = fractional(values, outcome.values)
        columns, shares = lp.program.columns[candidates], outcome.values[candidates]
        counts, usual = self._counts[:, columns], self._all_rises / self._all_counts
        rises = np.where(counts, self._rises[:, columns] / np.maximum(counts, 1), usual)
        rises *= (shares, 1 - shares)
        least = _LEAST_RISE * usual.max() + 1e-100
        scores = np.maximum(rises, least).prod(axis=0)
        unknown, top, failures = counts.min(axis=0) < _RELIABLE, 0.0, 0
        order = np.argsort(-scores, kind="stable")[:_MOST_TRIALS].tolist()
        chosen, bound = order[0], lp.as_objective(outcome.bound)
        for place in order:
            if unknown[place] and len(order) > 1 and self._can_afford(lp):
                for value in (1, 0):
                    trial = yield from self._try(lp, values, candidates[place], value, best.cutoff)
                    if trial is None:
                        return Choice(candidates[place], 1 - value, settled=True)
                    rises[value, place] = rise = best.capped(trial) - bound
                    self._note(columns[place], value, shares[place], rise)
                scores[place] = np.maximum(rises[:, place], least).prod()
            if scores[place] > top:
                chosen, top, failures = place, scores[place], 0
            elif (failures := failures + 1) >= _LOOKAHEAD:
                break
        return Choice(candidates[chosen], int(shares[chosen] > _UP_FIRST))

    def _can_afford(self, lp: Relaxation) -> bool:
        return self._spent < _TRIAL_SHARE * lp.meter.operations + _TRIAL_ALLOWANCE

    def _try(
        self, lp: Relaxation, values: Fixings, column: int, value: int, cutoff: float
    ) -> Resumable[float | None]:
        """Strong branching: estimates the bound with that value.

        None if it safely passes the cutoff.
        """
        values, began = values.copy(), lp.meter.operations
        values[column] = value
        if not lp.propagate(values):
            return None
        basis = lp.linear.basis
        lp.linear.set_bounds(values == 1, values != 0)
        estimate, bound = yield from lp.linear.estimate(lp.in_units(cutoff), _TRIAL_PIVOTS)
        lp.linear.basis = basis
        self._spent += lp.meter.operations - began
        return None if lp.as_objective(bound) > cutoff else lp.as_objective(estimate)

    def _note(self, column: int, value: int, share: float, rise: float) -> None:
        if np.isfinite(rise):
            per_unit = max(rise, 0) / max(abs(value - share), _LEAST_MOVE)
            self._rises[value, column] += per_unit
            self._counts[value, column] += 1
            self._all_rises[value] += per_unit
            self._all_counts[value] += 1


def by_costs(costs: Floats, candidates: Ints, point: Floats) -> Choice:
    """Cannon and Hoffman's rule: a cost that stands out, or else the largest near a half."""
    sizes, distances = np.abs(costs), np.abs(point[candidates] - 0.5)
    outliers = sizes[candidates] > sizes.mean() + _OUTLIER_DEVIATIONS * sizes.std()
    among = candidates[outliers if outliers.any() else distances <= distances.min() + _NEAR_HALF]
    return Choice(among[sizes[among].argmax()], 1)


def without_fractions(lp: Relaxation, values: Fixings, outcome: Outcome) -> Choice:
    """Picks a column where the relaxation has failed, or hides a violation in its tolerances."""
    rows, ones = lp.program.rows, outcome.values > 0.5
    activities = rows.activities(ones)
    suspects = rows.taken((activities < rows.lower) | (activities > rows.upper)).columns
    doubts = (
        np.bincount(suspects, minlength=len(values)) + 0.5 * ones + 0.25 * (lp.program.costs != 0)
    )
    column = int(np.where(values == FREE, doubts, -1).argmax())
    return Choice(column, int(ones[column]))
