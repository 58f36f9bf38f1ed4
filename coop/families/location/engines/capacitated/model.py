"""Capacitated location as the coordinator sees it."""

import math
from typing import Protocol

import numpy as np

from coop.families.location.engines.capacitated.presolve.building import lay_out
from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.families.location.engines.capacitated.transportation.router import Router
from coop.families.location.model.flows import flows_in, objective_of
from coop.families.location.model.problem import FacilityLocation
from coop.protocol.data.arrays import FREE, OPEN, Array
from coop.protocol.deadline import finish
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Subtree
from coop.search.cutoff import cutoff_for
from coop.search.scale import Scaled, as_objective

_ROUNDING = 1e-9  # a share that outweighs any error in converting or dividing an objective


class FlowModel:
    """The base of the models whose solutions are flows."""

    problem: FacilityLocation

    def appraise(self, solution: Array) -> tuple[Array, float]:
        flows = flows_in(self.problem, solution)
        return flows.as_solution(), objective_of(self.problem, flows)


class CapacitatedModel(FlowModel):
    def __init__(self, problem: FacilityLocation, instance: Instance | None = None) -> None:
        self.problem, self.instance = problem, instance or finish(lay_out(problem))

    def appraise(self, solution: Array) -> tuple[Array, float]:
        """Check and cost a solution. With split demand, a plug-in may offer the sites alone."""
        if solution.shape == (self.problem.n_sites,) and not self.problem.single_source:
            is_open = flows_in(self.problem, solution).is_open
            router = Router(self.instance, np.random.default_rng(0))
            if not (routed := finish(router.split(is_open, np.zeros(len(is_open)), math.inf))):
                raise InputError("its sites cannot serve every customer within their capacities")
            solution = routed.flows.as_solution()
        return super().appraise(solution)

    def is_partial_solution(self, fixed: Array) -> bool:
        sites = self.problem.n_sites
        if fixed.shape != self.instance.fixed.shape or fixed.dtype.kind != "i":
            return False
        return bool(
            fixed.min() >= FREE and fixed[:sites].max() <= OPEN and (fixed[sites:] < sites).all()
        )

    def root(self) -> Subtree:
        return Subtree(self.instance.least, self.instance.fixed)

    def cutoff(self, objective: float | None) -> float:
        return cutoff_of(self.instance, objective)

    def sharpen(self, bound: float) -> float:
        return sharpened(self.instance, bound)


class Ranged(Scaled, Protocol):
    """An instance's range of objectives, and the step between them."""

    @property
    def least(self) -> float: ...

    @property
    def ceiling(self) -> float: ...

    @property
    def granularity(self) -> float: ...


def sharpened(instance: Ranged, bound: float) -> float:
    unit = instance.granularity
    return math.ceil(bound / unit) * unit if unit and abs(bound) < 2.0**52 else bound


def cutoff_of(instance: Ranged, objective: float | None) -> float:
    """The bound above which nothing beats this objective or, without one, nothing is feasible."""
    if objective is None:
        most = as_objective(instance, instance.ceiling)
        return most + _ROUNDING * (abs(most) + abs(instance.floor))
    if objective <= instance.least:
        return -math.inf
    cutoff, unit = cutoff_for(objective, 0.0), instance.granularity
    if not unit:
        return cutoff
    # Flows that are not the best for their sites may cost anything between two multiples.
    below = (math.ceil(max(cutoff, objective - unit / 4) / unit - _ROUNDING) - 1.0) * unit
    return min(below, math.nextafter(objective, -math.inf))
