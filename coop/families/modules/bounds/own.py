"""coop's own bound: that of the root, before any placement is barred by its reduced cost."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from coop.families.modules.dual import strong
from coop.families.modules.dual.cheap import CheapBound
from coop.families.modules.dual.nodes import Lists, Node
from coop.families.modules.dual.pricing import TooDearError
from coop.families.modules.presolve.best import Best
from coop.families.modules.presolve.model import ModulesModel
from coop.families.modules.problem import ModuleAllocation, positions_in
from coop.families.modules.settings import KnapsackSettings
from coop.protocol.contracts.family import Allowance
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter

_CLOSE_ENOUGH = 0.002  # of the gap


def root_bound(problem: ModuleAllocation, allowance: Allowance) -> Iterator[float]:
    best, root = (
        Best(ModulesModel(problem)),
        Node(-math.inf, np.ones(problem.execution_costs.shape, np.bool_)),
    )
    if (plan := allowance.plan()).objective is not None:
        best.offer(positions_in(problem, plan.assignment))
        best.cutoff = plan.objective  # The search would stop short of it.
    for _ in _raise_bound(root, best):
        yield root.bound
    yield root.bound


def _raise_bound(root: Node, best: Best) -> Resumable[None]:
    if not root.propagate(best):
        root.bound = math.inf
        return
    prices, _ = yield from CheapBound(best, meter := Meter()).ascend(root, is_root=True)
    if len(prices) <= strong.MOST_MODULES:
        knapsacks = strong.StrongBound(best, meter, KnapsackSettings())
        with contextlib.suppress(TooDearError):
            yield from knapsacks.generate(
                root, Lists(prices), knapsacks.pricer(root), _CLOSE_ENOUGH
            )
