import numpy as np
import pytest

import coop
from coop.families.assignment.generate import classic
from coop.families.assignment.presolve.instance import build_instance as assignment_instance
from coop.families.location.engines.uncapacitated.presolve.instance import build_instance
from coop.families.location.model.problem import changed
from coop.search.cutoff import Divisor
from tests.instances import random_problem
from tests.oracles import brute_force


@pytest.mark.parametrize(
    ("batches", "granularity", "exact"),
    [
        ([[6, -9], [0]], 3, True),
        ([[0]], 1, True),
        ([[6, 9], [1.5]], 1.5, False),
        ([[0.1 * 3, 0.7], [0.25]], 0.05, False),
        ([[0.1 * 30 + 4e-16, 6]], 3, False),
        ([[1] * 64 + [0.01]], 0.01, False),
        ([[0.1, 0.1 + 1e-12]], 0, False),
        ([[1e-7]], 0, False),
        ([[0.5, 1e12]], 0, False),
    ],
)
def test_the_divisor_of_whole_and_decimal_costs(batches, granularity, exact):
    divisor = Divisor()
    for batch in batches:
        divisor.note(np.array(batch, float))
    size = sum(np.abs(batch).sum() for batch in batches)
    assert (divisor.granularity(size), divisor.exact) == (granularity, exact)


@pytest.mark.parametrize("unit", [0.1, 0.25, 0.003])
def test_sites_with_decimal_costs_agree_with_brute_force(unit):
    for seed in range(40):
        whole = random_problem(seed, ["ties", "negative"][seed % 2])
        problem = changed(
            whole,
            opening_costs=whole.opening_costs * unit,
            service_costs=whole.service_costs * unit,
        )
        result, optimum = coop.solve(problem, tabu=False), brute_force(problem)
        if optimum < np.inf:
            assert result.objective == pytest.approx(optimum, abs=1e-12)
            assert build_instance(problem).granularity >= 0.0099 * unit


@pytest.mark.parametrize("unit", [0.1, 0.07])
def test_jobs_with_decimal_costs_have_the_optimum_of_the_whole_ones(unit):
    for seed in range(6):
        whole = classic(4, 24, seed, variant="cde"[seed % 3])
        problem = coop.Assignment(whole.costs * unit, whole.usage, whole.capacities)
        assert assignment_instance(problem).granularity == unit
        result = coop.solve(problem, tabu=False)
        assert result.objective == pytest.approx(coop.solve(whole).objective * unit, rel=1e-12)
