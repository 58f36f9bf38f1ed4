"""The bounds by name: the paper's seven, and the one that coop's own search starts from."""

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np

from coop.families.assignment.solver import SOLVER as ASSIGNMENT
from coop.families.modules.bounds import linear, semidefinite
from coop.families.modules.bounds.decomposition import decomposition
from coop.families.modules.bounds.form import Form
from coop.families.modules.dual import strong
from coop.families.modules.dual.cheap import CheapBound
from coop.families.modules.dual.nodes import Lists, Node
from coop.families.modules.dual.pricing import TooDearError
from coop.families.modules.model import ModulesModel, ModulesStore
from coop.families.modules.problem import ModuleAllocation, positions_in
from coop.families.modules.settings import KnapsackSettings
from coop.inputs.extras import from_extra
from coop.protocol.contracts.family import Allowance, LowerBound
from coop.protocol.deadline import Resumable
from coop.protocol.errors import InputError
from coop.search.incumbent import Meter
from coop.search.linear.program import load_bound_kernel

_CLOSE_ENOUGH = 0.002  # of the gap: far closer than the search goes, since the bound is the aim
# Larger problems are refused, since their models are built whole in memory.
_MOST_L1, _MOST_L3, _MOST_PAIRED = 1_000_000, 10_000_000, 500

Values = Callable[[ModuleAllocation, Allowance], Iterator[float]]


def root_bound(problem: ModuleAllocation, allowance: Allowance) -> Iterator[float]:
    """coop's own bound: that of the root, before any placement is barred by its reduced cost."""
    best = ModulesStore(ModulesModel(problem))
    root = Node(-math.inf, np.ones(problem.execution_costs.shape, np.bool_))
    if (plan := allowance.plan()).objective is not None:
        best.offer(positions_in(problem, plan.assignment))
        best.cutoff = plan.objective  # The search would stop short of it.
    for _ in _raise_bound(root, best):
        yield root.bound
    yield root.bound


def _raise_bound(root: Node, best: ModulesStore) -> Resumable[None]:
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


def _bound(values: Values, prepare: Callable[[ModuleAllocation, Allowance], object]) -> LowerBound:
    """Declares a bound, which starts from the sum of the least execution costs."""

    def from_floor(problem: ModuleAllocation, allowance: Allowance) -> Iterator[float]:
        yield ModulesModel(problem).floor
        yield from values(problem, allowance)

    return LowerBound(from_floor, prepare)


def _limit(what: str, size: int, most: int) -> None:
    if size > most:
        raise InputError(f"{what} may be {most:,} at most, but is {size:,}")


def _prepare_l1(problem: ModuleAllocation, allowance: Allowance) -> None:
    _limit("links times processors", len(problem.links.costs) * problem.n_processors, _MOST_L1)
    load_bound_kernel()


def _prepare_l3(problem: ModuleAllocation, allowance: Allowance) -> None:
    size = problem.n_modules**2 * problem.n_processors
    _limit("modules squared times processors", size, _MOST_L3)
    load_bound_kernel()
    ASSIGNMENT.load_kernels()


def _prepare_pairs(problem: ModuleAllocation, allowance: Allowance) -> None:
    """Prepares for a bound that has a variable for each pair of placements."""
    _limit("modules times processors", problem.execution_costs.size, _MOST_PAIRED)
    load_bound_kernel()


def _prepare_semidefinite(problem: ModuleAllocation, allowance: Allowance) -> None:
    _prepare_pairs(problem, allowance)
    from_extra("bounds", "scs", "semidefinite programming")


def _prepare_d0(problem: ModuleAllocation, allowance: Allowance) -> None:
    _prepare_pairs(problem, allowance)
    allowance.plan()


def _l3(problem: ModuleAllocation, allowance: Allowance) -> Iterator[float]:
    alpha = linear.least_alpha(problem, allowance)
    return linear.relaxation(linear.glover_form(problem, alpha), allowance)


def _linear(form: Callable[[ModuleAllocation], Form]) -> Values:
    return lambda problem, allowance: linear.relaxation(form(problem), allowance)


def _semidefinite(form: Callable[[ModuleAllocation], semidefinite.Lifted]) -> LowerBound:
    return _bound(lambda problem, _: semidefinite.relaxation(form(problem)), _prepare_semidefinite)


BOUNDS = {
    "L1": _bound(_linear(linear.l1_form), _prepare_l1),
    "L2": _bound(_linear(linear.l2_form), _prepare_pairs),
    "L3": _bound(_l3, _prepare_l3),
    "S0": _semidefinite(semidefinite.s0_form),
    "S1": _semidefinite(semidefinite.s1_form),
    "S2": _semidefinite(semidefinite.s2_form),
    "D0": _bound(decomposition, _prepare_d0),
    "coop": _bound(root_bound, lambda _, allowance: allowance.plan()),
}
