"""Bounds nodes with the kernel, and keeps the bundle method's scales to suit the instance."""

import numpy as np

from coop.families.location.engines.ruled.bounding import bound_node, new_workspace
from coop.families.location.engines.ruled.instance import Instance
from coop.families.location.engines.ruled.nodes import Node
from coop.families.location.engines.ruled.recording import Recording
from coop.families.location.engines.ruled.relaxation import first_places
from coop.families.location.settings import RuledSettings
from coop.protocol.data.arrays import Array, Fixings
from coop.protocol.deadline import Resumable
from coop.protocol.wire.certificate import Step
from coop.search.incumbent import Meter
from coop.search.jit.kernels import record_from
from coop.search.lagrangian.bounding import Tuning

_CALL_OPERATIONS, _PYTHON_OPERATIONS = 10_000_000, 100_000  # at most in a call, and around each
# How far a multiplier may rise, as a share of its height: in a rough solve, and in a close one.
_HEADROOMS = (0.4, 4.0)
# The first multipliers are as high as about so many pairs of each customer, and the first step and
# the least height that counts are these shares of that.
_FIRST_PAIRS, _FIRST_STEP, _LEAST_HEIGHT = 4, 0.1, 1e-3
# How freely each kind of multiplier moves, against what its scale alone would give it. They are
# from trials on the generated studies.
_ROW_FREEDOM, _LEVEL_FREEDOM, _JOINT_FREEDOMS = 0.3, 5.0, (10.0, 3.0)
_TINY = 1e-6  # stands in for a size of 0


class Bounder:
    def __init__(
        self,
        instance: Instance,
        settings: RuledSettings,
        meter: Meter,
        journal: Recording | None = None,
    ) -> None:
        self._journal = journal
        self.instance, self._settings, self._meter = instance, settings, meter
        self.space = new_workspace(instance, record_from(Tuning, settings))
        self._customers, sites = len(instance.horizon), instance.n_sites
        costs = np.append(instance.excess[: instance.starts[sites]], 0)
        rank = min(_FIRST_PAIRS * self._customers, len(costs) - 1)
        cheap = np.partition(costs, rank)[: rank + 1]
        service = 2 * np.quantile(cheap[cheap > 0], 0.5, method="lower") if cheap.any() else 0
        opening = np.median(np.abs(instance.opening[:sites])) * np.sqrt(sites) / self._customers
        self._first_height = float(service + opening) or 1.0
        self.space.tally.least_height = _LEAST_HEIGHT * self._first_height
        self.tune(np.full(len(instance.opening), sites**-0.5))

    def root(self, bound: float, fixed: Fixings) -> Node:
        multipliers = np.zeros(len(self.space.multipliers))
        multipliers[: self._customers] = self._first_height
        return Node(bound, fixed.copy(), multipliers, _FIRST_STEP * self._first_height)

    def bound(
        self, node: Node, cutoff: float, closely: bool = False, iterations: int = 0
    ) -> Resumable[None]:
        """Raise a node's bound, improve its multipliers, and fix what reduced costs decide."""
        space, tally, settings = self.space, self.space.tally, self._settings
        space.fixed[:], space.multipliers[:] = node.fixed, node.multipliers
        tally.in_node, tally.bound, tally.step = False, node.bound, node.step
        tally.headroom = _HEADROOMS[closely]
        tally.close_iterations = settings.root_iterations * closely
        space.tuning.node_iterations, is_done = iterations or settings.node_iterations, False
        while not is_done:
            is_done, bound, operations, evaluations = bound_node(
                space, self.instance, cutoff, _CALL_OPERATIONS
            )
            if is_done:
                self._take(node, bound, cutoff)
            elif node.slot is None:  # Otherwise it may not rise before that is on record.
                node.bound = bound
            self._meter.counts["evaluations"] += evaluations
            yield from self._meter.spend(operations + _PYTHON_OPERATIONS)

    def _take(self, node: Node, bound: float, cutoff: float) -> None:
        space = self.space
        if self._journal and node.slot is not None and bound == np.inf:
            self._journal.write(Step.PLAIN, node.slot)
        elif self._journal and node.slot is not None:
            self._journal.bound(
                node, self.instance, space.multipliers, space.relaxation.prices, space.fixed
            )
        node.bound = bound
        if bound <= cutoff:
            node.fixed, node.multipliers = space.fixed.copy(), space.multipliers.copy()
            node.average, node.gains = space.average.copy(), space.relaxation.gains.copy()
            node.step = float(space.tally.step)

    def tune(self, average: Array) -> None:
        """Scale the multipliers' moves to a solution that has each facility about this far open.

        A site's value moves with all its customers' multipliers, and as much with one row's. So a
        row's may move as many times more freely as a site has customers, over its own size squared.
        """
        instance, count, freedom = self.instance, self._customers, self.space.box.freedom
        (_, levels, first_row), rows = first_places(instance), instance.rows.by_row
        opened = max(float(average[: instance.n_sites].sum()), 1)
        per_site, demand = count / opened, max(float(instance.demands[:count].mean()), _TINY)
        squares, joint = rows.values**2, first_row + rows.size
        sizes = np.maximum(
            rows.sums(squares) / rows.lengths.clip(1), rows.sums(squares * average[rows.columns])
        )
        freedom[first_row:joint] = _ROW_FREEDOM * per_site / sizes.clip(_TINY)
        freedom[levels:first_row] = (
            _LEVEL_FREEDOM / per_site / max(instance.weights.mean() ** 2, _TINY)
        )
        loads = (instance.intakes / (per_site * demand)).clip(1)
        freedom[count:levels] = per_site * loads**2 * (instance.intakes > 0)
        self.space.directions[:, :count] = instance.demands[:count] / demand
        self.space.directions[1, count:levels] = instance.intakes / demand
        is_limited = (instance.rooms[: instance.n_sites] < np.inf).any() or instance.floors.any()
        in_use = is_limited, instance.opening[instance.n_sites :].any()
        freedom[joint : joint + len(in_use)] = np.multiply(_JOINT_FREEDOMS, in_use) / count
