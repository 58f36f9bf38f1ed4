"""Generalized assignment in its users' terms."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np

from coop.families.assignment.check import check
from coop.families.assignment.problem import (
    Assignment,
    jobs_of,
    loads_of,
    positions_in,
    resources_of,
    whole_capacities,
)
from coop.families.service.claims import Plan
from coop.families.service.statement import Service, ServiceStatement
from coop.protocol.arrays import Array, Ints
from coop.protocol.errors import InputError
from coop.protocol.statement import Verdict


class AssignmentStatement(ServiceStatement):
    kind = "gap"

    def __init__(self, problem: Assignment) -> None:
        self._problem = problem
        super().__init__(resources_of(problem), jobs_of(problem))
        self._measure = "profit" if problem.maximise else "cost"
        self.sign = -1 if problem.maximise else 1
        self.objective_name = f"total {self._measure}"

    @cached_property
    def standard_form(self) -> Assignment:
        """It minimises."""
        problem = self._problem
        if not problem.maximise:
            return problem
        return Assignment(
            np.where(np.isinf(problem.costs), np.inf, -problem.costs),
            problem.usage,
            problem.capacities,
            job_names=problem.job_names,
            resource_names=problem.resource_names,
        )

    def fingerprint(self) -> str:
        problem = self.standard_form
        digest = hashlib.sha256(f"gap {problem.n_jobs} {problem.n_resources}".encode())
        for numbers in (problem.costs, problem.usage, problem.capacities):
            digest.update(numbers.astype("<f8").tobytes())
        return digest.hexdigest()

    def evident_conflict(self) -> str | None:
        problem = self._problem
        capacities = whole_capacities(problem)
        fits = (problem.costs < np.inf) & (problem.usage <= capacities)
        if (homeless := np.flatnonzero(~fits.any(axis=1))).size:
            return f"no resource may take {self.clients.listing(homeless)} within its capacity"
        needed = int(problem.usage.min(axis=1, where=fits, initial=2**62).sum())
        if needed > (available := sum(capacities.tolist())):
            return f"the jobs use at least {needed}, but the capacities add up to {available}"
        return None

    def proved_conflict(self) -> str:
        return "the jobs cannot all be fitted within the capacities"

    def encode(self, given: Any) -> Ints:
        chosen = getattr(given, "assignment", given)
        if chosen is None:
            raise InputError("a solution needs an assignment: the resource of each job")
        by_position = isinstance(given, Plan) and None not in chosen
        return positions_in(self._problem, np.array(chosen) if by_position else chosen)

    def decode(self, solution: Array) -> Plan:
        return Plan(None, positions_in(self._problem, solution).tolist())

    def cost(self, solution: Array) -> float:
        return self.standard_form.cost(solution)

    def service(self, solution: Array) -> Service:
        problem, jobs, used = self._problem, np.arange(self.clients.count), np.unique(solution)
        costs, loads = problem.costs[jobs, solution], loads_of(problem, solution)[used]
        # An unlimited capacity is shown as all that the jobs could use of it.
        capacities = np.where(
            np.isinf(problem.capacities), whole_capacities(problem), problem.capacities
        )
        providers = {
            "resource": self.providers.labels(used),
            "jobs": np.bincount(solution)[used].tolist(),
            "load": loads.tolist(),
            "capacity": capacities[used].tolist(),
            self._measure: np.bincount(solution, costs)[used].tolist(),
        }
        clients = {
            "job": self.clients.labels(),
            "resource": self.providers.labels(solution),
            "usage": problem.usage[jobs, solution].tolist(),
            self._measure: costs.tolist(),
        }
        share = sum(loads.tolist()) / (capacities.sum() or 1)
        sentence = (
            f"Give the {self.clients} to {len(used):,} of the {self.providers}. "
            f"That takes {share:.1%} of all the capacity."
        )
        return Service(providers, clients, sentence)

    def check(self, claim: Plan) -> Verdict:
        return check(self._problem, claim)
