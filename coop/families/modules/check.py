"""An independent check of a solution, in plain Python and exact arithmetic.

Unless the sizes and capacities are all whole, a load may pass its capacity by TOLERANCE of it.
"""

import math
from fractions import Fraction

from coop.families.modules.problem import ModuleAllocation, modules_of, processors_of
from coop.families.service.claims import Plan
from coop.families.service.units import TOLERANCE
from coop.protocol.contracts.statement import Verdict, verdict_on
from coop.protocol.wording import exactly


def check(problem: ModuleAllocation, claim: Plan) -> Verdict:
    if (places := claim.assignment) is None:
        return verdict_on(claim, ["there is no assignment"], 0.0)
    modules, processors = modules_of(problem), processors_of(problem)
    sizes, capacities = problem.sizes.tolist(), problem.capacities.tolist()
    violations, loads, costs = [], [Fraction()] * processors.count, []
    for module, place in enumerate(places):
        if place is None:
            violations.append(f"{modules.one(module)} has no processor")
        elif math.isinf(cost := float(problem.execution_costs[module, place])):
            violations.append(f"{modules.one(module)} may not run on {processors.one(place)}")
        else:
            loads[place] += Fraction(sizes[module])
            costs.append(cost)
    whole = all(math.isinf(number) or number.is_integer() for number in sizes + capacities)
    for place, (load, capacity) in enumerate(zip(loads, capacities, strict=True)):
        if load > capacity * (1 if whole else 1 + TOLERANCE):
            excess = f"a load of {float(load):.15g}, but a capacity of {exactly(capacity)}"
            violations.append(f"{processors.one(place)} has {excess}")
    links = zip(*(part.tolist() for part in problem.links), strict=True)
    costs += [cost for one, other, cost in links if places[one] != places[other]]
    return verdict_on(claim, violations, math.fsum(costs))
