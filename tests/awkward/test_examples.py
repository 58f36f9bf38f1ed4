"""Problems on which rounding once decided the answer, or would at a size past enumeration."""

import math

import numpy as np
import pytest

import coop
from coop.api.families import statement_of


def solved(problem, **options):
    result, statement = coop.solve(problem, **options), statement_of(problem)
    assert result.status == "optimal"
    assert statement.check(statement.claim_in(result.to_dict())).agrees
    return result.objective


def test_a_small_host_may_be_exactly_full_beside_a_large_one():
    assert solved(coop.ProcessMoves([1e12, 0.07], [1e12, 0.07], [0, 1], [0, 1])) == 0
    sizes, places = [5e10, 0.1, 0.2, 0.00006], ([0, 1, 2, 0], [0, 2, 1, 0])
    assert solved(coop.ProcessMoves([1e11, 0.3, 0.25], sizes, *places, [1, 5, 7, 1])) == 0


def test_a_small_host_may_not_be_overfull_beside_a_large_one():
    with pytest.raises(coop.InputError, match="processor 1 is over by 1e-07"):
        coop.ProcessMoves([1e12, 1e-6], [1e12, 1.1e-6], [0, 1], [0, 1])
    costs = [[0, 0, 0], [9, 0, 1], [9, 0, 1]]
    problem = coop.ModuleAllocation(costs, np.zeros((3, 3)), [1e12, 1e-6, 1e-6], [1e12, 1.9e-6, 1])
    assert solved(problem) == 1


def test_a_fractional_constant_leaves_whole_costs_exact():
    problem = coop.BinaryProgram([2_000_000_000, 1_999_999_998], [[1, 1]], 1, None, 0.5)
    assert solved(problem, start=[0]) == 1_999_999_998.5


@pytest.mark.parametrize("big", [1e12, 1e15, 1e30])
def test_a_huge_cost_leaves_whole_costs_exact_with_capacities(big):
    opening = [100_000_003, 100_000_000, 100_000_001]
    problem = coop.FacilityLocation(opening, [[0, big, 0]], weights=[2], capacities=[3, 2, 4])
    assert solved(problem, start=[0]) == 100_000_001


@pytest.mark.parametrize("single_source", [False, True])
def test_thousands_of_small_customers_may_fill_a_small_site(single_source):
    small = np.random.default_rng(0).random(3000)
    costs = [[np.inf, 0], *[[0, np.inf]] * len(small)]
    limits = {"capacities": [math.fsum(small), 1e9], "demands": [1e9, *small]}
    assert solved(coop.FacilityLocation(1, costs, single_source=single_source, **limits)) == 2


def test_thousands_of_small_jobs_may_fill_a_resource_that_large_ones_could_use():
    small = np.random.default_rng(0).random(3000)
    room = math.fsum(small)
    costs = [*[[1, 0]] * 4000, *[[0, np.inf]] * len(small)]
    assert solved(coop.Assignment(costs, [*[room] * 4000, *small], [room, np.inf])) == 0
