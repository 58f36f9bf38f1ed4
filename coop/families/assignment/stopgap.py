"""What an assignment shows while its kernels compile: a greedy plan, and the least costs."""

import math

from coop.families.assignment.problem import Assignment, whole_amounts
from coop.families.service.greedy import greedy_assignment
from coop.protocol.data.arrays import Ints
from coop.search.stopgap import stopgap


def _plan(problem: Assignment) -> Ints | None:
    return greedy_assignment(problem.costs, *whole_amounts(problem))


def _bound(problem: Assignment) -> float:
    return math.fsum(problem.costs.min(axis=1).tolist())


STOPGAP = stopgap(_plan, _bound, Assignment.cost)
