"""Generalized assignment in its users' terms."""

from functools import cached_property
from typing import Any

import numpy as np

from coop.families.assignment.check import check
from coop.families.assignment.problem import (
    Assignment,
    costs_of,
    jobs_of,
    loads_of,
    positions_in,
    resources_of,
    whole_amounts,
)
from coop.families.service.claims import Plan
from coop.families.service.statement import Service, ServiceStatement
from coop.families.service.units import TOLERANCE, tidy
from coop.inputs.limits import check_model_fits
from coop.protocol.answers.answer import where
from coop.protocol.contracts.statement import Verdict
from coop.protocol.data.arrays import Array, Ints, fingerprint_of
from coop.protocol.data.linear_model import Indexed, LinearModel, ModelBuilder
from coop.protocol.errors import InputError


class AssignmentStatement(ServiceStatement):
    kind = "gap"

    def __init__(self, problem: Assignment) -> None:
        self._problem = problem
        super().__init__(resources_of(problem), jobs_of(problem))
        self._measure = "profit" if problem.maximise else "cost"
        self.sign = -1 if problem.maximise else 1
        if problem.penalty is not None and np.ptp(problem.penalty) == 0:
            self.terms = {"penalty": float(problem.penalty[0])}
        self.objective_name = f"total {self._measure}"

    @cached_property
    def standard_form(self) -> Assignment:
        """The problem as one that minimises and assigns every job.

        Where jobs may go unassigned, one more resource stands for that.
        """
        problem = self._problem
        if not problem.maximise and problem.penalty is None:
            return problem
        costs = np.where(np.isinf(problem.costs), np.inf, self.sign * problem.costs)
        if problem.penalty is None:
            return Assignment(
                costs,
                problem.usage,
                problem.capacities,
                job_names=problem.job_names,
                resource_names=problem.resource_names,
            )
        usage = np.pad(problem.usage, ((0, 0), (0, 1)))
        capacities = np.pad(problem.capacities, (0, 1))
        return Assignment(
            np.column_stack([costs, problem.penalty]),
            usage,
            capacities,
            job_names=problem.job_names,
        )

    def fingerprint(self) -> str:
        problem = self.standard_form
        numbers = problem.costs, problem.usage, problem.capacities
        return fingerprint_of(f"gap {problem.n_jobs} {problem.n_resources}", *numbers)

    def evident_conflict(self) -> str | None:
        problem = self.standard_form
        sizes, rooms = whole_amounts(problem)
        fits = (problem.costs < np.inf) & (sizes <= rooms)
        if (homeless := np.flatnonzero(~fits.any(axis=1))).size:
            return f"no resource may take {self.clients.listing(homeless)} within its capacity"
        whole = problem.usage.dtype.kind == "i"
        needed = sum(problem.usage.min(axis=1, where=fits, initial=2**62).tolist())
        available = sum((rooms if whole else problem.capacities).tolist())
        if needed > available * (1 if whole else 1 + TOLERANCE):
            most = f"the capacities add up to {available:.15g}"
            return f"the jobs use at least {needed:.15g}, but {most}"
        return None

    def proved_conflict(self) -> str:
        return "the jobs cannot all be fitted within the capacities"

    def encode(self, given: Any) -> Ints:
        chosen = getattr(given, "assignment", given)
        if chosen is None:
            raise InputError("a solution needs an assignment: the resource of each job")
        if isinstance(given, Plan):
            none = self.providers.count if self._problem.penalty is not None else None
            positions = [none if each is None else each for each in chosen]
            chosen = positions if None in positions else np.array(positions)
        return positions_in(self._problem, chosen)

    def decode(self, solution: Array) -> Plan:
        chosen = positions_in(self._problem, solution).tolist()
        return Plan(None, [each if each < self.providers.count else None for each in chosen])

    def cost(self, solution: Array) -> float:
        return self.standard_form.cost(solution)

    def service(self, solution: Array) -> Service:
        problem, jobs = self._problem, np.arange(self.clients.count)
        assigned, chosen = solution < self.providers.count, solution % self.providers.count
        used, costs = np.unique(solution[assigned]), costs_of(problem, solution)
        loads = loads_of(problem, solution, problem.usage)[used]
        # An unlimited capacity is shown as all that the jobs could use of it.
        capacities = np.where(
            np.isinf(problem.capacities), problem.usage.sum(axis=0), problem.capacities
        )
        providers = {
            "resource": self.providers.labels(used),
            "jobs": np.bincount(solution)[used].tolist(),
            "load": loads.tolist() if loads.dtype.kind == "i" else tidy(loads),
            "capacity": capacities[used].tolist(),
            self._measure: np.bincount(solution, costs)[used].tolist(),
        }
        clients = {
            "job": self.clients.labels(),
            "resource": where(assigned, self.providers.labels(chosen)),
            "usage": where(assigned, problem.usage[jobs, chosen].tolist()),
            self._measure: costs.tolist(),
        }
        share = sum(loads.tolist()) / (sum(capacities.tolist()) or 1)
        some = "" if assigned.all() else f"{assigned.sum():,} of "
        sentence = (
            f"Give {some}the {self.clients} to {len(used):,} of the {self.providers}. "
            f"That takes {share:.1%} of all the capacity."
        )
        return Service(providers, clients, sentence, float(assigned.mean()))

    def check(self, claim: Plan) -> Verdict:
        return check(self._problem, claim)

    def linear_model(self) -> LinearModel:
        return _linear_model(self._problem)


def _linear_model(problem: Assignment) -> LinearModel:
    """The problem as a 0-1 linear model."""
    model, jobs, resources = ModelBuilder(), jobs_of(problem), resources_of(problem)
    job, resource = np.nonzero(problem.costs < np.inf)
    check_model_fits(len(job))
    names = Indexed("assign", jobs.labels(job), resources.labels(resource))
    assign = model.columns(names, problem.costs[job, resource])
    terms = [(job, assign, 1)]
    if problem.penalty is not None:
        costs = -problem.penalty if problem.maximise else problem.penalty
        terms.append(
            (np.arange(jobs.count), model.columns(Indexed("unassigned", jobs.labels()), costs), 1)
        )
    model.rows(Indexed("once", jobs.labels()), *terms, lower=1, upper=1)
    loads = resource, assign, problem.usage[job, resource]
    model.rows(Indexed("capacity", resources.labels()), loads, upper=problem.capacities)
    return model.model(problem.maximise)
