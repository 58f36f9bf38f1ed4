"""The yardstick: HiGHS at gap 0. Location has its strong formulation."""

import time
from typing import Any

import highspy
import numpy as np
from scipy import sparse

import coop
from benchmarks.cases import Problem
from benchmarks.measure import Measurement
from coop.families.binary.problem import minimising
from coop.families.location.engines.uncapacitated.presolve.ranking import weighted_rows
from coop.families.location.engines.uncapacitated.presolve.shortlists import dominance_surcharge
from coop.families.location.formulation import Formulation
from coop.families.location.model.flows import capacities_of
from coop.families.location.model.problem import table_of
from coop.families.location.model.question import has_rules
from coop.families.modules.bounds.form import Form
from coop.families.modules.bounds.linear import l1_form, l2_form


def solve_with_highs(problem: Problem, time_limit: float) -> Measurement:
    """On one thread. Building the model is not timed."""
    match problem:
        case coop.ModuleAllocation():  # The better of the paper's two models.
            first = _run(_linearised(l1_form(problem)), time_limit)
            second = _run(_linearised(l2_form(problem)), first.seconds)
            return second if second.proved else first
        case coop.Assignment():
            model = _assignment(problem)
        case coop.BinaryProgram():
            model = _binary(problem)
        case coop.Question() if has_rules(problem):
            model = _study(problem)
        case coop.Question():
            model = _covering(problem)
        case coop.FacilityLocation(capacities=None) if _is_covering(problem):
            model = _cheapest_cover(problem, problem.service_rows() == 0, problem.opening_costs)
        case coop.FacilityLocation(capacities=None):
            model = _location(problem)
        case coop.FacilityLocation():
            model = _capacitated(problem)
        case _:
            raise TypeError(f"HiGHS is no yardstick for {problem}")
    return _run(model, time_limit)


def _run(model: highspy.Highs, time_limit: float) -> Measurement:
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


def _study(question: coop.Question) -> highspy.Highs:
    """The general engine's formulation, with HiGHS's own settings."""
    model, highs = Formulation(question).for_solving(), highspy.Highs()
    rows = model.rows
    highs.setOptionValue("output_flag", False)
    highs.addVars(len(model.costs), model.lower, model.upper)
    columns = np.arange(len(model.costs), dtype=np.int32)
    highs.changeColsCost(len(columns), columns, model.costs)
    highs.changeColsIntegrality(len(columns), columns, model.integer.astype(np.uint8))
    starts, entries = rows.starts[:-1].astype(np.int32), rows.columns.astype(np.int32)
    highs.addRows(rows.size, rows.lower, rows.upper, len(entries), starts, entries, rows.values)
    return highs


def _useful_pairs(problem: coop.FacilityLocation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    costs = weighted_rows(problem, np.arange(problem.n_customers), ~problem.forced_closed)
    by_opening = (costs + dominance_surcharge(problem, presolve=True)).min(axis=1)
    # With p sites open, a customer never needs its p - 1 farthest.
    by_count = np.sort(costs, axis=1)[:, -max(problem.min_open, 1)]
    limit = np.minimum(by_opening, by_count)[:, None]
    customers, sites = np.nonzero((costs <= limit) & (costs < np.inf))
    return customers, sites, costs[customers, sites]


def _location(problem: coop.FacilityLocation) -> highspy.Highs:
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
    columns = (
        np.concatenate([problem.opening_costs, costs]),
        np.concatenate([problem.forced_open, 0 * ones]),
        np.concatenate([~problem.forced_closed, ones]),
    )
    return _model(rows, np.concatenate(lower), np.concatenate(upper), *columns, integers=n)


def _capacitated(problem: coop.FacilityLocation) -> highspy.Highs:
    """Columns: a binary per site, then a share per pair. One row asks for enough capacity."""
    n, m, demands = problem.n_sites, problem.n_customers, problem.demands
    table = weighted_rows(problem, np.arange(m), ~problem.forced_closed)
    customers, sites = np.nonzero(table < np.inf)
    pairs, ones = np.arange(len(sites)), np.ones(len(sites))
    capacities = np.minimum(capacities_of(problem), demands.sum())
    loads = sparse.coo_array((demands[customers], (sites, pairs)), shape=(n, len(pairs)))
    rows = [
        [None, sparse.coo_array((ones, (customers, pairs)))],
        [
            sparse.coo_array((-ones, (pairs, sites)), shape=(len(pairs), n)),
            sparse.eye_array(len(pairs)),
        ],
        [sparse.diags_array(-capacities), loads],
        [sparse.coo_array(np.array([capacities, np.ones(n)])), None],
    ]
    lower = np.concatenate(
        [np.ones(m), np.full(len(pairs) + n, -np.inf), [demands.sum(), problem.min_open]]
    )
    upper = np.concatenate([np.ones(m), np.zeros(len(pairs) + n), [np.inf, problem.max_open]])
    columns = (
        np.concatenate([problem.opening_costs, table[customers, sites]]),
        np.concatenate([problem.forced_open, 0 * ones]),
        np.concatenate([~problem.forced_closed, ones]),
    )
    return _model(rows, lower, upper, *columns, integers=n + len(pairs) * problem.single_source)


def _is_covering(problem: coop.FacilityLocation) -> bool:
    unlimited = problem.min_open <= 1 and problem.max_open >= problem.n_sites
    return unlimited and bool(np.isin(problem.service_rows(), (0, np.inf)).all())


def _cheapest_cover(places: coop.FacilityLocation, reaches: Any, costs: Any) -> highspy.Highs:
    """Columns: a binary per site."""
    m, rows = places.n_customers, [[sparse.coo_array(reaches, dtype=float)]]
    ends = places.forced_open * 1.0, ~places.forced_closed * 1.0
    return _model(rows, np.ones(m), np.full(m, np.inf), costs, *ends, places.n_sites)


def _covering(question: coop.Question) -> highspy.Highs:
    """Columns: a binary per site, then for max-cover a share per customer."""
    places = question.places
    m, n = places.n_customers, places.n_sites
    reaches = sparse.coo_array(table_of(places).rows(np.arange(m)) <= question.radius, dtype=float)
    lower, upper = places.forced_open * 1.0, ~places.forced_closed * 1.0
    if question.kind == "set-cover":
        return _cheapest_cover(places, reaches, np.ones(n))
    rows = [[reaches, -sparse.eye_array(m)], [sparse.coo_array(np.ones((1, n))), None]]
    sides = (np.append(np.full(m, side), question.p or 0) for side in (0, np.inf))
    costs = np.pad(-places.weights, (n, 0))
    columns = costs, np.pad(lower, (0, m)), np.pad(upper, (0, m), constant_values=1)
    return _model(rows, next(sides), next(sides), *columns, integers=n)


def _assignment(problem: coop.Assignment) -> highspy.Highs:
    """Columns: a binary per pair. It must minimise."""
    jobs, resources = np.nonzero(problem.costs < np.inf)
    pairs, ones = np.arange(len(jobs)), np.ones(len(jobs))
    given = sparse.coo_array((ones, (jobs, pairs)))
    usage = problem.usage[jobs, resources].astype(float)
    used = sparse.coo_array((usage, (resources, pairs)), shape=(problem.n_resources, len(pairs)))
    lower = np.concatenate([np.ones(problem.n_jobs), np.full(problem.n_resources, -np.inf)])
    upper = np.concatenate([np.ones(problem.n_jobs), problem.capacities])
    columns = problem.costs[jobs, resources], 0 * ones, ones
    return _model([[given], [used]], lower, upper, *columns, integers=len(pairs))


def _binary(problem: coop.BinaryProgram) -> highspy.Highs:
    problem, ones = minimising(problem), np.ones(problem.n_columns)
    sides = problem.row_lower, problem.row_upper
    model = _model([[problem.matrix]], *sides, problem.costs, 0 * ones, ones, problem.n_columns)
    model.changeObjectiveOffset(problem.constant)
    return model


def _linearised(form: Form) -> highspy.Highs:
    (matrix, *sides), ones = form.matrix(), np.ones(len(form.costs))
    model = _model([[matrix]], sides[0], sides[1], form.costs, 0 * ones, ones, form.x.size)
    model.changeObjectiveOffset(form.constant)
    return model


def _model(
    rows: list[list[Any]],
    row_lower: np.ndarray,
    row_upper: np.ndarray,
    costs: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    integers: int,
) -> highspy.Highs:
    """The first columns are the `integers`."""
    matrix, lp = sparse.block_array(rows, format="csc"), highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = costs, lower, upper
    lp.row_lower_, lp.row_upper_ = row_lower, row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    kinds = highspy.HighsVarType
    lp.integrality_ = [kinds.kInteger] * integers + [kinds.kContinuous] * (len(costs) - integers)
    model = highspy.Highs()
    model.silent()
    model.passModel(lp)
    return model
