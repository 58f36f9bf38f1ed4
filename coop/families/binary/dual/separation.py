"""When to look for cuts, and when to stop."""

import numpy as np

from coop.families.binary.dual.relaxation import Relaxation
from coop.families.binary.settings import CutSettings
from coop.search.linear.program import Outcome

_ROOT_CUTS, _NODE_CUTS = 200, 20  # in one round. The root's serve the whole tree.
_ROOT_PATIENCE, _NODE_PATIENCE = 3, 20  # bounds that do not rest on a cut, before it is retired
_STALLED = 0.003  # A round that gains less than this share of all the rounds' gain is idle.
_MOST_IDLE_ROUNDS = 3  # in a row at the root; any other node stops at the first
_LONGEST_REST = 200  # nodes without separation, so that it is never given up for good
_NOISE = 1e-9  # of a bound: a smaller gain is rounding


class Separator:
    """Runs the rounds of cuts at a node, until they stall."""

    def __init__(self, settings: CutSettings, rng: np.random.Generator) -> None:
        self._settings, self._rng = settings, rng
        self._is_root = True
        self._bounds: list[float] = []  # of this node, before each round
        self._idle_rounds = 0
        self._rest = self._resting = 0  # The rest doubles whenever separation is in vain.

    def begin(self, is_root: bool) -> None:
        """Starts the rounds of a node."""
        if not (is_root and self._is_root):  # A root that is taken up again goes on where it was.
            self._bounds = []
        self._is_root, self._idle_rounds = is_root, 0
        self._resting -= 1

    def add_cuts(self, lp: Relaxation, outcome: Outcome) -> bool:
        """Runs one round, from the pool first, as Cannon and Hoffman do.

        Is the relaxation to be solved again?
        """
        point, cuts, settings = outcome.values, lp.cuts, self._settings
        enough = self._has_done_enough(lp.as_objective(outcome.bound))
        if settings.gomory and self._is_root and not enough:  # before any row goes
            cuts.add(lp.gomory_cuts(point))
        cuts.retire(point, _ROOT_PATIENCE if self._is_root else _NODE_PATIENCE)
        if enough:
            return False
        most = _ROOT_CUTS if self._is_root else _NODE_CUTS
        if not self._is_root:
            if cuts.enforce(point, most):
                return True
            if self._resting > 0:
                return False
        if settings.covers:
            cuts.add(lp.covers(point, self._rng))
        if settings.cliques and self._is_root:
            cuts.add(lp.cliques(point))
        found = cuts.enforce(point, most)
        lp.meter.counts["cuts"] += found
        self._rest = self._resting = 0 if found else min(2 * self._rest + 1, _LONGEST_REST)
        return found > 0

    def _has_done_enough(self, bound: float) -> bool:
        bounds, settings = self._bounds, self._settings
        if bounds:
            idle = bound - bounds[-1] <= _STALLED * (bound - bounds[0]) + _NOISE * abs(bound)
            self._idle_rounds = (self._idle_rounds + 1) * idle
        bounds.append(bound)
        if self._is_root:
            return len(bounds) > settings.root_rounds or self._idle_rounds >= _MOST_IDLE_ROUNDS
        return len(bounds) > settings.node_rounds or self._idle_rounds > 0
