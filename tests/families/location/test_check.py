import numpy as np
import pytest

import coop
from coop.api.families import statement_of
from coop.families.service.claims import Plan
from tests.instances import random_problem
from tests.oracles import enumerate_costs


def test_agrees_with_enumeration_on_every_solution():
    for seed in range(80):
        problem = random_problem(seed, sites=4)
        for mask, cost in list(zip(*enumerate_costs(problem), strict=True))[1:]:
            verdict = statement_of(problem).check(Plan(np.flatnonzero(mask).tolist()))
            assert verdict.objective == (cost if cost < np.inf else None)
            assert bool(verdict.violations) == (cost == np.inf)


def test_costs_the_assignment_as_given():
    problem = coop.FacilityLocation([1, 1, 1], [[0, 5, np.inf]])
    assert statement_of(problem).check(Plan([0, 1], [1], objective=7)).agrees
    assert not statement_of(problem).check(Plan([0, 1], [1], objective=2)).agrees
    assert statement_of(problem).check(Plan([0], [1])).violations == [
        "customer 0 is served by site 1, which is closed"
    ]
    assert statement_of(problem).check(Plan([2], [2])).violations == [
        "customer 0 may not use site 2"
    ]


def test_an_optimal_assignment_alone_gives_back_the_optimal_cost():
    idle = 0
    for seed in range(150):
        problem = random_problem(seed, "negative")
        result = coop.solve(problem)
        if result.status == "optimal":
            completed = statement_of(problem).encode(Plan(None, result.assignment))
            assert problem.cost(completed) == pytest.approx(result.objective)
            idle += completed.sum() > len(set(result.assignment))
    assert idle > 10
