"""The bounds by name: the paper's seven, and the one that coop's own search starts from."""

from collections.abc import Callable, Iterator

from coop.families.assignment.solver import SOLVER as ASSIGNMENT
from coop.families.modules.bounds import linear, semidefinite
from coop.families.modules.bounds.decomposition import decomposition
from coop.families.modules.bounds.form import Form
from coop.families.modules.bounds.own import root_bound
from coop.families.modules.presolve.model import ModulesModel
from coop.families.modules.problem import ModuleAllocation
from coop.inputs.extras import from_extra
from coop.protocol.contracts.family import Allowance, LowerBound
from coop.protocol.errors import InputError
from coop.search.linear.program import load_bound_kernel

Values = Callable[[ModuleAllocation, Allowance], Iterator[float]]


def _bound(values: Values, prepare: Callable[[ModuleAllocation, Allowance], object]) -> LowerBound:
    """Each of them is at least the sum of the least execution costs."""

    def from_floor(problem: ModuleAllocation, allowance: Allowance) -> Iterator[float]:
        yield ModulesModel(problem).floor
        yield from values(problem, allowance)

    return LowerBound(from_floor, prepare)


def _limit(what: str, size: int, most: int) -> None:
    if size > most:
        raise InputError(f"{what} may be {most:,} at most, but is {size:,}")


def _prepare_l1(problem: ModuleAllocation, allowance: Allowance) -> None:
    _limit("links times processors", len(problem.links.costs) * problem.n_processors, 1_000_000)
    load_bound_kernel()


def _prepare_l3(problem: ModuleAllocation, allowance: Allowance) -> None:
    size = problem.n_modules**2 * problem.n_processors
    _limit("modules squared times processors", size, 10_000_000)
    load_bound_kernel()
    ASSIGNMENT.load_kernels()


def _prepare_pairs(problem: ModuleAllocation, allowance: Allowance) -> None:
    """For those with a variable for each pair of placements."""
    _limit("modules times processors", problem.execution_costs.size, 500)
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
