import re
from fractions import Fraction

import numpy as np
import pytest

import coop
from coop.api.families import statement_of
from coop.families.location.engines.uncapacitated.bounds.ascent import ascend
from coop.families.location.engines.uncapacitated.bounds.relaxation import (
    _payments_from_rows,
    find_slope,
    new_relaxation,
    restrict,
)
from coop.families.location.engines.uncapacitated.bounds.reoptimisation import (
    raise_count_bounds,
    raise_site_bounds,
    tighten,
)
from coop.families.location.engines.uncapacitated.presolve.instance import build_instance
from coop.families.location.model.problem import changed
from coop.search.lagrangian.cut_cache import find_valid, new_cache, remember
from tests.compiled import compiled
from tests.families.location.relaxed import (
    assert_certain_and_tight,
    evaluate,
    exact_values,
    random_node,
    random_nodes,
    weighted_costs,
)
from tests.instances import searchable_problems
from tests.oracles import all_masks

both_precisions = pytest.mark.parametrize("dense", [False, True], ids=["lists", "rows"])


@both_precisions
@pytest.mark.slow
def test_bound_is_the_relaxation_optimum_and_never_above_it(dense):
    for node in random_nodes(300, dense):
        assert_certain_and_tight(node.relaxation.state.bound, node.values, node)
        assert (node.masks == (node.relaxation.primal > 0)).all(axis=1).any()


@pytest.mark.slow
def test_single_precision_bound_is_certain_over_long_sums():
    for node in random_nodes(12, dense=True, customers=1500, kind="huge_reals"):
        assert_certain_and_tight(node.relaxation.state.bound, node.values, node)


@both_precisions
def test_forcing_a_site_matches_solving_again(dense):
    for node in random_nodes(300, dense):
        if_open, if_closed = np.full((2, 6), -np.inf)
        raise_site_bounds(node.relaxation, if_open, if_closed)
        for site in np.flatnonzero(node.fixed < 0):
            chosen = node.relaxation.primal[site] > 0
            flipped = node.values[node.masks[:, site] != chosen]
            assert_certain_and_tight((if_closed if chosen else if_open)[site], flipped, node)


@both_precisions
def test_forcing_the_count_matches_solving_again(dense):
    for node in random_nodes(300, dense):
        bounds = np.full(7, -np.inf)
        raise_count_bounds(node.relaxation, bounds)
        counts = node.masks.sum(axis=1)
        assert set(np.flatnonzero(bounds > -np.inf)) == set(counts)
        for count in set(counts):
            assert_certain_and_tight(bounds[count], node.values[counts == count], node)


def test_rows_are_scanned_in_vector_registers():
    scan = compiled(lambda rows, prices, free, paid: _payments_from_rows(rows, prices, free, paid))
    rows, paid = np.ones((1, 64), np.float32), np.zeros(1)
    scan(rows, 3 * rows[0], np.zeros(1, np.uint32), paid)
    assert paid[0] == 128
    assert re.search(r"fadd reassoc.* <(vscale x )?\d+ x float>", *scan.inspect_llvm().values())


def test_tightening_stops_at_the_first_count_that_may_improve():
    bounds = np.array([9.0, 9, 5, 9, 4, 9, 1])
    assert tighten(bounds, 5, 0, 5) == (2, 4)
    least, most = tighten(bounds, 3, 0, 5)
    assert least > most


@both_precisions
def test_cached_cuts_hold_at_every_node_that_recalls_them(dense):
    rng, recalled, refused = np.random.default_rng(0), 0, 0
    for problem in searchable_problems(40, sites=5, customers=8):
        instance, cache = build_instance(problem, presolve=False), new_cache(8, 8, 5)
        for node in filter(None, (random_node(problem, instance, rng, dense) for _ in range(14))):
            valid = cache.valid[: find_valid(cache, node.fixed, *node.limits)]
            recalled += len(valid)
            refused += min(cache.state.stored, 8) - len(valid)
            for slot in valid:
                cut = cache.intercepts[slot] + cache.slopes[slot, :8] @ node.multipliers
                slack = 1e-5 * (node.scale + instance.ceiling - instance.floor)
                assert cut >= min(node.values) - slack
            relaxation = node.relaxation
            find_slope(relaxation, instance, node.multipliers)
            value = relaxation.state.value
            remember(cache, node.multipliers, value, relaxation.slope, relaxation.primal)
    assert min(recalled, refused) > 100


@both_precisions
def test_slope_is_a_subgradient(dense):
    rng = np.random.default_rng(0)
    for node in random_nodes(100, dense, kind="ties"):
        find_slope(node.relaxation, node.instance, node.multipliers)
        move = rng.integers(-2, 3, len(node.multipliers))
        elsewhere = min(exact_values(node.problem, node.multipliers + move, node.masks))
        assert elsewhere <= min(node.values) + node.relaxation.slope[: len(move)] @ move + 1e-4


def test_dual_ascent_overpays_no_site_and_leaves_no_customer_free_to_rise():
    for problem in searchable_problems(100, kind="integers"):
        instance, costs = build_instance(problem, presolve=False), weighted_costs(problem)
        multipliers = np.zeros(problem.n_customers)
        ascend(instance, multipliers, np.zeros(problem.n_sites), 10**9)
        paid = np.maximum(multipliers[:, None] - costs, 0).sum(axis=0)
        slack = np.where(problem.forced_open, 0, problem.opening_costs) - paid
        assert slack.min() > -1e-9
        assert ((costs <= multipliers[:, None] + 1e-9) & (slack < 1e-9)).any(axis=1).all()


@pytest.mark.parametrize("seed", range(12))
def test_running_totals_give_a_certain_bound_that_is_that_of_the_lists(seed):
    rng = np.random.default_rng(seed)
    distances = coop.Distances(rng.random((120, 2)), rng.random((6, 2)))
    places = coop.FacilityLocation(0, distances, weights=rng.random(120) * 10.0 ** (seed % 4 * 3))
    question = coop.Question(places, "max-cover", p=2, radius=0.4)
    problem = statement_of(question).standard_form
    problem = changed(problem, service_costs=problem.service_rows())
    instance, relaxation = build_instance(problem), new_relaxation(7, 120)
    assert len(instance.runs.order) == 120
    fixed, multipliers = instance.fixed.copy(), -places.weights * rng.random(120)
    assert restrict(relaxation, instance, fixed, 3, 3)
    bounds = []
    for tolerable in (np.inf, 0):
        relaxation.state.tolerable = tolerable
        evaluate(relaxation, instance, fixed, multipliers)
        bounds.append(relaxation.state.bound)
    masks = all_masks(7)
    values = exact_values(problem, multipliers, masks[masks[:, -1] & (masks.sum(axis=1) == 3)])
    assert Fraction(bounds[0]) <= min(values)
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-10)
