import numpy as np
import pytest

import coop
from coop.location.check import Claim, cheapest_completion, check
from tests.instances import random_problem
from tests.oracles import enumerate_costs


def test_agrees_with_enumeration_on_every_solution():
    for seed in range(80):
        problem = random_problem(seed, sites=4)
        for mask, cost in list(zip(*enumerate_costs(problem), strict=True))[1:]:
            verdict = check(problem, Claim(np.flatnonzero(mask).tolist()))
            assert verdict.objective == (cost if cost < np.inf else None)
            assert bool(verdict.violations) == (cost == np.inf)


def test_costs_the_assignment_as_given():
    problem = coop.FacilityLocation([1, 1, 1], [[0, 5, np.inf]])
    assert check(problem, Claim([0, 1], [1], objective=7)).agrees
    assert not check(problem, Claim([0, 1], [1], objective=2)).agrees
    assert check(problem, Claim([0], [1])).violations == [
        "customer 0 is served by site 1, which is closed"
    ]
    assert check(problem, Claim([2], [2])).violations == ["customer 0 may not use site 2"]


def test_an_optimal_assignment_alone_gives_back_the_optimal_cost():
    idle = 0
    for seed in range(150):
        problem = random_problem(seed, "negative")
        result = coop.solve(problem)
        if result.status == "optimal":
            completed = cheapest_completion(problem, result.assignment)
            assert problem.cost(completed) == pytest.approx(result.objective)
            idle += len(completed) > len(set(result.assignment))
    assert idle > 10
