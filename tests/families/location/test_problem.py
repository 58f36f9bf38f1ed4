import copy
import pickle

import numpy as np
import pytest

import coop
from coop import FacilityLocation, InputError

INF = np.inf
SERVICE = [[1, 2, 3], [4, 5, INF]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"opening_costs": [1, 2]}, "shape (2, 3).*its transpose would fit"),
        ({"opening_costs": [1, 2, 3, 4]}, "each of the 4 opening costs$"),
        ({"opening_costs": [[1, 2, 3]]}, "one number per site"),
        ({"opening_costs": [1, np.nan, 3]}, "opening_costs[1] is nan"),
        ({"opening_costs": [1, INF, 3]}, "opening_costs[1] is inf: use forced_closed"),
        ({"opening_costs": [1, 10**400, 3]}, "opening_costs[1] is 1000.*limit is 1e"),
        ({"opening_costs": None}, "opening_costs is None: that is not a number"),
        ({"service_costs": [[1, 2, 3], [4, np.nan, 6]]}, "service_costs[1, 1] is nan"),
        ({"service_costs": [[1, 2, -INF]]}, "service_costs[0, 2] is -inf"),
        ({"service_costs": [[1, 2, 1e200]]}, "service_costs[0, 2] is 1e.200: the limit"),
        ({"service_costs": [[1, "two", 3]]}, "service_costs[0, 1] is 'two'"),
        ({"service_costs": [[1, 2j, 3]]}, "that is not a number"),
        ({"service_costs": [[1, 2, 3], [4, 5]]}, "row 1 has 2 entries, row 0 has 3"),
        ({"service_costs": [1, 2, 3]}, "must be a table"),
        ({"service_costs": np.zeros((0, 3))}, "at least one customer"),
        ({"service_costs": np.ma.masked_equal([[1, 2, 3]], 2)}, "masked entries"),
        ({"weights": [1, -1]}, "weights[1] is -1.0: weights cannot be negative"),
        ({"weights": [1, 1, 1]}, "there are 2 customers"),
        ({"min_open": 1.5}, "min_open must be a whole number"),
        ({"max_open": -1}, "max_open must be a whole number"),
        ({"max_open": True}, "max_open must be a whole number"),
        ({"forced_open": [3]}, "forced_open: there is no site 3"),
        ({"forced_open": [-1]}, "forced_open: there is no site -1"),
        ({"forced_open": 1}, "forced_open must be a list"),
        ({"forced_open": [0, 1, 0]}, "looks like a mask"),
        ({"forced_closed": [True, False]}, "a mask of 2 entries, for 3 sites"),
        ({"forced_closed": ["x"]}, "no site is named 'x'"),
        ({"forced_open": [1], "site_names": [1, 2, 3]}, "could be a position or a name"),
        ({"site_names": "abc"}, "site_names must be a list"),
        ({"site_names": ["a", "b", "a"]}, "has 'a' 2 times"),
        ({"customer_names": ["a"]}, "has 1 names, but 2 are needed"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    pattern = message.translate({ord(char): "\\" + char for char in "[]()"})
    with pytest.raises(InputError, match=pattern):
        FacilityLocation(**{"opening_costs": [1, 2, 3], "service_costs": SERVICE} | arguments)


@pytest.mark.parametrize("sites", [[0, 2], ["a", "c"], [True, False, True], {2, "a"}])
def test_sites_are_given_by_position_name_or_mask(sites):
    problem = FacilityLocation(10, SERVICE, site_names=["a", "b", "c"], forced_open=sites)
    assert problem.forced_open.tolist() == [True, False, True]
    assert problem.cost(sites) == 25


def test_a_problem_never_changes():
    service = np.ones((2, 2))
    problem = FacilityLocation(1, service)
    service[:] = 5
    assert problem.cost([0]) == 3
    with pytest.raises(AttributeError, match="cannot change"):
        problem.max_open = 1
    for twin in (problem, copy.deepcopy(problem), pickle.loads(pickle.dumps(problem))):
        with pytest.raises(ValueError, match="read-only"):
            twin.service_costs[0, 0] = 0


def test_a_customer_of_weight_zero_still_needs_an_allowed_site():
    problem = FacilityLocation([1, 7], [[0, 9], [INF, 9]], weights=[1, 0])
    result = coop.solve(problem)
    assert (result.objective, result.assignment) == (8, [0, 1])


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"forced_closed": [0, 1]}, "customer 'y' cannot be served: every site that is allowed"),
        ({"service_costs": [[INF] * 3] * 2}, "customers 'x', 'y' cannot be served: every pair"),
        ({"forced_open": [1], "forced_closed": [1]}, "site 1: forced both open and closed"),
        ({"min_open": 3, "max_open": 2}, "min_open is 3, above max_open, 2"),
        ({"min_open": 3, "forced_closed": [2]}, "above the number of sites that may open, 2"),
        ({"max_open": 0}, "max_open is 0"),
        ({"max_open": 1, "forced_open": [0, 1]}, "max_open is 1, but 2 sites are forced open"),
        ({"max_open": 1, "forced_open": [2]}, "counting the 1 forced open, serves every customer"),
    ],
)
def test_an_infeasible_problem_says_why(options, reason):
    arguments = {"opening_costs": 1, "service_costs": SERVICE, "customer_names": ["x", "y"]}
    result = coop.solve(FacilityLocation(**arguments | options))
    assert (result.status, result.objective, result.bound) == ("infeasible", None, None)
    assert reason in result.reason
