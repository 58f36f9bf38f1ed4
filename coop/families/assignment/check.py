"""An independent check of a solution, in plain Python and exact arithmetic."""

import math
from fractions import Fraction

from coop.families.assignment.problem import Assignment, jobs_of, resources_of
from coop.families.service.claims import Plan
from coop.protocol.statement import Verdict, verdict_on
from coop.protocol.wording import exactly


def check(problem: Assignment, claim: Plan) -> Verdict:
    if claim.assignment is None:
        return verdict_on(claim, ["there is no assignment"], 0.0)
    violations, loads, total = [], [0] * problem.n_resources, Fraction()
    for job, resource in enumerate(claim.assignment):
        if resource is None:
            violations.append(f"{jobs_of(problem).one(job)} has no resource")
        elif math.isinf(cost := float(problem.costs[job, resource])):
            where = resources_of(problem).one(resource)
            violations.append(f"{jobs_of(problem).one(job)} may not use {where}")
        else:
            loads[resource] += int(problem.usage[job, resource])
            total += Fraction(cost)
    for resource, (load, capacity) in enumerate(
        zip(loads, problem.capacities.tolist(), strict=True)
    ):
        if load > capacity:
            who = resources_of(problem).one(resource)
            violations.append(f"{who} has a load of {load}, but a capacity of {exactly(capacity)}")
    return verdict_on(claim, violations, float(total))
