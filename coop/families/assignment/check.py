"""An independent check of a solution, in plain Python and exact arithmetic.

Unless the usage is whole, a load may pass its capacity by TOLERANCE of it. Where that is more, each
of its jobs may instead pass it by `_ROUNDING` of all the usage that the resource could be given.
"""

import math
from collections import Counter
from fractions import Fraction

from coop.families.assignment.problem import Assignment, jobs_of, resources_of
from coop.families.service.claims import Plan
from coop.families.service.units import TOLERANCE
from coop.protocol.contracts.statement import Verdict, verdict_on
from coop.protocol.wording import exactly

_ROUNDING = 2e-15


def check(problem: Assignment, claim: Plan) -> Verdict:
    if claim.assignment is None:
        return verdict_on(claim, ["there is no assignment"], 0.0)
    violations, loads, total = [], [Fraction()] * problem.n_resources, Fraction()
    for job, resource in enumerate(claim.assignment):
        if resource is None and problem.penalty is not None:
            total += Fraction(problem.penalty[job]) * (-1 if problem.maximise else 1)
        elif resource is None:
            violations.append(f"{jobs_of(problem).one(job)} has no resource")
        elif math.isinf(cost := float(problem.costs[job, resource])):
            where = resources_of(problem).one(resource)
            violations.append(f"{jobs_of(problem).one(job)} may not use {where}")
        else:
            loads[resource] += Fraction(problem.usage[job, resource].item())
            total += Fraction(cost)
    counts = Counter(claim.assignment)
    for resource, (load, capacity) in enumerate(
        zip(loads, problem.capacities.tolist(), strict=True)
    ):
        if load > capacity and load - Fraction(capacity) > _leeway(problem, resource, counts):
            who = resources_of(problem).one(resource)
            violations.append(
                f"{who} has a load of {float(load):.15g}, but a capacity of {exactly(capacity)}"
            )
    return verdict_on(claim, violations, float(total))


def _leeway(problem: Assignment, resource: int, counts: Counter[int | None]) -> float:
    if problem.usage.dtype.kind == "i":
        return 0.0
    capacity, usage = float(problem.capacities[resource]), problem.usage[:, resource].tolist()
    possible = math.fsum(own for own in usage if own <= capacity * (1 + TOLERANCE))
    return max(TOLERANCE * capacity, _ROUNDING * counts[resource] * possible)
