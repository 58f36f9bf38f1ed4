"""The yardstick: HiGHS on the strong formulation without dominated pairs, at gap 0."""

import time

import highspy
import numpy as np
from scipy import sparse

import coop
from benchmarks.measure import Measurement
from coop.location.lists import dominance_surcharge, weighted_rows


def solve_with_highs(problem: coop.FacilityLocation, time_limit: float) -> Measurement:
    """On one thread. Building the model is not timed."""
    model = _model(problem)
    options = {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "time_limit": time_limit}
    for name, value in options.items():
        model.setOptionValue(name, value)
    began = time.perf_counter()
    model.run()
    seconds, info = time.perf_counter() - began, model.getInfo()
    proved = model.getModelStatus() == highspy.HighsModelStatus.kOptimal and seconds <= time_limit
    return Measurement(
        seconds=seconds if proved else time_limit,
        proved=proved,
        objective=info.objective_function_value,
        bound=info.mip_dual_bound,
    )


def _useful_pairs(problem: coop.FacilityLocation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    costs = weighted_rows(problem, np.arange(problem.n_customers), ~problem.forced_closed)
    by_opening = (costs + dominance_surcharge(problem, presolve=True)).min(axis=1)
    # With p sites open, a customer never needs its p - 1 farthest.
    by_count = np.sort(costs, axis=1)[:, -max(problem.min_open, 1)]
    limit = np.minimum(by_opening, by_count)[:, None]
    customers, sites = np.nonzero((costs <= limit) & (costs < np.inf))
    return customers, sites, costs[customers, sites]


def _model(problem: coop.FacilityLocation) -> highspy.Highs:
    """Columns: a binary per site, then a share per pair."""
    customers, sites, costs = _useful_pairs(problem)
    pairs, n, m = np.arange(len(costs)), problem.n_sites, problem.n_customers
    ones = np.ones(len(pairs))
    served = sparse.coo_array((ones, (customers, pairs)), shape=(m, len(pairs)))
    opened = sparse.coo_array((-ones, (pairs, sites)), shape=(len(pairs), n))
    rows = [[None, served], [opened, sparse.eye_array(len(pairs))]]
    lower, upper = [np.ones(m), -np.inf * ones], [np.ones(m), 0 * ones]
    if problem.min_open > 1 or problem.max_open < n:
        rows.append([sparse.coo_array(np.ones((1, n))), None])
        lower.append(np.array([problem.min_open]))
        upper.append(np.array([problem.max_open]))
    matrix = sparse.block_array(rows, format="csc")

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = np.concatenate([problem.opening_costs, costs])
    lp.col_lower_ = np.concatenate([problem.forced_open, 0 * ones])
    lp.col_upper_ = np.concatenate([~problem.forced_closed, ones])
    lp.row_lower_, lp.row_upper_ = np.concatenate(lower), np.concatenate(upper)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    kinds = highspy.HighsVarType
    lp.integrality_ = [kinds.kInteger] * n + [kinds.kContinuous] * len(pairs)
    model = highspy.Highs()
    model.silent()
    model.passModel(lp)
    return model
