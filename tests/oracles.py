"""Answers that owe nothing to the solver: enumeration, and HiGHS."""

import itertools
import math

import highspy
import numpy as np
import pytest


def all_masks(sites):
    return np.array(list(itertools.product([False, True], repeat=sites)))


def enumerate_costs(problem):
    """Every set of sites, with its correctly rounded cost, or inf if it is infeasible."""
    masks = all_masks(problem.n_sites)
    counts = masks.sum(axis=1)
    nearest = np.where(masks[:, None, :], problem.service_costs, np.inf).min(axis=2)
    feasible = (
        (counts >= problem.min_open)
        & (counts <= problem.max_open)
        & masks[:, problem.forced_open].all(axis=1)
        & ~masks[:, problem.forced_closed].any(axis=1)
        & np.isfinite(nearest).all(axis=1)
    )
    terms = np.hstack(
        [masks[feasible] * problem.opening_costs, nearest[feasible] * problem.weights]
    )
    costs = np.full(len(masks), np.inf)
    costs[feasible] = [math.fsum(row) for row in terms.tolist()]
    return masks, costs


def brute_force(problem):
    return enumerate_costs(problem)[1].min()


def agrees(masks, fixed):
    """Which of the solutions agree with a partial one?"""
    return ((fixed < 0) | (masks == (fixed == 1))).all(axis=-1)


def highs_optimum(problem):
    """Of the strong formulation, at gap 0; inf if infeasible."""
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 0)
    model.setOptionValue("threads", 1)
    opens = [
        model.addIntegral(lb=int(must), ub=int(not barred), obj=cost)
        for cost, must, barred in zip(
            problem.opening_costs, problem.forced_open, problem.forced_closed, strict=True
        )
    ]
    for costs, weight in zip(problem.service_costs, problem.weights, strict=True):
        sites = np.flatnonzero(np.isfinite(costs))
        shares = [model.addVariable(lb=0, ub=1, obj=weight * costs[site]) for site in sites]
        model.addConstr(model.qsum(shares) == 1)
        for site, share in zip(sites, shares, strict=True):
            model.addConstr(share <= opens[site])
    model.addConstr(model.qsum(opens) >= problem.min_open)
    model.addConstr(model.qsum(opens) <= problem.max_open)
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return math.inf
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()


def assert_same_answer(result, reference):
    assert result.status == reference.status
    assert math.isclose(result.objective or 0, reference.objective or 0, rel_tol=2e-7)


def assert_solved(problem, result, optimum, leeway=0.0):
    """`problem` has a full table. `result` may be of the same problem in another form."""
    if optimum == math.inf:
        assert (result.status, result.objective, result.open) == ("infeasible", None, [])
        assert result.reason
        return
    finite = problem.service_costs[np.isfinite(problem.service_costs)]
    costs = np.concatenate([problem.opening_costs, problem.weights, finite])
    tolerance = 0 if np.array_equal(costs, np.rint(costs)) else 1e-7
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=tolerance + leeway, abs=leeway)
    assert result.objective == result.bound == problem.cost(result.open)
    served = problem.service_costs[np.arange(problem.n_customers), result.assignment]
    assert np.array_equal(served, problem.service_costs[:, result.open].min(axis=1))
