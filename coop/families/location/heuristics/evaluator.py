"""The tabu search's incremental move costs, for authors of other heuristics."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from coop.families.location.distances.tables import SparseTable
from coop.families.location.engines.capacitated.presolve.building import lay_out
from coop.families.location.engines.capacitated.transportation.router import Router
from coop.families.location.engines.highs.agent import solve_alone
from coop.families.location.engines.uncapacitated.local.moves import flip, moves_at, rebuild
from coop.families.location.engines.uncapacitated.presolve.instance import build_instance
from coop.families.location.model.flows import StrandedError, has_ruled_flows
from coop.families.location.model.problem import (
    FacilityLocation,
    Site,
    broken_rules,
    is_costed_apart,
    sites_of,
    table_of,
)
from coop.families.location.model.question import Question, with_sites
from coop.families.location.model.standard import standard_form
from coop.protocol.data.arrays import FREE, OPEN, Bools, Fixings, Floats
from coop.protocol.deadline import finish
from coop.protocol.errors import InputError

# Past this many pairs, a customer's far sites count as forbidden here.
_LISTED_IN_FULL = 1 << 22


class MoveEvaluator:
    """A current solution, and the cost of flipping each of its sites open or closed.

    It starts with only the forced sites open. While a customer has no allowed open site, `cost`
    holds a penalty that outweighs any saving. The number of open sites may stray from its limits
    by one, so that a swap is two flips; `feasible` says whether the solution can be offered.

    The costs ignore capacities, plants and rules. `feasible` does not.
    """

    def __init__(self, problem: FacilityLocation) -> None:
        if not isinstance(problem, FacilityLocation):
            raise InputError(f"MoveEvaluator takes a FacilityLocation, not {problem!r}")
        if is_costed_apart(problem):
            problem = standard_form(Question(problem))
        self._problem = problem
        small = (
            isinstance(table_of(problem), SparseTable)
            or problem.n_sites * problem.n_customers <= _LISTED_IN_FULL
        )
        self._instance = build_instance(problem, presolve=not small)
        self._moves = moves_at(self._instance, self._instance.fixed == OPEN)
        self._fixed: Fixings = self._instance.fixed.copy()

    @property
    def open(self) -> Bools:
        """A copy of the current solution."""
        return self._moves.is_open.copy()

    @property
    def cost(self) -> float:
        return float(self._moves.state.cost)

    @property
    def feasible(self) -> bool:
        instance, moves = self._instance, self._moves
        within_limits = instance.min_open <= moves.state.count <= instance.max_open
        if not (within_limits and moves.nearest.max() < self._problem.n_sites):
            return False
        if any(broken_rules(self._problem, moves.is_open)):
            return False
        if has_ruled_flows(self._problem):
            fixed = with_sites(Question(self._problem), moves.is_open)
            return solve_alone(fixed, costless=True) is not None
        return self._problem.capacities is None or self._holds_demand(moves.is_open)

    def flip_costs(self) -> Floats:
        """The change in cost from flipping each site; inf where that is not allowed."""
        instance, moves = self._instance, self._moves
        costs = np.where(
            moves.is_open, moves.loss[:-1] - instance.opening, instance.opening - moves.gain
        )
        costs[self._fixed != FREE] = np.inf
        if moves.state.count > instance.max_open:
            costs[~moves.is_open] = np.inf
        elif moves.state.count < instance.min_open:
            costs[moves.is_open] = np.inf
        return costs

    def flip(self, site: int) -> None:
        """Open a closed site or close an open one. A fixed site stays as it is."""
        position = range(self._problem.n_sites)[site]
        if self._fixed[position] == FREE:
            flip(self._moves, self._instance, position)

    def reset(self, open_sites: Iterable[Site]) -> None:
        """Jump to another solution, as far as the fixed sites allow."""
        mask = sites_of(self._problem).mask("open_sites", open_sites)
        self._moves.is_open[:] = np.where(self._fixed == FREE, mask, self._fixed == OPEN)
        rebuild(self._moves, self._instance)

    def fix(self, fixed: Fixings) -> None:
        """Hold sites for good at the values of a partial solution."""
        np.copyto(self._fixed, fixed[: len(self._fixed)], where=self._fixed == FREE)
        self.reset(self.open)

    def _holds_demand(self, is_open: Bools) -> bool:
        """Can these sites serve everyone? With single sourcing, a short search must show how."""
        if (router := self._router) is None:
            return False
        split = finish(router.split(is_open, np.zeros(len(is_open)), math.inf))
        return bool(split and finish(router.unsplit(split, -math.inf)))

    @cached_property
    def _router(self) -> Router | None:
        try:
            return Router(finish(lay_out(self._problem)), np.random.default_rng(0))
        except StrandedError:
            return None
