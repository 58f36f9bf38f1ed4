import numpy as np
import pytest

import coop
from coop.families.location.local.weighting import cost_per_site, find_cover, new_weighting
from coop.families.location.presolve.instance import build_instance
from tests.oracles import brute_force


def random_covering(seed):
    rng = np.random.default_rng(seed)
    reaches = rng.random((30, 12)) < 0.25
    reaches[np.arange(30), rng.integers(1, 12, 30)] = True
    forced = {"forced_open": [1], "forced_closed": [0]} if seed % 2 else {}
    return coop.FacilityLocation(1, np.where(reaches, 0, np.inf), **forced), reaches


@pytest.mark.parametrize("seed", range(10))
def test_it_finds_a_least_cover_and_no_smaller_one(seed):
    problem, reaches = random_covering(seed)
    instance, least = build_instance(problem), int(brute_force(problem))
    search, fixed = new_weighting(instance, np.random.default_rng(seed)), instance.fixed.copy()
    assert find_cover(search, instance, fixed, least, 10**7)
    assert problem.cost(search.is_open) == least

    assert not find_cover(search, instance, fixed, least - 1, 10**5)
    covers = reaches[:, search.is_open].sum(axis=1)
    decided_by = reaches & (covers[:, None] == search.is_open)
    assert search.stake[1:].tolist() == (search.weight @ decided_by)[1:].tolist()
    assert sorted(search.missed[: search.state.n_missed]) == np.flatnonzero(covers == 0).tolist()


@pytest.mark.parametrize(
    ("opening", "service", "limits", "expected"),
    [
        (3, [[1, 1], [np.inf, 2]], {}, 3),
        (3, [[1, 2], [np.inf, 2]], {}, 0),
        ([3, 4], [[1, 1]], {}, 0),
        (3, [[1, 1]], {"min_open": 2}, 0),
    ],
)
def test_it_is_only_for_problems_of_counting(opening, service, limits, expected):
    problem = coop.FacilityLocation(opening, service, **limits)
    assert cost_per_site(build_instance(problem)) == expected
