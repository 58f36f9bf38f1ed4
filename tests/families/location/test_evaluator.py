import numpy as np
import pytest

import coop
from tests.instances import searchable_problems


def true_cost(problem, mask):
    try:
        return problem.cost(mask)
    except coop.InputError:
        return None


def test_a_random_walk_keeps_costs_and_feasibility_true():
    rng, feasible = np.random.default_rng(0), 0
    for problem in searchable_problems(100, kind="negative"):
        search = coop.MoveEvaluator(problem)
        for _ in range(25):
            costs, before = search.flip_costs(), search.cost
            assert np.isinf(costs[problem.forced_open | problem.forced_closed]).all()
            if np.isfinite(costs).any():
                search.flip(site := rng.choice(np.flatnonzero(np.isfinite(costs))))
                assert search.cost == pytest.approx(before + costs[site], abs=1e-9)
            assert search.open.sum() <= problem.max_open + 1
            expected = true_cost(problem, search.open)
            assert search.feasible == (expected is not None)
            assert not search.feasible or search.cost == pytest.approx(expected, abs=1e-9)
            feasible += search.feasible
    assert feasible > 500


def test_fixed_sites_resist_flips_and_resets():
    search = coop.MoveEvaluator(coop.FacilityLocation(1, [[1, 2, 3]]))
    search.fix(np.array([0, 1, -1], np.int8))
    search.flip(1)
    search.reset([0, 2])
    assert (search.open.tolist(), search.cost) == ([False, True, True], 4)
    with pytest.raises(IndexError):
        search.flip(3)


@pytest.mark.parametrize("single_source", [False, True])
def test_sites_that_cannot_hold_the_demand_are_not_feasible(single_source):
    costs = [[1, 1, 1, np.inf], [1, 1, 1, np.inf]]
    problem = coop.FacilityLocation(
        1, costs, capacities=[3, 1, 2, 9], demands=[2, 2], single_source=single_source
    )
    search, verdicts = coop.MoveEvaluator(problem), []
    for sites in ([0], [0, 3], [0, 1], [0, 2]):
        search.reset(sites)
        verdicts.append(search.feasible)
    assert verdicts == [False, False, not single_source, True]
