"""Generalized assignment in its users' terms."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np

from coop.assignment.check import check
from coop.assignment.problem import Assignment, whole_capacities
from coop.protocol.arrays import Array, Ints
from coop.protocol.errors import InputError
from coop.protocol.family import Family
from coop.protocol.roster import Label
from coop.protocol.statement import Answer, Claim, Verdict


class AssignmentStatement:
    kind = "gap"
    layout = None

    def __init__(self, problem: Assignment) -> None:
        self._problem = problem
        self.terms: dict[str, float] = {}
        self._measure = "profit" if problem.maximise else "cost"
        self.sign = -1 if problem.maximise else 1
        self.objective_name = f"total {self._measure}"
        self.providers = problem._resources
        self.clients = problem._jobs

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

    def family(self) -> Family:
        from coop.assignment.family import FAMILY

        return FAMILY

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

    def out_of_reach(self) -> dict[Label, float]:
        return {}

    def encode(self, solution: Any) -> Ints:
        given = getattr(solution, "assignment", solution)
        if given is None:
            raise InputError("a solution needs an assignment: the resource of each job")
        by_position = isinstance(solution, Claim) and None not in given
        return self._problem._positions(np.array(given) if by_position else given)

    def admitted(self, solution: Array) -> Ints:
        return solution

    def decode(self, solution: Array) -> Claim:
        return Claim(None, self._problem._positions(solution).tolist())

    def cost(self, solution: Array) -> float:
        return self.standard_form.cost(solution)

    def answer(self, solution: Array) -> Answer:
        problem, jobs, used = self._problem, np.arange(self.clients.count), np.unique(solution)
        costs, loads = problem.costs[jobs, solution], problem._loads(solution)[used]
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
        return Answer(providers, clients, sentence)

    def check(self, claim: Claim) -> Verdict:
        return check(self._problem, claim)
