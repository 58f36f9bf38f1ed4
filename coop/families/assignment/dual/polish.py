"""Large neighbourhood search: solves again, exactly, the incumbent's most doubtful jobs.

As in RINS, a job stays fixed where the root's relaxation agrees with the incumbent.
"""

import math

import numpy as np

from coop.families.assignment.dual import nodes
from coop.families.assignment.dual.explorer import Explorer, Root
from coop.families.assignment.settings import RoundSettings
from coop.protocol.data.arrays import FREE, Array, Bools
from coop.protocol.deadline import Resumable
from coop.search.lagrangian.explorer import resized
from coop.search.lagrangian.node_loop import SPENT

# Its share of the tree's work: while that keeps improving the incumbent, and otherwise.
_SHARES = (0.4, 0.08)
_FIRST_OPERATIONS = 30_000_000  # A quicker proof has no use for it.
# A neighbourhood that takes more, or more than this share of all so far, is left.
_TRY_OPERATIONS, _TRY_SHARE = 8_000_000, 0.03
_PYTHON_OPERATIONS = 200_000  # of setting one up
_STALE = 3  # It has stopped improving once its work is so many times that at its last success.
_FIRST_SIZE = 40.0  # It adapts.
_NOISE = 0.5  # on a job's share, so that no two neighbourhoods are alike
_BY_RESOURCE = 1 / 3  # of the neighbourhoods


class Polisher:
    def __init__(self, main: Explorer, rng: np.random.Generator, settings: RoundSettings) -> None:
        self._main, self._rng, self._settings = main, rng, settings
        self._own: Explorer | None = None
        self._size = _FIRST_SIZE  # how many jobs to set free
        self._last_success = _TRY_OPERATIONS  # in operations

    @property
    def operations(self) -> int:
        return self._own.operations if self._own else 0

    def when_due(self) -> Resumable[None]:
        """Search neighbourhoods until they have had their share of the tree's work."""
        main = self._main
        while self._settings.polish and main.incumbent is not None:
            share = _SHARES[self.operations > _STALE * self._last_success]
            if self.operations >= share * (main.operations - _FIRST_OPERATIONS):
                return
            own = self._own = self._own or Explorer(main.problem, main.instance, self._settings)
            own.learn(main.incumbent, main.objective)
            if root := main.root or own.root or (yield from own.bound_root()):
                yield from self._try_near(own, root, main.incumbent)
            if own.incumbent is not None and main.keep(own.incumbent, own.objective):
                self._last_success = max(own.operations, self._last_success)
            yield

    def _try_near(self, own: Explorer, root: Root, solution: Array) -> Resumable[None]:
        assigned = np.where(self._doubtful(root, solution), FREE, solution).astype(np.int32)
        nodes.push_part(
            own.space.stack,
            own.whole()._replace(assigned=assigned, multipliers=root.part.multipliers),
        )
        own.charge(_PYTHON_OPERATIONS)
        end = own.operations + max(_TRY_OPERATIONS, int(_TRY_SHARE * own.operations))
        while (outcome := own.advance(until=end)) != SPENT and own.operations < end:
            yield
        own.clear()
        self._size = resized(self._size, outcome == SPENT, max(len(solution), 2))

    def _doubtful(self, root: Root, solution: Array) -> Bools:
        """The jobs that the root seldom puts where they are; at times, those of few resources."""
        rng, (resources, jobs) = self._rng, root.shares.shape
        trust = root.shares[solution, np.arange(jobs)] + _NOISE * rng.random(jobs)
        if rng.random() < _BY_RESOURCE:
            fewest = min(max(math.ceil(self._size * resources / jobs), 2), resources)
            chosen = rng.permutation(resources)[: rng.integers(fewest, 2 * fewest + 2)]
            trust = np.where(
                np.isin(solution, chosen), trust - root.shares[chosen].sum(axis=0), np.inf
            )
        return np.isin(np.arange(jobs), np.argsort(trust)[: round(self._size)])
