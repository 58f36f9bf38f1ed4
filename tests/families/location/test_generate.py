import numpy as np
import pytest

from coop.families.location.generate import duality_gap, euclidean, koerkel_ghosh


@pytest.mark.parametrize("recipe", [koerkel_ghosh, euclidean, duality_gap])
def test_the_seed_decides_the_instance(recipe):
    first, again, other = (recipe(20, 30, seed).service_costs for seed in (1, 1, 2))
    assert first.shape == (30, 20)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_koerkel_ghosh_ranges_and_symmetry():
    problem = koerkel_ghosh(80, 80, 0, variant="b", symmetric=True)
    assert np.array_equal(problem.service_costs, problem.service_costs.T)
    for costs in (problem.service_costs, problem.opening_costs):
        assert 1000 <= costs.min() < costs.max() <= 2000


def test_euclidean_distances_obey_the_triangle_inequality_up_to_rounding():
    costs = euclidean(25, 25, 0).service_costs
    assert (costs[:, :, None] + costs[None] + 1 >= costs[:, None, :]).all()


@pytest.mark.parametrize(("variant", "axes"), [("a", [1]), ("b", [0]), ("c", [0, 1])])
def test_duality_gap_has_ten_cheap_pairs(variant, axes):
    cheap = duality_gap(45, 45, 0, variant=variant).service_costs < 5
    for axis in axes:
        assert set(cheap.sum(axis=axis)) == {10}
